"""Smoothing along time, as much as the data call for and no more.

States minimise their weighted squared change plus `stiffness` times their squared acceleration.
The stiffness is the one with which half of the nodes best predict the other half, since nodes err
independently but share every real manoeuvre. Where the path still bends hard, it is relaxed.
"""

import numpy as np
from scipy.linalg import solveh_banded

from trackmean.fusion.compiled import Floats, Ints
from trackmean.fusion.trajectories import Trajectories

_STIFFNESSES = (0.0, 0.3, 3.0, 30.0, 300.0, 3000.0)
# How much the whole scene's verdict on a stiffness counts beside a trajectory's own, in scans.
_POOLED = 200.0
_SHARP = 3.0


def _solve(states: Floats, weights: Floats, bends: Floats) -> Floats:
    """`bends[i]` is the stiffness over rows i to i + 2."""
    bands = np.zeros((3, len(states)))
    bands[0] = weights
    for shift, factor in enumerate((1, 4, 1)):
        bands[0, shift : shift + len(bends)] += factor * bends
    bands[1, :-2] -= 2 * bends
    bands[1, 1:-1] -= 2 * bends
    bands[2, :-2] = bends
    # Solving for the change keeps the digits of large coordinates.
    bent = np.zeros((len(states) + 2, states.shape[1]))
    bent[2:-2] = bends[:, None] * np.diff(states, 2, axis=0)
    change = solveh_banded(bands, np.diff(bent, 2, axis=0), lower=True, check_finite=False)
    return np.asarray(states - change)


def _choose(tracks: Trajectories, halves: Floats, weights: Floats, inside: Floats) -> Floats:
    """The stiffness of each trajectory."""
    owners, both = tracks.owners, ~np.isnan(halves[1, :, 0])
    if both.sum() < 3:
        return np.zeros(tracks.size)
    pair = np.where(both[:, None], np.hstack(tuple(halves)), np.tile(tracks.states, 2))
    other, counted = np.roll(pair, tracks.states.shape[1], axis=1), weights * both
    errors = []
    for stiffness in _STIFFNESSES:
        misses = (_solve(pair, weights, stiffness * inside) if stiffness else pair) - other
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
    states = _solve(tracks.states, weights, bends)
    for _ in range(2 if bends.any() else 0):
        curvature = (np.diff(states, 2, axis=0) ** 2).sum(axis=1)
        usual = _SHARP**2 * np.median(curvature[bends > 0]) + 1e-300
        states = _solve(tracks.states, weights, bends / np.maximum(curvature / usual, 1.0))
    return states


def velocities_of(offsets: Ints, states: Floats) -> Floats:
    """Per scan, by central differences."""
    rows = np.arange(len(states))
    before, after = rows - 1, rows + 1
    before[offsets[:-1]] += 1
    after[offsets[1:] - 1] -= 1
    return np.asarray((states[after] - states[before]) / np.maximum(after - before, 1)[:, None])
