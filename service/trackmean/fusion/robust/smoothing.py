"""Smoothing along time, as much as the data call for and no more.

States minimise their weighted squared change plus `stiffness` times their squared acceleration.
The stiffness is the one with which half of the nodes best predict the other half, since nodes err
independently but share every real manoeuvre. Where the path still bends hard, it is relaxed.
"""

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel
from trackmean.fusion.core.trajectories import Trajectories

_STIFFNESSES = (0.0, 0.3, 3.0, 30.0, 300.0, 3000.0)
# How much the whole scene's verdict on a stiffness counts beside a trajectory's own, in scans.
_POOLED = 200.0
_SHARP = 3.0


@kernel
def stiffened(states: Floats, weights: Floats, bends: Floats) -> Floats:
    """`bends[i]` is the stiffness over rows i to i + 2.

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
        beside = -2 * (stiffness[i + 1] + stiffness[i + 2])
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


def _choose(tracks: Trajectories, halves: Floats, weights: Floats, inside: Floats) -> Floats:
    """The stiffness of each trajectory."""
    owners, both = tracks.owners, ~np.isnan(halves[1, :, 0])
    if both.sum() < 3:
        return np.zeros(tracks.size)
    pair = np.where(both[:, None], np.hstack(tuple(halves)), np.tile(tracks.states, 2))
    other, counted = np.roll(pair, tracks.states.shape[1], axis=1), weights * both
    errors = []
    for stiffness in _STIFFNESSES:
        misses = (stiffened(pair, weights, stiffness * inside) if stiffness else pair) - other
        errors.append(np.bincount(owners, counted * np.einsum("ij,ij->i", misses, misses)))
    own = np.array(errors)
    verdict = own + own.sum(axis=1, keepdims=True) * _POOLED / both.sum()
    return np.asarray(np.take(_STIFFNESSES, verdict.argmin(axis=0)))


def smooth(tracks: Trajectories, halves: Floats, variances: Floats) -> Floats:
    """Every trajectory has a row for each scan of its span."""
    if len(tracks.scans) < 3:
        return tracks.states
    owners = tracks.owners
    inside = (owners[2:] == owners[:-2]).astype(np.float64)
    weights = np.clip(np.median(variances) / variances, 1e-3, 1e3)
    # The whole has about twice the precision of a half.
    bends = inside * _choose(tracks, halves, weights, inside)[owners[:-2]] / 2
    states = stiffened(tracks.states, weights, bends)
    for _ in range(2 if bends.any() else 0):
        curvature = (np.diff(states, 2, axis=0) ** 2).sum(axis=1)
        usual = _SHARP**2 * np.median(curvature[bends > 0]) + 1e-300
        states = stiffened(tracks.states, weights, bends / np.maximum(curvature / usual, 1.0))
    return states


def velocities_of(offsets: Ints, states: Floats) -> Floats:
    """Per scan, by central differences."""
    rows = np.arange(len(states))
    before, after = rows - 1, rows + 1
    before[offsets[:-1]] += 1
    after[offsets[1:] - 1] -= 1
    return np.asarray((states[after] - states[before]) / np.maximum(after - before, 1)[:, None])
