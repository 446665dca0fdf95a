"""Smoothing along time, as much as each object's own motion allows.

States minimise their weighted squared change plus a stiffness times their squared acceleration.
The stiffness at each scan comes from the motion models that explain the path there.
"""

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel
from trackmean.fusion.robust.motion import Habits, Series, follow, in_hindsight

_MOST_CHANGE = 4.0
"""In standard deviations."""


@kernel
def stiffened(states: Floats, weights: Floats, couplings: Floats, bends: Floats) -> Floats:
    """`bends[i]` is the stiffness over rows i to i + 2, and `couplings[i]` ties row i to the next.

    The system has five bands, and is factored as L D L' on the way down. Solving for the change
    keeps the digits of large coordinates. Row i of the work arrays is at i + 2.
    """
    rows, width = states.shape
    stiffness, bent = np.zeros(rows + 2), np.zeros((rows + 2, width))
    for i in range(rows - 2):
        stiffness[i + 2] = bends[i]
        for axis in range(width):
            before, after = states[i + 1, axis] - states[i, axis], states[i + 2, axis]
            bent[i + 2, axis] = bends[i] * (after - states[i + 1, axis] - before)
    pivots, near, far = np.ones(rows + 2), np.zeros(rows + 2), np.zeros(rows + 2)
    change = np.zeros((rows + 4, width))
    for i in range(rows):
        pivot = weights[i] + stiffness[i] + 4 * stiffness[i + 1] + stiffness[i + 2]
        pivots[i + 2] = pivot - near[i + 1] ** 2 * pivots[i + 1] - far[i] ** 2 * pivots[i]
        beside = couplings[i] - 2 * (stiffness[i + 1] + stiffness[i + 2])
        near[i + 2] = (beside - far[i + 1] * near[i + 1] * pivots[i + 1]) / pivots[i + 2]
        far[i + 2] = stiffness[i + 2] / pivots[i + 2]
        for axis in range(width):
            force = bent[i, axis] - 2 * bent[i + 1, axis] + bent[i + 2, axis]
            force -= near[i + 1] * change[i + 1, axis] + far[i] * change[i, axis]
            change[i + 2, axis] = force
    smoothed = np.empty_like(states)
    for i in range(rows - 1, -1, -1):
        for axis in range(width):
            later = near[i + 2] * change[i + 3, axis] + far[i + 2] * change[i + 4, axis]
            change[i + 2, axis] = change[i + 2, axis] / pivots[i + 2] - later
            smoothed[i, axis] = states[i, axis] - change[i + 2, axis]
    return smoothed


def smooth(habits: Habits, series: Series) -> Floats:
    offsets, values, variances, correlations, units = series
    if len(values) < 3:
        return values
    pushes = np.zeros(len(values))
    for forward in True, False:
        modes = in_hindsight(habits, offsets, follow(habits, series, forward).modes, forward)
        # A filter notices a bend one row after it.
        pushes += np.roll(modes @ np.log(habits.variances), -1 if forward else 1) / 2
    pushes, inside = np.exp(pushes) * units**2, np.ones(len(values), np.bool_)
    inside[offsets[:-1]] = inside[offsets[1:] - 1] = False
    # Bounded, so that the factors keep their digits through a hole.
    roots = np.minimum(variances, 1e9 * pushes) ** -0.5
    # The inverse covariance of errors that each carry a part of the one before has three bands.
    following = np.append(correlations[1:], 0.0)
    weights = roots**2 * (1 / (1 - correlations**2) + following**2 / (1 - following**2))
    couplings = -following / (1 - following**2) * roots * np.roll(roots, -1)
    change = stiffened(values, weights, couplings, (inside / pushes)[1:-1]) - values
    # What no model of motion explains is left as the nodes saw it.
    excess = np.einsum("ij,ij->i", change, change) / (_MOST_CHANGE**2 * variances)
    return np.asarray(values + change / np.sqrt(np.maximum(excess, 1))[:, None])


def velocities_of(offsets: Ints, states: Floats) -> Floats:
    """Per scan, by central differences."""
    rows = np.arange(len(states))
    before, after = rows - 1, rows + 1
    before[offsets[:-1]] += 1
    after[offsets[1:] - 1] -= 1
    return np.asarray((states[after] - states[before]) / np.maximum(after - before, 1)[:, None])
