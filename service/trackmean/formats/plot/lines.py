"""Many tracks as one array of points, cut wherever a line would show a path nobody reported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from trackmean.formats.plot.plane import Plane
from trackmean.reports.gaps import Flags
from trackmean.reports.leaps import strands_of
from trackmean.reports.states import Floats, Ints, States
from trackmean.settings import Settings
from trackmean.track import Track

# A gap is long against the intervals around it, since tracks may be thinned unevenly.
_GAP_IN_INTERVALS, _INTERVALS_AROUND = 8, 7
# One that is this long against all tracks' intervals needs to stand out less.
_VAST_IN_INTERVALS = 60
# A leap of less than this share of the usual spread of the points could not be seen.
_LEAST_LEAP = 0.02


@dataclass(frozen=True)
class Lines:
    points: Floats
    tracks: Ints
    """The number of each point's track. They never fall."""
    begins: Flags
    """Whether a point starts a piece: no line leads to it."""

    def of_tracks(self, chosen: Flags) -> "Lines":
        rows = chosen[self.tracks]
        return Lines(self.points[rows], self.tracks[rows], self.begins[rows])

    @property
    def ends(self) -> Flags:
        return np.roll(self.begins, -1)


def lines_of(tracks: Sequence[Track], plane: Plane) -> Lines:
    """The tracks must have states."""
    points = plane.points(tracks)
    owners = np.arange(len(tracks)).repeat([len(track) for track in tracks])
    if len(points) < 2:
        return Lines(points, owners, np.ones(len(points), np.bool_))
    times = np.concatenate([track.times for track in tracks])
    order = np.lexsort((times, owners))
    points, times = points[order], times[order]
    strands = _strands(points * plane.scale_at(np.median(points[:, 1])), times, owners)
    order = np.lexsort((strands, owners))
    strands, intervals = strands[order], np.diff(times[order])
    joined = (np.diff(strands) == 0) & (np.diff(owners) == 0) & (strands[1:] >= 0)
    steps = np.flatnonzero(joined & (intervals > 0))
    if len(steps):
        usual = median_filter(intervals[steps], _INTERVALS_AROUND, mode="mirror")
        vast = np.maximum(_VAST_IN_INTERVALS * np.median(usual), _GAP_IN_INTERVALS / 3 * usual)
        joined[steps] = intervals[steps] <= np.minimum(_GAP_IN_INTERVALS * usual, vast)
    return Lines(points[order], owners, np.append(True, ~joined))


def _strands(places: Floats, times: Floats, owners: Ints) -> Ints:
    """One number per object, as fusion sorts out reused ids and wild fixes."""
    spread = np.ptp(np.quantile(places, [0.25, 0.75], axis=0), axis=0).max()
    least = float(np.clip(_LEAST_LEAP * spread, 1e-6, 1e9))
    states, every = States((), owners, times, places), np.array([0, owners[-1] + 1])
    return strands_of(states, owners, every, Settings(penalty=least, cutoff=least))[0]
