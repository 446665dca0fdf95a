"""One id for each object, from piece to piece.

Two pieces both fuse the scans around their seam, so most tracks are matched there. One that has a
gap at the seam is known again by its identity, or by the nodes' tracks that it is made of.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

import numpy as np

from trackmean import limits
from trackmean.estimation.descriptions import vote
from trackmean.estimation.likeness import differ
from trackmean.estimation.network import PARAMETERS
from trackmean.estimation.packing import position_scale
from trackmean.fusion.robust.parameters import MOST_SCANS_PER_UPDATE
from trackmean.piecewise.outlines import SEAM, Outline, places, sources_at
from trackmean.piecewise.plan import Piece
from trackmean.reports.gaps import LONGEST_SILENCE
from trackmean.settings import Settings
from trackmean.track import Source

_SPURT = 3.0
"""While it is not seen, an object may go so many times as fast."""


@dataclass
class FusedObject:
    """One fused track so far. Its states are in the pieces' files."""

    id: str
    latest: Outline
    runs: "array[int]" = field(default_factory=lambda: array("q"))
    """A piece, a first row and an end, again and again."""
    sources: list[Source] = field(default_factory=list)
    said: Counter[tuple[tuple[Any, ...], ...]] = field(default_factory=Counter)
    """For how many states it had each identity and attributes."""
    _places: dict[tuple[str, str], int] = field(default_factory=dict)

    def extend(self, piece: int, outline: Outline, step: float) -> None:
        ends, (first, end) = outline.ends, outline.rows
        self.runs.extend((piece, first, end))
        self.said[tuple(ends.identity.items()), tuple(ends.attributes.items())] += end - first
        for source in ends.sources:
            place = self._places.get(source[:2])
            if (
                place is not None
                and (source.start or 0) - (self.sources[place].end or 0) < 1.5 * step
            ):
                self.sources[place] = self.sources[place]._replace(end=source.end)
            else:
                self._places[source[:2]] = len(self.sources)
                self.sources.append(source)
        self.latest = outline
        # An object keeps its identity while only nodes that know none see it.
        ends.identity = self._voted(0, limits.IDENTITIES_PER_TRACK)

    def _voted(self, kind: int, most: int) -> dict[str, Any]:
        return vote((("", dict(each[kind]), count) for each, count in self.said.items()), most)

    @property
    def identity(self) -> dict[str, str]:
        return self.latest.ends.identity

    @property
    def attributes(self) -> dict[str, Any]:
        return self._voted(1, limits.ATTRIBUTES_PER_TRACK)


class Stitcher:
    def __init__(self, settings: Settings, intervals: Sequence[float]) -> None:
        """`intervals` are the nodes' usual ones, in seconds."""
        self._settings, self.count = settings, 0
        self._longest_gap = LONGEST_SILENCE * max(settings.step, 1.0)
        if settings.method == "robust":  # Within a piece it joins nothing across a longer one.
            beat = min(max(median(intervals or [0]) / settings.step, 1), MOST_SCANS_PER_UPDATE)
            self._longest_gap = (PARAMETERS.longest_hole * beat + 1) * settings.step
        self._open: dict[str, FusedObject] = {}
        self._last: list[FusedObject] = []
        self._by_identity: dict[tuple[str, str], FusedObject] = {}

    def add(
        self, piece: Piece, outlines: Sequence[Outline], seam: Mapping[int, int]
    ) -> list[FusedObject]:
        """The object that each outline is of. Pieces must come in order."""
        found = {
            new: self._last[old]
            for new, old in seam.items()
            if not differ(outlines[new].ends, self._last[old].latest.ends)
        }
        taken = {each.id for each in found.values()}
        for number, known in self._claims(piece, outlines, set(found)):
            if number not in found and known.id not in taken:
                found[number] = known
                taken.add(known.id)
        for number in sorted(range(len(outlines)), key=lambda i: outlines[i].ends.times[0]):
            if number not in found:
                self.count += 1
                found[number] = FusedObject(str(self.count), outlines[number])
            (known := found[number]).extend(piece.number, outlines[number], self._settings.step)
            self._open[known.id] = known
            for entry in known.identity.items():
                self._by_identity.setdefault(entry, known)
        self._last = [found[number] for number in range(len(outlines))]
        return self._last

    def ended(self, piece: Piece | None) -> list[FusedObject]:
        """Those that no piece after this one can add to, or all. Each is given once."""
        horizon = np.inf if piece is None else piece.last * self._settings.step - self._longest_gap
        over = [
            each
            for each in self._open.values()
            if each.latest.ends.times[-1] < horizon
            and (piece is None or not (each.identity or len(each.latest.tail)))
        ]
        for each in over:
            del self._open[each.id]
        return over

    def _claims(
        self, piece: Piece, outlines: Sequence[Outline], named: set[int]
    ) -> Iterator[tuple[int, FusedObject]]:
        """Earlier objects that the outlines not yet `named` may be of, the surest first."""
        waiting = [(i, each) for i, each in enumerate(outlines) if i not in named]
        waiting.sort(key=lambda pair: pair[1].ends.times[0])
        for number, new in waiting:
            for known in map(self._by_identity.get, new.ends.identity.items()):
                if known is not None and not differ(new.ends, known.latest.ends):
                    yield number, known
        users = defaultdict(list)
        for known in self._open.values() if waiting else ():
            for source in sources_at(known.latest.ends, -1):
                users[source].append(known)
        for number, new in waiting:
            shared = Counter(
                known.id
                for source, since in new.held_since.items()
                for known in users.get(source, ())
                if since <= known.latest.ends.times[-1]
            )
            for id, _ in shared.most_common():
                if self._could_become(self._open[id].latest, new, piece):
                    yield number, self._open[id]

    def _could_become(self, old: Outline, new: Outline, piece: Piece) -> bool:
        settings, ended, began = self._settings, old.ends.times[-1], new.origin.times[0]
        is_new = began == new.ends.times[0]
        if is_new and ended >= (piece.first_read + SEAM) * settings.step:
            return False  # The piece has seen both, and takes them for two.
        gap = abs(began - ended)
        apart = np.linalg.norm(places(new.origin, settings)[0] - places(old.ends, settings)[-1])
        reach = position_scale([old.ends], settings) + _SPURT * max(old.speed, new.speed) * gap
        return bool(gap <= self._longest_gap and apart <= reach) and not differ(old.ends, new.ends)
