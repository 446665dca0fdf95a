"""How well a node's state fits an estimate, and how states are pooled into one.

Errors follow Student's t, so that outliers fade out. A row of variances holds one per axis, and
then the covariance of the first two.
"""

import math
from typing import NamedTuple

from trackmean.fusion.core.compiled import Flags, Floats, Ints, leaf
from trackmean.fusion.core.trajectories import Trajectories
from trackmean.fusion.robust.parameters import Parameters

UNKNOWN = 1e40
"""The variance on an axis that a state does not know."""
FREEDOM = 4.0
WORST_GAIN = -1.5
"""Errors of successive states are alike, so no single one says more against a pairing."""
_GATE_GAIN = 0.5


class Observed(NamedTuple):
    """The nodes' states less their offsets, with their errors as learned so far."""

    tracks: Trajectories
    track_nodes: Ints
    classes: Ints
    subjects: Ints

    # Per state.
    nodes: Ints
    owners: Ints
    coasting: Flags
    """Whether it belongs nowhere: it is only its tracker's guess, or its node is ignored."""
    variances: Floats
    precisions: Floats
    weights: Floats
    units: Floats
    strides: Floats
    """(states, 2): how its object moves in one update."""
    reaches: Floats
    """Beyond this distance it gains nothing with a state that is no vaguer."""


@leaf
def misfit(seen: Observed, state: int, means: Floats, variances: Floats, row: int) -> float:
    """The squared Mahalanobis distance on the plane, plus any excess on the other axes."""
    states, own, width = seen.tracks.states, seen.variances, means.shape[1]
    dx, dy = states[state, 0] - means[row, 0], states[state, 1] - means[row, 1]
    xx, yy = own[state, 0] + variances[row, 0], own[state, 1] + variances[row, 1]
    xy = own[state, width] + variances[row, width]
    squared = (dx * dx * yy - 2 * dx * dy * xy + dy * dy * xx) / (xx * yy - xy * xy)
    for axis in range(2, width):
        apart = states[state, axis] - means[row, axis]
        squared += max(apart * apart / (own[state, axis] + variances[row, axis]) - 1.0, 0.0)
    return float(squared)


@leaf
def gain(
    given: Parameters, seen: Observed, state: int, means: Floats, variances: Floats, row: int
) -> float:
    """The log likelihood ratio of the state's being that object, against its being another."""
    states, own, width = seen.tracks.states, seen.variances, means.shape[1]
    xx, yy = own[state, 0] + variances[row, 0], own[state, 1] + variances[row, 1]
    xy = own[state, width] + variances[row, width]
    unit = seen.units[state] ** 2
    sharpness = unit / math.sqrt(xx * yy - xy * xy)
    # Vague sensors could not have told close objects apart, so theirs have more room.
    sharpness = max(sharpness, min(9.0, 25.0 * sharpness))
    tail = 1.0 + misfit(seen, state, means, variances, row) / FREEDOM
    ratio = 0.5 * given.spacing**2 * sharpness / (tail * tail * tail)
    if ratio > 1.0 + 2 * _GATE_GAIN:
        return math.log(ratio)
    dx, dy = states[state, 0] - means[row, 0], states[state, 1] - means[row, 1]
    u, v = seen.strides[state, 0], seen.strides[state, 1]
    late = min(max((dx * u + dy * v) / (u * u + v * v + 1e-300), -given.latency), given.latency)
    squared = (dx - late * u) ** 2 + (dy - late * v) ** 2 + 0.25 * (late * given.gate) ** 2 * unit
    for axis in range(2, width):
        sureness = min(given.noise**2 * unit / (own[state, axis] + variances[row, axis]), 1.0)
        squared += sureness * (states[state, axis] - means[row, axis]) ** 2
    by_distance = _GATE_GAIN * (1.0 - squared / (given.gate**2 * unit))
    return float(max(math.log(ratio), by_distance, WORST_GAIN))


@leaf
def own_misfit(seen: Observed, state: int, means: Floats, row: int) -> float:
    """As `misfit`, from an estimate that is taken to be exact."""
    states, own, width = seen.tracks.states, seen.precisions, means.shape[1]
    dx, dy = states[state, 0] - means[row, 0], states[state, 1] - means[row, 1]
    squared = dx * dx * own[state, 0] + 2 * dx * dy * own[state, width] + dy * dy * own[state, 1]
    for axis in range(2, width):
        squared += max((states[state, axis] - means[row, axis]) ** 2 * own[state, axis] - 1.0, 0.0)
    return float(squared)


@leaf
def unlike(one: int, other: int) -> bool:
    """Whether two classes are both stated, and differ."""
    return one != other and min(one, other) >= 0


@leaf
def belief(squared: float) -> float:
    """How much a state with this misfit counts."""
    return (FREEDOM + 2.0) / (FREEDOM + squared)


class Pool(NamedTuple):
    """Per row: sums over states of their precision, and of their pull away from `centres`."""

    centres: Floats
    precisions: Floats
    pulls: Floats


@leaf
def add_state(pool: Pool, row: int, seen: Observed, state: int, weight: float) -> None:
    """A negative weight takes the state out again."""
    states, own, width = seen.tracks.states, seen.precisions, pool.centres.shape[1]
    dx, dy = states[state, 0] - pool.centres[row, 0], states[state, 1] - pool.centres[row, 1]
    xx, yy, xy = weight * own[state, 0], weight * own[state, 1], weight * own[state, width]
    pool.precisions[row, 0] += xx
    pool.precisions[row, 1] += yy
    pool.precisions[row, width] += xy
    pool.pulls[row, 0] += xx * dx + xy * dy
    pool.pulls[row, 1] += xy * dx + yy * dy
    for axis in range(2, width):
        precision = weight * own[state, axis]
        pool.precisions[row, axis] += precision
        pool.pulls[row, axis] += precision * (states[state, axis] - pool.centres[row, axis])


@leaf
def pooled(pool: Pool, row: int, means: Floats, variances: Floats, out: int, least: Floats) -> bool:
    """Write the row's estimate to row `out`, if it has one.

    Precision below a billionth of `least[row]` is what rounding left of states taken out.
    """
    own, width = pool.precisions, pool.centres.shape[1]
    determinant = own[row, 0] * own[row, 1] - own[row, width] ** 2
    if own[row, 0] <= 1e-9 * least[row, 0] or determinant <= 0.0:
        return False
    scale = 1.0 / determinant
    xx, yy, xy = own[row, 1] * scale, own[row, 0] * scale, -own[row, width] * scale
    variances[out, 0], variances[out, 1], variances[out, width] = xx, yy, xy
    means[out, 0] = pool.centres[row, 0] + xx * pool.pulls[row, 0] + xy * pool.pulls[row, 1]
    means[out, 1] = pool.centres[row, 1] + xy * pool.pulls[row, 0] + yy * pool.pulls[row, 1]
    for axis in range(2, width):
        known = own[row, axis] > 1e-9 * least[row, axis]
        variances[out, axis] = 1.0 / own[row, axis] if known else UNKNOWN
        means[out, axis] = pool.centres[row, axis] + (
            pool.pulls[row, axis] / own[row, axis] if known else 0.0
        )
    return True
