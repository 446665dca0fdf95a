"""Finding the states near one, where each has a reach of its own."""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel, leaf
from trackmean.fusion.core.trajectories import Trajectories


class Sweep(NamedTuple):
    """Each scan's states, in the order of their first coordinate."""

    starts: Ints
    rows: Ints
    points: Floats
    """(places, 3): x, y and the reach."""
    widest: Floats
    """Per scan: the greatest reach."""


@kernel
def _gather(tracks: Trajectories, reaches: Floats, by_x: Ints, scan_count: int) -> Sweep:
    _, scans, states = tracks
    starts, widest = np.zeros(scan_count + 2, np.int64), np.zeros(scan_count)
    for row in by_x:
        starts[scans[row] + 2] += 1
        widest[scans[row]] = max(widest[scans[row]], reaches[row])
    for scan in range(2, len(starts)):
        starts[scan] += starts[scan - 1]
    rows, points = np.empty(len(by_x), np.int64), np.empty((len(by_x), 3))
    for row in by_x:
        place = starts[scans[row] + 1]
        starts[scans[row] + 1] += 1
        rows[place], points[place, 2] = row, reaches[row]
        points[place, 0], points[place, 1] = states[row, 0], states[row, 1]
    return Sweep(starts, rows, points, widest)


def sweep_of(
    tracks: Trajectories, reaches: Floats, scan_count: int, rows: Ints | None = None
) -> Sweep:
    """Of the given rows, or of all."""
    by_x = tracks.states[:, 0].argsort() if rows is None else rows[tracks.states[rows, 0].argsort()]
    return _gather(tracks, reaches, by_x, scan_count)


@leaf
def find_near(sweep: Sweep, scan: int, x: float, y: float, reach: float, out: Ints) -> int:
    """Fill `out` with the rows within the greater of both reaches, as far as it goes."""
    low, high, points = sweep.starts[scan], sweep.starts[scan + 1], sweep.points
    end, widest = high, max(reach, sweep.widest[scan])
    while high - low > 8:
        middle = (low + high) // 2
        low, high = (middle, high) if points[middle, 0] < x - widest else (low, middle)
    count = 0
    while low < end and points[low, 0] <= x + widest and count < len(out):
        out[count] = sweep.rows[low]
        squared = (points[low, 0] - x) ** 2 + (points[low, 1] - y) ** 2
        count += squared < max(reach, points[low, 2]) ** 2
        low += 1
    return count


@leaf
def most_at_once(sweep: Sweep) -> int:
    most = 1
    for scan in range(len(sweep.widest)):
        most = max(most, sweep.starts[scan + 1] - sweep.starts[scan])
    return most
