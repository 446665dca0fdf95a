"""Distances between trajectories, and between sets of them.

These are computed directly, not from gains, so that small distances keep all their digits.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from trackmean.fusion.compiled import Floats, kernel
from trackmean.fusion.space import Space, distance, raised
from trackmean.fusion.trajectories import Trajectories


@kernel
def trajectory_costs(space: Space, first: Trajectories, second: Trajectories) -> Floats:
    """(first, second): each pair's OSPA trajectory distance over the cut-off, to the `order`."""
    costs = np.ones((len(first.offsets) - 1, len(second.offsets) - 1))
    for a in range(costs.shape[0]):
        for b in range(costs.shape[1]):
            i, i_end = first.offsets[a], first.offsets[a + 1]
            j, j_end = second.offsets[b], second.offsets[b + 1]
            if first.scans[i] > second.scans[j_end - 1] or second.scans[j] > first.scans[i_end - 1]:
                continue
            states, shared, total = i_end - i + j_end - j, 0, 0.0
            while i < i_end and j < j_end:
                ahead = first.scans[i] - second.scans[j]
                if ahead == 0:
                    total += raised(distance(space, first.states, i, second.states, j), space.order)
                    shared += 1
                i, j = i + (ahead <= 0), j + (ahead >= 0)
            costs[a, b] = (total + (states - 2 * shared)) / (states - shared)
    return costs


def set_distance(space: Space, first: Trajectories, second: Trajectories, penalty: float) -> float:
    """OSPA(2)."""
    costs = trajectory_costs(space, first, second)
    total = float(costs[linear_sum_assignment(costs)].sum())
    total += (penalty / space.cutoff) ** space.order * abs(first.size - second.size)
    return float(space.cutoff * (total / max(first.size, second.size, 1)) ** (1 / space.order))
