"""The steps from each row to the next of its track, by which a reading can be checked."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from trackmean.formats.tables.positions import offsets
from trackmean.reports.states import Floats, Ints


def combined(*codes: Ints) -> Ints:
    """A number from 0 up for each combination of the codes, which are at least -1."""
    together = codes[0] + 1
    for more in codes[1:]:
        if together.max(initial=0) > 2**31:
            together = np.unique(together, return_inverse=True)[1]
        together = together * (more.max(initial=0) + 2) + more + 1
    return np.unique(together, return_inverse=True)[1]


@dataclass(frozen=True)
class Steps:
    starts: Ints
    ends: Ints
    offsets: Floats
    """In metres, along the first two axes."""

    @classmethod
    def along(
        cls, tracks: Ints, times: Floats, positions: Floats, on_earth: bool, stride: int = 1
    ) -> Self:
        order = np.lexsort((times, tracks))
        starts, ends = order[:-stride], order[stride:]
        same = tracks[starts] == tracks[ends]
        starts, ends = starts[same], ends[same]
        return cls(starts, ends, offsets(positions[starts], positions[ends], on_earth))

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self.offsets, axis=1))

    def of(self, values: Floats) -> Floats:
        return values[self.ends] - values[self.starts]


@dataclass(frozen=True)
class Sample:
    """The first rows that have a position, as far as they have been read."""

    tracks: Ints
    times: Floats
    positions: Floats
    on_earth: bool

    def steps(self, within: Ints | None = None, stride: int = 1) -> Steps:
        tracks = self.tracks if within is None else combined(self.tracks, within)
        return Steps.along(tracks, self.times, self.positions, self.on_earth, stride)
