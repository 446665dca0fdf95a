"""The gain between trajectories and sample tracks: 1 - (distance / cutoff) ** order.

It is the states' summed gain over the number of scans at which either exists. Pairs that never
come within the cut-off have none, and are not listed.
"""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel, leaf, unsigned
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import Space
from trackmean.fusion.core.state_index import Near, StateIndex, find_near, room_for_near
from trackmean.fusion.core.trajectories import Trajectories


class Gains(NamedTuple):
    """Trajectory t's pairs with node n are `offsets[t * nodes + n]` up to the next offset."""

    offsets: Ints
    tracks: Ints
    values: Floats
    visible: Ints
    """(trajectories, nodes): 1 if the node covers any of the trajectory's scans, else 0."""


class Neighbours(NamedTuple):
    """Work space for one trajectory at a time."""

    tracks: Ints
    values: Floats
    seen_scans: Ints
    """Per node: how many of the trajectory's scans it covers."""
    summed: Floats
    exists: Flags
    near: Near


@kernel
def neighbour_space(samples: Samples, index: StateIndex) -> Neighbours:
    count, (scan_count, node_count) = len(samples.nodes), samples.covered.shape
    return Neighbours(
        np.empty(count + 1, np.int64),
        np.empty(count),
        np.empty(node_count, np.int64),
        np.zeros(count),
        np.zeros(scan_count, np.bool_),
        room_for_near(index),
    )


@leaf
def _scans_outside(
    tracks: Trajectories, track: int, own: Trajectories, t: int, exists: Flags
) -> int:
    """How many of the track's scans trajectory `t` lacks. `exists` marks those that it has."""
    first, end = tracks.offsets[track], tracks.offsets[track + 1]
    low, high = own.scans[own.offsets[t]], own.scans[own.offsets[t + 1] - 1]
    start, finish = tracks.scans[first], tracks.scans[end - 1]
    if finish - start + 1 == end - first and high - low + 1 == own.offsets[t + 1] - own.offsets[t]:
        return int(max(low - start, 0) + max(finish - high, 0))  # They meet, and have no holes.
    outside = 0
    for row in range(unsigned(first), unsigned(end)):
        outside += not exists[unsigned(tracks.scans[row])]
    return outside


@leaf
def find_neighbours(
    space: Space,
    samples: Samples,
    index: StateIndex,
    own: Trajectories,
    t: int,
    stride: int,
    out: Neighbours,
) -> int:
    """Fill `out` with the sample tracks that trajectory `t` gains from. Returns their number.

    With a `stride` above 1 the gains are estimates, from every so many states.
    """
    count, first, end = 0, unsigned(own.offsets[t]), unsigned(own.offsets[t + 1])
    for node in range(len(out.seen_scans)):
        out.seen_scans[node] = 0
    for row in range(first, end):
        scan = unsigned(own.scans[row])
        out.exists[scan] = True
        for node in range(len(out.seen_scans)):
            out.seen_scans[node] += samples.covered[scan, node]
    for row in range(own.offsets[t] + stride // 2, own.offsets[t + 1], stride):
        for i in range(find_near(space, index, own.scans[row], own.states, row, 0.0, out.near)):
            track = unsigned(index.tracks[unsigned(out.near.places[i])])
            out.tracks[unsigned(count)] = track
            count += out.summed[track] == 0.0
            out.summed[track] += out.near.gains[i]
    for i in range(count):
        track = out.tracks[i]
        union = out.seen_scans[samples.nodes[track]]
        union += _scans_outside(samples.tracks, track, own, t, out.exists)
        out.values[i] = min(out.summed[track] * stride / union, 1.0)
        out.summed[track] = 0.0
    for row in range(first, end):
        out.exists[unsigned(own.scans[row])] = False
    return count


@kernel
def gains_of(space: Space, samples: Samples, index: StateIndex, own: Trajectories) -> Gains:
    size, node_count = len(own.offsets) - 1, samples.covered.shape[1]
    near = neighbour_space(samples, index)
    offsets = np.zeros(size * node_count + 1, np.int64)
    visible = np.empty((size, node_count), np.int64)
    room = 4 * size * node_count + len(samples.nodes)
    tracks, values = np.empty(room, np.int64), np.empty(room)
    cursor = np.empty(node_count, np.int64)
    for t in range(size):
        count = find_neighbours(space, samples, index, own, t, 1, near)
        base = t * node_count
        if offsets[base] + count > len(tracks):
            tracks, values = np.concatenate((tracks, tracks)), np.concatenate((values, values))
        for i in range(count):
            offsets[base + samples.nodes[near.tracks[i]] + 1] += 1
        for node in range(node_count):
            visible[t, node] = near.seen_scans[node] > 0
            cursor[node] = offsets[base + node]
            offsets[base + node + 1] += offsets[base + node]
        for i in range(count):
            node = samples.nodes[near.tracks[i]]
            tracks[cursor[node]], values[cursor[node]] = near.tracks[i], near.values[i]
            cursor[node] += 1
    return Gains(offsets, tracks[: offsets[-1]], values[: offsets[-1]], visible)


def join_gains(first: Gains, second: Gains) -> Gains:
    return Gains(
        np.concatenate((first.offsets, second.offsets[1:] + first.offsets[-1])),
        np.concatenate((first.tracks, second.tracks)),
        np.concatenate((first.values, second.values)),
        np.concatenate((first.visible, second.visible)),
    )
