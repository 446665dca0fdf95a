"""How the picture and the windows tell each other their ids: by the nodes' tracks behind them."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from trackmean import limits
from trackmean.track import Offset, Track

Label = tuple[int, str, str, float, float]
"""An object's id, a node, that node's id for it, and from when to when."""
Stretch = tuple[str, str, float, float]


class Labels:
    def __init__(self, labels: Iterable[Label]) -> None:
        self._by_source: dict[tuple[str, str], list[Label]] = defaultdict(list)
        for label in labels:
            self._by_source[label[1], label[2]].append(label)

    def of(self, node: str, track: str, start: float, end: float) -> int:
        """The last id that this track stood for in that time, or 0."""
        found, latest = 0, -float("inf")
        for number, _, _, first, last in self._by_source.get((node, track), ()):
            if first <= end and last >= start and last > latest:
                found, latest = number, last
        return found

    def best(self, stretches: Iterable[Stretch], taken: Container[int]) -> int:
        """The id that most of them stood for, of those still free, or 0."""
        votes = Counter(self.of(*stretch) for stretch in stretches)
        return next((n for n, _ in votes.most_common() if n and n not in taken), 0)


def stretches_of(track: Track, margin: float = 0.0) -> list[Stretch]:
    first, last = float(track.times[0]), float(track.times[-1])
    return [
        (
            source.node,
            source.id,
            (first if source.start is None else source.start) - margin,
            (last if source.end is None else source.end) + margin,
        )
        for source in track.sources
    ]


def labels_of(tracks: Iterable[Track]) -> list[Label]:
    return [(int(track.id), *stretch) for track in tracks for stretch in stretches_of(track)]


@dataclass(frozen=True)
class Advice:
    """What the latest window has found."""

    through: float = -limits.TIME
    final: bool = False
    """Whether the window is complete."""
    labels: Sequence[Label] = ()
    offsets: Mapping[str, Offset] = field(default_factory=dict)
    penalty: float | None = None
