"""Distances between trajectories, and between sets of them, at any order up to infinity.

Powers are taken of distances divided by the largest that matters, so that none underflows.
"""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from trackmean.fusion.core.compiled import Floats, kernel, leaf
from trackmean.fusion.core.space import EUCLIDEAN, Space, distance, raised
from trackmean.fusion.core.trajectories import Trajectories

_HIGH_ORDER = 4


@leaf
def _on_known_axes(space: Space, first: Floats, i: int, second: Floats, j: int) -> float:
    """`distance`, without the height if either state does not know it."""
    if space.kind == EUCLIDEAN and first.shape[1] == 3 and math.isnan(first[i, 2] + second[j, 2]):
        apart = math.hypot(first[i, 0] - second[j, 0], first[i, 1] - second[j, 1])
        return min(1.0, apart / space.cutoff)
    return distance(space, first, i, second, j)


@kernel
def trajectory_distances(space: Space, first: Trajectories, second: Trajectories) -> Floats:
    """(first, second): each pair's OSPA trajectory distance, in units of the cut-off."""
    distances = np.ones((len(first.offsets) - 1, len(second.offsets) - 1))
    for a in range(distances.shape[0]):
        for b in range(distances.shape[1]):
            i, i_end = first.offsets[a], first.offsets[a + 1]
            j, j_end = second.offsets[b], second.offsets[b + 1]
            if first.scans[i] > second.scans[j_end - 1] or second.scans[j] > first.scans[i_end - 1]:
                continue
            union, largest, total = 0, 0.0, 0.0
            while i < i_end or j < j_end:
                ahead = 1 if i == i_end else -1 if j == j_end else first.scans[i] - second.scans[j]
                apart = 1.0 if ahead else _on_known_axes(space, first.states, i, second.states, j)
                if apart > largest:
                    total, largest = total * raised(largest / apart, space.order) + 1.0, apart
                elif apart > 0.0:
                    total += raised(apart / largest, space.order)
                i, j, union = i + (ahead <= 0), j + (ahead >= 0), union + 1
            distances[a, b] = largest * (total / union) ** (1.0 / space.order)
    return distances


def _bottleneck(distances: Floats) -> float:
    """The least that the largest distance in a full pairing can be."""
    levels = np.unique(distances)
    low, high = 0, len(levels) - 1
    while low < high:
        beyond = (distances > levels[(middle := (low + high) // 2)]).astype(np.float64)
        if beyond[linear_sum_assignment(beyond)].any():
            low = middle + 1
        else:
            high = middle
    return float(levels[low])


def _paired(distances: Floats, order: float) -> Floats:
    """The distances in the pairing with the least sum of distance ** order."""
    if order <= _HIGH_ORDER or not distances.size:
        return np.asarray(distances[linear_sum_assignment(distances**order)])
    scale = _bottleneck(distances)
    if scale == 0 or math.isinf(order):
        return np.array([scale])
    with np.errstate(over="ignore"):
        # A pair that alone costs more than the whole bottleneck pairing is never chosen.
        costs = np.minimum((distances / scale) ** order, 2.0 * len(distances))
    return np.asarray(distances[linear_sum_assignment(costs)])


def set_distance(
    space: Space, first: Trajectories, second: Trajectories, penalty: float, kappa: float
) -> float:
    """((paired distances ** order + penalty ** order per track left over) / kappa) ** (1/order)."""
    paired = space.cutoff * _paired(trajectory_distances(space, first, second), space.order)
    terms = np.concatenate((paired, np.full(abs(first.size - second.size), penalty)))
    largest = terms.max(initial=0.0)
    if largest == 0:
        return 0.0
    return float(largest * (((terms / largest) ** space.order).sum() / kappa) ** (1 / space.order))
