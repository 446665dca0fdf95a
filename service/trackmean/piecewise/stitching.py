"""One id for each object, from piece to piece.

Two pieces both fuse the scans around their seam, so most tracks are matched there. One that has a
gap at the seam is known again by its identity, or by the nodes' tracks that it is made of.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from trackmean import limits
from trackmean.estimation.descriptions import vote
from trackmean.estimation.likeness import best_pairs, differ, likenesses
from trackmean.estimation.packing import position_scale
from trackmean.piecewise.plan import Piece
from trackmean.reports.gaps import LONGEST_SILENCE
from trackmean.reports.geodesy import to_sphere
from trackmean.reports.grid import second_of
from trackmean.reports.states import Floats
from trackmean.settings import Settings
from trackmean.track import Source, Track, unchecked_track

_SEAM = 10
"""Scans on each side of a seam over which two pieces' tracks are compared."""
_SPURT = 3.0
"""While it is not seen, an object may go so many times as fast."""


class Outline(NamedTuple):
    """What it takes to name a piece's track. Its tracks have no more than times and positions."""

    rows: tuple[int, int]
    """In the piece's file."""
    ends: Track
    """Its first and last state, with its sources, identity and attributes."""
    speed: float
    head: Track
    tail: Track
    """Around the seams, as this piece sees it."""


def _places(track: Track, settings: Settings) -> Floats:
    return (
        to_sphere(track.positions[:, :2]) if settings.frame == "wgs84" else track.positions[:, :2]
    )


def _part(track: Track, rows: Any) -> Track:
    part = unchecked_track("", track.times[rows], track.positions[rows], None, track.sources)
    part.identity, part.attributes = track.identity, track.attributes
    return part


def _sources_at(track: Track, row: int) -> list[tuple[str, str]]:
    return sorted({source[:2] for source in track.between(*track.times[[row, row]]).sources})


def outline_of(track: Track, own: Track, row: int, piece: Piece, settings: Settings) -> Outline:
    """`own` is the part of `track` that the piece gives, and begins at this `row` of its file."""

    def around(seam: int) -> Track:
        span = (second_of(scan, settings.step) for scan in (seam - _SEAM, seam + _SEAM - 1))
        return _part(track.between(*span), slice(None))

    path = float(np.linalg.norm(np.diff(_places(track, settings), axis=0), axis=1).sum())
    speed = path / max(track.times[-1] - track.times[0], settings.step)
    ends = _part(own, [0, -1])
    return Outline((row, row + len(own)), ends, speed, around(piece.first), around(piece.last + 1))


def across_seam(
    tails: Sequence[Track], heads: Sequence[Track], piece: Piece, settings: Settings
) -> dict[int, int]:
    """For each of the piece's `heads` that continues one of the `tails` before it, that one."""
    old, new = ([i for i, track in enumerate(own) if len(track)] for own in (tails, heads))
    if not new or not old:
        return {}
    scans = range(piece.first - _SEAM, piece.first + _SEAM)
    likeness = likenesses(
        [heads[i] for i in new], [tails[i] for i in old], [0] * len(old), scans, settings
    )
    pairs = zip(new, best_pairs(likeness, len(new), len(old)), strict=True)
    return {number: old[match] for number, match in pairs if match >= 0}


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
    def __init__(self, settings: Settings) -> None:
        self._settings, self.count = settings, 0
        self._longest_gap = LONGEST_SILENCE * max(settings.step, 1.0)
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
        for number, known in self._claims(outlines, set(found)):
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
        self, outlines: Sequence[Outline], named: set[int]
    ) -> Iterator[tuple[int, FusedObject]]:
        """Earlier objects that the outlines not yet `named` may be of, the surest first."""
        waiting = [(i, each.ends) for i, each in enumerate(outlines) if i not in named]
        waiting.sort(key=lambda pair: pair[1].times[0])
        for number, ends in waiting:
            for known in map(self._by_identity.get, ends.identity.items()):
                if known is not None and not differ(ends, known.latest.ends):
                    yield number, known
        users = defaultdict(list)
        for known in self._open.values() if waiting else ():
            for source in _sources_at(known.latest.ends, -1):
                users[source].append(known.id)
        for number, ends in waiting:
            sources = _sources_at(ends, 0)
            shared = Counter(id for source in sources for id in users.get(source, ()))
            for id, _ in shared.most_common():
                if self._could_become(self._open[id].latest, outlines[number]):
                    yield number, self._open[id]

    def _could_become(self, old: Outline, new: Outline) -> bool:
        """Nodes give their ids to other objects in time."""
        gap, settings = new.ends.times[0] - old.ends.times[-1], self._settings
        apart = np.linalg.norm(_places(new.ends, settings)[0] - _places(old.ends, settings)[-1])
        reach = position_scale([old.ends], settings) + _SPURT * max(old.speed, new.speed) * gap
        return bool(gap <= self._longest_gap and apart <= reach) and not differ(old.ends, new.ends)
