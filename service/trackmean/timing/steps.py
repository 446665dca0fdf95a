"""`step: auto`: a round step from how often the nodes update their tracks."""

import math
from collections.abc import Collection
from statistics import median_low

import numpy as np

from trackmean import limits
from trackmean.reports.gaps import usual_interval
from trackmean.reports.grid import snap
from trackmean.reports.states import Floats, States

_ROUND = np.array([1.0, 2.0, 2.5, 5.0, 10.0])
_LEAST, _MOST = 1e-4, 1e7


def step_for(nodes: Collection[States], most_states: float | None = None) -> float:
    """The median node's interval, rounded. It is longer if the grid would be too large."""
    timed = [(interval, i) for i, own in enumerate(nodes) if (interval := usual_interval(own))]
    if not timed:
        return 1.0
    interval, place = median_low(timed)
    tracked = sum(map(_seconds_tracked, nodes))
    least = max(tracked / (most_states or limits.STATES_PER_FUSION), _LEAST)
    step = _own_grid(list(nodes)[place].times, interval) or _rounded(interval)
    return min(step if step >= 2 * least else _rounded(3 * least), _MOST)


def _seconds_tracked(states: States) -> float:
    """Without the gaps that are plainly too long for any rhythm."""
    gaps = np.diff(states.times)[states.tracks[1:] == states.tracks[:-1]]
    return float(np.minimum(gaps, np.quantile(gaps, 0.99)).sum()) if len(gaps) else 0.0


def _own_grid(times: Floats, interval: float) -> float | None:
    """Whole seconds or a whole rate, such as 3 s or 30 Hz, if all these times keep to it."""
    step = float(round(interval)) if interval > 0.75 else 1 / round(1 / interval)
    scans = times / step
    kept = abs(step / interval - 1) < 0.01 and np.abs(scans - np.rint(scans)).max() <= snap(step)
    return step if kept else None


def _rounded(interval: float) -> float:
    power = math.floor(math.log10(interval))
    nearest = _ROUND[np.abs(np.log(_ROUND * 10.0**power / interval)).argmin()]
    return float(f"{nearest}e{power}")
