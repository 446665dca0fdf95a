"""How long a gap in a node's tracks may be and still be interpolated over."""

import numpy as np

from trackmean.reports.grid import snap
from trackmean.reports.states import States
from trackmean.settings import Settings

# Bridges one missed update of a node that is off the grid, but not two.
_GAP_IN_INTERVALS = 2.5
_SLOW_SHARE = 0.1
_LONGEST_GAP_IN_SCANS = 10_000


def usual_interval(states: States, quantile: float = 0.5) -> float | None:
    """The typical time between one track's states, if any track has two."""
    gaps = (states.times[1:] - states.times[:-1])[states.tracks[1:] == states.tracks[:-1]]
    if not len(gaps):
        return None
    rank = int(quantile * (len(gaps) - 1))
    return float(np.partition(gaps, rank)[rank])


def gap_for_interval(interval: float | None, settings: Settings) -> float:
    """The longest gap to bridge, in seconds, for a node with this usual interval."""
    gap = settings.max_gap
    if gap is None:
        gap = max(settings.step, _GAP_IN_INTERVALS * (interval or settings.step))
    return min(gap, _LONGEST_GAP_IN_SCANS * settings.step)


def longest_gap(states: States, settings: Settings, fallback: float | None) -> float:
    """The longest gap to bridge. `fallback` is the node's interval if the states show none.

    A node that reports on every scan and skips one means it, so none of its gaps is bridged.
    """
    step = settings.step
    scans = states.times / step
    if settings.max_gap is None and np.abs(scans - np.rint(scans)).max(initial=0) <= snap(step):
        shortest = usual_interval(states, 0.25) or fallback or step
        if abs(shortest / step - 1) <= 2 * snap(step):
            return 0.0
    interval = usual_interval(states)
    return gap_for_interval(
        max(interval, _slow_interval(states, interval)) if interval else fallback, settings
    )


def _slow_interval(states: States, usual: float) -> float:
    """The usual interval of the slower tracks: AIS reports moored ships 20 times less often."""
    follows = states.tracks[1:] == states.tracks[:-1]
    gaps, tracks = np.diff(states.times)[follows], states.tracks[1:][follows]
    counts = np.bincount(tracks)
    mostly_long = np.bincount(tracks, gaps > _GAP_IN_INTERVALS * usual) > counts / 2
    slow = mostly_long & (counts >= 3)
    if slow.sum() < max(_SLOW_SHARE * np.count_nonzero(counts), 2):
        return usual
    return float(np.quantile(gaps[slow[tracks]], 0.75))
