"""Which sample tracks belong to which fused trajectories, and what that costs."""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel
from trackmean.fusion.core.gains import Gains
from trackmean.fusion.core.matching import heaviest_matching
from trackmean.fusion.core.objective import Objective, member_weights, node_cost, total_cost


class Assignment(NamedTuple):
    chosen: Ints
    """The fused trajectories, as indices into a `Gains`."""
    members: Ints
    """(chosen, nodes): the matched track, or -1."""
    held: Floats
    """Per track: its gain with the trajectory it is matched with, or 0."""
    fused_counts: Ints
    """Per node: how many of the chosen trajectories it could have seen."""
    matched_gains: Floats
    node_costs: Floats
    weights: Floats
    """Per node: what a unit of its gain is worth."""
    cost: float


@kernel
def assign(objective: Objective, gains: Gains, chosen: Ints) -> Assignment:
    """Match every node's tracks with the chosen trajectories, optimally: `cost` is exact."""
    node_count, track_count = len(objective.weights), objective.track_counts.sum()
    starts = np.empty(len(chosen) * node_count, np.int64)
    ends = np.empty_like(starts)
    for i in range(len(chosen)):
        for node in range(node_count):
            pair = chosen[i] * node_count + node
            starts[i * node_count + node] = gains.offsets[pair]
            ends[i * node_count + node] = gains.offsets[pair + 1]
    edges = heaviest_matching(starts, ends, gains.tracks, gains.values, track_count)
    members, held = np.full((len(chosen), node_count), -1, np.int64), np.zeros(track_count)
    counts, matched = np.zeros(node_count, np.int64), np.zeros(node_count)
    for i in range(len(chosen)):
        for node in range(node_count):
            counts[node] += gains.visible[chosen[i], node]
            edge = edges[i * node_count + node]
            if edge >= 0:
                members[i, node] = gains.tracks[edge]
                held[gains.tracks[edge]] = gains.values[edge]
                matched[node] += gains.values[edge]
    costs, weights = np.empty(node_count), np.empty(node_count)
    for node in range(node_count):
        costs[node] = node_cost(objective, node, counts[node], matched[node])
    member_weights(objective, counts, weights)
    cost = total_cost(objective, counts, matched)
    return Assignment(chosen, members, held, counts, matched, costs, weights, cost)
