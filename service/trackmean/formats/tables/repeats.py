"""Positions that a feed lists again because it has no newer one."""

import numpy as np

from trackmean.formats.tables.blocks import Mask
from trackmean.reports.states import Floats, Ints

# Ages are given to a tenth of a second, so the time found from them wobbles by as much.
_WOBBLE = 0.15
_REMEMBERED_SECONDS = 3600.0


class Repeats:
    def __init__(self) -> None:
        self._tracks, self._states = np.zeros(0, np.int64), np.zeros((0, 2))

    def among(self, tracks: Ints, times: Floats, positions: Floats) -> Mask:
        """The rows with the time and place of their track's row before, in any call."""
        known = len(self._tracks)
        tracks = np.r_[self._tracks, tracks]
        states = np.r_[self._states, np.c_[times, positions[:, :2].sum(axis=1)]]
        order = tracks.argsort(kind="stable")
        same, changes = np.diff(tracks[order]) == 0, np.abs(np.diff(states[order], axis=0))
        repeated = np.zeros(len(tracks), np.bool_)
        repeated[order[1:]] = same & (changes[:, 0] < _WOBBLE) & (changes[:, 1] == 0)
        if len(times):
            last = order[np.r_[~same, True]]
            last = last[np.abs(states[last, 0] - times[-1]) < _REMEMBERED_SECONDS]
            self._tracks, self._states = tracks[last], states[last]
        return repeated[known:]
