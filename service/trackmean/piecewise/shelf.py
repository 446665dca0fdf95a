"""One node's states on disk, by track and time, so that any span can be read alone."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trackmean.description import Description
from trackmean.piecewise.rows import Layout, Rows, as_rows, column, read_rows
from trackmean.reports.states import (
    NO_STATES,
    Floats,
    Ints,
    States,
    distinct_descriptions,
    with_height,
)

_BLOCK = 200_000
_CONTEXT = 16
"""States of each track on both sides of a span. They tell which gaps and leaps it has there."""
_SAMPLED_RUNS, _SAMPLED_RUN = 1000, 100


@dataclass(frozen=True)
class Shelf:
    path: Path
    layout: Layout
    ids: Sequence[str]
    descriptions: Sequence[Description]
    edges: Ints
    """Each track's first row, and the end of the last."""
    spans: Floats
    """(tracks, 2): each one's first and last time."""
    stride: int
    marks: Floats
    """The time of every `stride`th row."""

    def __len__(self) -> int:
        return int(self.edges[-1])

    @property
    def dimension(self) -> int | None:
        return self.layout["positions"].shape[0] if len(self) else None

    def around(self, start: float, end: float) -> States:
        """The states in this span, and some before and after it of the tracks that touch it."""
        runs, stride = [], self.stride
        for track in np.flatnonzero((self.spans[:, 0] <= end) & (self.spans[:, 1] >= start)):
            first, stop = self.edges[track : track + 2].tolist()
            marked = -(-first // stride)
            own = self.marks[marked : -(-stop // stride)]
            low = (marked + int(own.searchsorted(start)) - 1) * stride
            high = (marked + int(own.searchsorted(end, "right"))) * stride
            runs.append((max(low - _CONTEXT, first), min(high + _CONTEXT, stop)))
        return self._states(runs)

    def blocks(self) -> Iterator[States]:
        """All of it. Each block begins with the last state of the one before."""
        for first in range(0, len(self), _BLOCK):
            yield self._states([(max(first - 1, 0), min(first + _BLOCK, len(self)))])

    def sample(self) -> States:
        """Short runs from all over, each as tracks of its own."""
        every = max(len(self) // _SAMPLED_RUNS, _SAMPLED_RUN)
        if every == _SAMPLED_RUN:
            return self._states([(0, len(self))] if len(self) else [])
        runs = [(i, min(i + _SAMPLED_RUN, len(self))) for i in range(0, len(self), every)]
        states = self._states(runs)
        begins = np.diff(states.tracks, prepend=-1) != 0
        begins[::_SAMPLED_RUN] = True
        return replace(states, ids=[""] * int(begins.sum()), tracks=begins.cumsum() - 1)

    def _states(self, runs: Sequence[tuple[int, int]]) -> States:
        if not runs:
            return NO_STATES
        rows = read_rows(self.path, self.layout, runs)
        places = np.concatenate([np.arange(first, end) for first, end in runs])
        owners = self.edges.searchsorted(places, "right") - 1
        begins = np.diff(owners, prepend=-1) != 0
        described, descriptions = column(rows, "described"), []
        if described is not None:
            used, described = np.unique(np.append(described, -1), return_inverse=True)
            described, descriptions = described[:-1] - 1, [self.descriptions[i] for i in used[1:]]
        return States(
            [self.ids[track] for track in owners[begins].tolist()],
            begins.cumsum() - 1,
            column(rows, "times"),
            column(rows, "positions"),
            column(rows, "covariances"),
            column(rows, "velocities"),
            described,
            descriptions,
        )


class _Inventory:
    """What a node's chunks hold between them."""

    def __init__(self, chunks: Iterable[States]) -> None:
        self.counts: Counter[str] = Counter()
        self.dimension, self.optional = 0, set[str]()

        def descriptions() -> Iterator[Description]:
            for chunk in filter(len, chunks):
                sizes = np.bincount(chunk.tracks, minlength=len(chunk.ids)).tolist()
                self.counts.update({id: n for id, n in zip(chunk.ids, sizes, strict=True) if n})
                self.dimension = max(self.dimension, chunk.positions.shape[1])
                names = "covariances", "velocities", "described"
                self.optional.update(name for name in names if getattr(chunk, name) is not None)
                yield from chunk.descriptions

        self.descriptions, self._numbers = distinct_descriptions(descriptions())
        self._taken = 0

    def rows_of(self, chunk: States) -> Rows:
        """The same chunks must come again, in the same order."""
        chunk = with_height(chunk) if self.dimension == 3 else chunk
        size, width, first = len(chunk), self.dimension, self._taken
        self._taken += len(chunk.descriptions)
        columns = {"times": chunk.times, "positions": chunk.positions}
        for name, shape in ("covariances", (size, width, width)), ("velocities", (size, width)):
            if name in self.optional:
                own = getattr(chunk, name)
                columns[name] = np.full(shape, np.nan) if own is None else own
        if "described" not in self.optional:
            return as_rows(columns)
        numbers = np.array([*self._numbers[first : self._taken], -1])
        places = np.full(size, -1) if chunk.described is None else chunk.described
        return as_rows({**columns, "described": numbers[places]})


def shelve(path: Path, chunks: Callable[[], Iterable[States]], stride: int) -> Shelf:
    """Each chunk must be in order by itself. They are gone through twice."""
    held = _Inventory(chunks())
    ids = sorted(held.counts)
    number = {name: i for i, name in enumerate(ids)}
    edges = np.cumsum([0, *map(held.counts.__getitem__, ids)])
    ends, unordered = edges[:-1].tolist(), set[int]()
    spans = [[np.inf, -np.inf] for _ in ids]
    layout: Layout = np.dtype([("times", np.float64)])
    with path.open("wb") as file:
        for chunk in filter(len, chunks()):
            rows, bounds = held.rows_of(chunk), chunk.tracks.searchsorted(range(len(chunk.ids) + 1))
            layout = rows.dtype
            for name, first, end in zip(
                chunk.ids, bounds.tolist(), bounds[1:].tolist(), strict=False
            ):
                if first == end:
                    continue
                track, (earliest, latest) = number[name], chunk.times[[first, end - 1]].tolist()
                if earliest < spans[track][1]:
                    unordered.add(track)
                spans[track] = [min(spans[track][0], earliest), max(spans[track][1], latest)]
                file.seek(ends[track] * layout.itemsize)
                file.write(rows[first:end].tobytes())
                ends[track] += end - first
    for track in sorted(unordered):
        _sort(path, layout, *edges[track : track + 2].tolist())
    marks = _marks(path, layout, int(edges[-1]), stride)
    limits = np.array(spans).reshape(-1, 2)
    return Shelf(path, layout, ids, held.descriptions, edges, limits, stride, marks)


def _sort(path: Path, layout: Layout, first: int, end: int) -> None:
    rows = read_rows(path, layout, [(first, end)])
    with path.open("r+b") as file:
        file.seek(first * layout.itemsize)
        file.write(rows[rows["times"].argsort(kind="stable")].tobytes())


def _marks(path: Path, layout: Layout, count: int, stride: int) -> Floats:
    block = stride * (_BLOCK // stride + 1)
    runs = ((first, min(first + block, count)) for first in range(0, count, block))
    times = [column(read_rows(path, layout, [run])[::stride], "times") for run in runs]
    return np.concatenate([np.zeros(0), *times])
