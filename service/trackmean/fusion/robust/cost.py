"""The objective of `robust`, for given trajectories and a given cutting of the nodes' tracks.

It is the paper's, with two changes. The pieces that a node gives to a trajectory count as one
track, less `join` of gain for each after the first. And a scan at which the node has no state
counts towards their union only as much as the node objects there: not at all where it cannot see.
With whole tracks and objections of 1, it is the paper's objective.
"""

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel
from trackmean.fusion.core.objective import Objective, node_cost
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import Space, gain
from trackmean.fusion.core.trajectories import Trajectories


@kernel
def pieces_of(fused: Trajectories, members: Ints, track_of: Ints) -> Ints:
    """(n, 5): trajectory, sample track, first scan, last scan and the number of states."""
    pieces, count = np.empty(((members >= 0).sum(), 5), np.int64), 0
    for trajectory in range(len(fused.offsets) - 1):
        for node in range(members.shape[1]):
            current = -1
            for row in range(fused.offsets[trajectory], fused.offsets[trajectory + 1]):
                if members[row, node] < 0:
                    continue
                if track_of[members[row, node]] != current:
                    current = track_of[members[row, node]]
                    pieces[count, 0], pieces[count, 1] = trajectory, current
                    pieces[count, 2], pieces[count, 4] = fused.scans[row], 0
                    count += 1
                pieces[count - 1, 3] = fused.scans[row]
                pieces[count - 1, 4] += 1
    return pieces[:count]


@kernel
def node_costs(
    space: Space,
    samples: Samples,
    objective: Objective,
    join: float,
    fused: Trajectories,
    members: Ints,
    objections: Floats,
    pieces: Ints,
) -> Floats:
    own, (size, nodes) = samples.tracks, (len(fused.offsets) - 1, members.shape[1])
    summed, union = np.zeros((size, nodes)), np.zeros((size, nodes))
    # What is left of a track stays with the trajectory that took most of it, as in the paper.
    home, most = np.full(len(samples.nodes), -1, np.int64), np.zeros(len(samples.nodes), np.int64)
    joined = np.zeros((size, nodes), np.int64)
    for trajectory, track, _, _, length in pieces:
        joined[trajectory, samples.nodes[track]] += 1
        if length > most[track]:
            home[track], most[track] = trajectory, length
    used = np.zeros(len(own.scans), np.bool_)
    for trajectory in range(size):
        for row in range(fused.offsets[trajectory], fused.offsets[trajectory + 1]):
            for node in range(nodes):
                state = members[row, node]
                union[trajectory, node] += 1.0 if state >= 0 else objections[row, node]
                if state >= 0:
                    summed[trajectory, node] += gain(space, fused.states, row, own.states, state)
                    used[state] = True
    counts = np.zeros(nodes, np.int64)
    for track in range(len(home)):
        counts[samples.nodes[track]] += home[track] < 0
        for state in range(own.offsets[track], own.offsets[track + 1]):
            if home[track] >= 0 and not used[state]:
                union[home[track], samples.nodes[track]] += 1.0
    costs = np.empty(nodes)
    recut = Objective(
        objective.weights, counts, objective.miss, objective.per_track, objective.unit
    )
    for node in range(nodes):
        seen, matched = 0, 0.0
        for trajectory in range(size):
            seen += union[trajectory, node] > 0
            if joined[trajectory, node]:
                counts[node] += 1
                price = join * (joined[trajectory, node] - 1)
                matched += max(summed[trajectory, node] - price, 0.0) / union[trajectory, node]
        costs[node] = node_cost(recut, node, seen, matched) * objective.unit
    return costs
