"""A cluster of tracks with its mean in the making, and what a change to that mean gains.

Member j contributes `weight[j] * summed_gain[j] / union[j]`, where `union` counts the scans at
which it or the mean exists. Flipping one scan changes one term of each, so a trial is O(members).
"""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel, leaf, merged, unsigned
from trackmean.fusion.core.gaussians import gaussian_centres
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import JEFFREYS, Space, gain
from trackmean.fusion.means.centre import find_centres

ABSENT, NO_VOTE = -1, -2


class Cluster(NamedTuple):
    """Member tracks laid out by scan, and a mean in the making."""

    scans: Ints
    """Those at which any member exists."""
    rows: Ints
    """(scans, members): the row of the member's state, ABSENT or NO_VOTE."""
    weights: Floats
    exists: Flags
    states: Floats
    gains: Floats
    """(scans, members)."""
    summed: Floats
    union: Floats


@kernel
def lay_out(samples: Samples, members: Ints, weights: Floats) -> Cluster:
    """`members` are tracks, each with its weight. The mean starts out existing at every scan."""
    offsets, scans, states = samples.tracks
    first, last = len(samples.covered), 0
    for track in members:
        first = min(first, scans[offsets[track]])
        last = max(last, scans[offsets[track + 1] - 1])
    place = np.zeros(last - first + 1, np.int64)
    for track in members:
        for row in range(offsets[track], offsets[track + 1]):
            place[scans[row] - first] = 1
    used = np.empty(len(place), np.int64)
    length = 0
    for k in range(len(place)):
        if place[k]:
            place[k], used[length] = length, first + k
            length += 1
    count = len(members)
    rows = np.empty((length, count), np.int64)
    for j in range(count):
        node = samples.nodes[members[j]]
        for k in range(length):
            rows[k, j] = ABSENT if samples.covered[used[k], node] else NO_VOTE
        for row in range(offsets[members[j]], offsets[members[j] + 1]):
            rows[place[scans[row] - first], j] = row
    cluster = Cluster(
        used[:length],
        rows,
        weights,
        np.ones(length, np.bool_),
        np.empty((length, states.shape[1])),
        np.zeros((length, count)),
        np.empty(count),
        np.empty(count),
    )
    recount(cluster)
    return cluster


@leaf
def recount(cluster: Cluster) -> float:
    """Bring `summed` and `union` up to date. Returns the weighted gain, which is to be raised."""
    value = 0.0
    for j in range(len(cluster.weights)):
        summed, union = 0.0, 0
        for k in range(len(cluster.scans)):
            exists = cluster.exists[k]
            summed += cluster.gains[k, j] if exists else 0.0
            union += cluster.rows[k, j] > (NO_VOTE if exists else ABSENT)
        cluster.summed[j], cluster.union[j] = summed, union
        value += cluster.weights[j] * summed / union
    return value


@kernel
def place_states(space: Space, source: Floats, cluster: Cluster, tolerance: float) -> float:
    """Put the best state at each existing scan. Returns the weighted gain."""
    rows, states = cluster.rows, cluster.states
    weights, wanted, count = np.empty(rows.shape[1]), np.empty(len(rows), np.int64), 0
    for j in range(len(weights)):
        weights[j] = cluster.weights[j] / cluster.union[j]
    for k in range(len(rows)):
        wanted[count] = k
        count += cluster.exists[k]
    if space.kind == JEFFREYS:
        gaussian_centres(space, source, rows, wanted[:count], weights, tolerance, states)
    else:
        find_centres(space, source, rows, wanted[:count], weights, tolerance, states)
    for i in range(count):
        k = unsigned(wanted[i])
        for j in range(rows.shape[1]):
            if rows[k, j] >= 0:
                cluster.gains[k, j] = gain(space, states, k, source, unsigned(rows[k, j]))
    return recount(cluster)


@leaf
def flip_benefit(cluster: Cluster, k: int) -> float:
    """How much the weighted gain rises if scan `k` is flipped and the states stay."""
    sign = -1.0 if cluster.exists[k] else 1.0
    benefit = 0.0
    for j in range(len(cluster.weights)):
        union = cluster.union[j]
        if cluster.rows[k, j] >= 0:
            benefit += cluster.weights[j] * cluster.gains[k, j] / union
        elif cluster.rows[k, j] == ABSENT:
            benefit -= cluster.weights[j] * cluster.summed[j] / (union * (union + sign))
    return sign * benefit


@leaf
def flip(cluster: Cluster, k: int) -> None:
    sign = -1.0 if cluster.exists[k] else 1.0
    cluster.exists[k] = not cluster.exists[k]
    for j in range(len(cluster.weights)):
        if cluster.rows[k, j] >= 0:
            cluster.summed[j] += sign * cluster.gains[k, j]
        elif cluster.rows[k, j] == ABSENT:
            cluster.union[j] += sign


@merged
def flip_exactly(space: Space, source: Floats, cluster: Cluster, k: int, tolerance: float) -> float:
    """Flip scan `k` and fit every state to the new existence. Returns the weighted gain."""
    flip(cluster, k)
    return place_states(space, source, cluster, tolerance)


@leaf
def write_mean(cluster: Cluster, scans: Ints, states: Floats, at: int) -> int:
    """Copy the mean's existing scans out from row `at`. Returns the next free row."""
    for k in range(len(cluster.scans)):
        if cluster.exists[k]:
            scans[at] = cluster.scans[k]
            for axis in range(states.shape[1]):
                states[at, axis] = cluster.states[k, axis]
            at += 1
    return at


@kernel
def cluster_of(samples: Samples, row: Ints, node_weights: Floats) -> Cluster:
    """`row` holds one track, or -1, per node."""
    members, weights = np.empty(len(row), np.int64), np.empty(len(row))
    count = 0
    for node in range(len(row)):
        if row[node] >= 0:
            members[count], weights[count] = row[node], node_weights[node]
            count += 1
    return lay_out(samples, members[:count], weights[:count])
