"""How the picture and the windows tell each other their ids: by identities and nodes' tracks."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from trackmean import limits
from trackmean.fusion.core.compiled import Flags, Ints
from trackmean.fusion.live.tables import Rows
from trackmean.track import Offset, Track

Mark = tuple[str, str, float, float]
"""A node, its id for a track, and from when to when. With no node, an identity."""
Label = tuple[int, str, str, float, float]
"""An object's id, and a mark of it."""


def identity_marks(identity: Mapping[str, str], start: float, end: float) -> list[Mark]:
    return [("", f"{scheme}\n{value}", start, end) for scheme, value in identity.items()]


def marks_of(track: Track) -> list[Mark]:
    first, last = float(track.times[0]), float(track.times[-1])
    return identity_marks(track.identity, first, last) + [
        (node, name, first if start is None else start, last if end is None else end)
        for node, name, start, end in track.sources
    ]


def labels_of(tracks: Iterable[Track]) -> list[Label]:
    return [(int(track.id), *mark) for track in tracks for mark in marks_of(track)]


LEDGER = np.dtype([("id", "<i8"), ("node", "<i8"), ("born", "<f8"), ("last", "<f8")])


class Ledger(NamedTuple):
    """The picture's sources and their objects' ids, in columns, which are quick to store."""

    nodes: Sequence[str]
    tracks: Sequence[str]
    identities: Sequence[Mapping[str, str] | None]
    rows: Rows

    def marks(self, sources: Ints) -> Iterator[list[Mark]]:
        for i, (_, node, born, last) in zip(
            sources.tolist(), self.rows[sources].tolist(), strict=True
        ):
            own = [(self.nodes[node], self.tracks[i], born, last)]
            yield own + identity_marks(said, born, last) if (said := self.identities[i]) else own

    def labels(self, among: Flags | bool = True) -> list[Label]:
        chosen = np.flatnonzero(among & (self.rows["id"] > 0))
        pairs = zip(self.rows["id"][chosen].tolist(), self.marks(chosen), strict=True)
        return [(name, *mark) for name, marks in pairs for mark in marks]


class Labels:
    def __init__(self, labels: Iterable[Label], margin: float) -> None:
        """Times that are no further apart than the `margin` count as shared."""
        self._margin = margin
        self._by_mark: dict[tuple[str, str], list[Label]] = defaultdict(list)
        for label in labels:
            self._by_mark[label[1], label[2]].append(label)

    def _latest(self, node: str, track: str, start: float, end: float) -> list[int]:
        """The ids that it stood for last. An identity holds at any time."""
        found = self._by_mark.get((node, track), [])
        if node:
            found = [
                own
                for own in found
                if own[3] - self._margin <= end and start <= own[4] + self._margin
            ]
        if len(found) > 1:
            last = max(label[4] for label in found)
            found = [label for label in found if label[4] >= last - self._margin]
        return [label[0] for label in found]

    def votes(self, marks: Sequence[Mark]) -> Counter[int]:
        """For ids, by the identities if they tell one, and otherwise by the nodes' tracks."""
        named = Counter(chain.from_iterable(self._latest(*mark) for mark in marks if not mark[0]))
        if len(named) == 1:
            return named
        return Counter(chain.from_iterable(self._latest(*mark) for mark in marks if mark[0]))

    def best(self, marks: Sequence[Mark], taken: Container[int] = ()) -> int:
        """The id with the most votes of those that are free, or 0."""
        return next((name for name, _ in self.votes(marks).most_common() if name not in taken), 0)


@dataclass(frozen=True)
class Advice:
    """What the latest window has found."""

    through: float = -limits.TIME
    labels: Sequence[Label] = ()
    offsets: Mapping[str, Offset] = field(default_factory=dict)
    penalty: float | None = None
    confirms: Mapping[str, float] = field(default_factory=dict)
    """Per node: the seconds for which its false tracks may last."""
