"""The greedy search's moves on the set of fused trajectories: propose, add, refit and delete."""

import numpy as np

from trackmean.fusion.core.assignment import Assignment
from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel, leaf
from trackmean.fusion.core.gains import Gains, find_neighbours, neighbour_space
from trackmean.fusion.core.objective import Objective, member_weights, total_cost
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import Space
from trackmean.fusion.core.state_index import StateIndex

# A track with this much gain is explained well enough not to seed a trajectory of its own.
_EXPLAINED = 0.5
# Members gain more from their mean than from one of them, but seldom by more than this factor.
_HOPE = 1.5
# About this many of a seed's states are enough to find its cluster.
_SEED_STATES = 8
IMPROVEMENT = 1.0 - 1e-10


@kernel
def propose(
    space: Space,
    samples: Samples,
    index: StateIndex,
    current: Assignment,
    seeds: Ints,
    tried: Flags,
) -> tuple[Ints, Floats]:
    """Clusters (rows of one track per node) around the seeds that are poorly explained.

    Each node gives the track that would gain most over what it has. A seed is used only once.
    Also returns a hopeful guess at each cluster's net gain, to spare computing useless means.
    """
    node_count = samples.covered.shape[1]
    clusters = np.full((len(seeds), node_count), -1, np.int64)
    promise = np.empty(len(seeds))
    near, claimed = neighbour_space(samples, index), current.held.copy()
    best = np.empty(node_count)
    count = 0
    for seed in seeds:
        if tried[seed] or claimed[seed] >= _EXPLAINED:
            continue
        tried[seed] = True
        best[:] = 0.0
        length = samples.tracks.offsets[seed + 1] - samples.tracks.offsets[seed]
        stride = max(length // _SEED_STATES, 1)
        for i in range(find_neighbours(space, samples, index, samples.tracks, seed, stride, near)):
            track = near.tracks[i]
            node = samples.nodes[track]
            if near.values[i] - claimed[track] > best[node]:
                best[node], clusters[count, node] = near.values[i] - claimed[track], track
        hoped, voters = 0.0, 0.0
        for node in range(node_count):
            voters += current.weights[node] * (near.seen_scans[node] > 0)
            track = clusters[count, node]
            if track >= 0:
                hoped += current.weights[node] * min(1.0 - claimed[track], _HOPE * best[node])
                claimed[track] += best[node]
        promise[count] = hoped / voters
        count += 1
    return clusters[:count], promise[:count]


@kernel
def price_of_adding(objective: Objective, current: Assignment) -> float:
    """The least net gain for which one more trajectory can pay.

    The price drops after the first, and again once there are more than the nodes have tracks.
    """
    lowest = np.inf
    counts = np.maximum(current.fused_counts, 1)
    for _ in range(2 if len(current.chosen) else 1):
        before = total_cost(objective, counts, current.matched_gains)
        rise = total_cost(objective, counts + 1, current.matched_gains) - before
        weights = np.empty(len(counts))
        member_weights(objective, counts, weights)
        lowest = min(lowest, rise / weights.sum())
        counts = np.maximum(counts, objective.track_counts)
    return lowest


@leaf
def _best_edge(gains: Gains, pair: int, held: Floats) -> int:
    """The edge that gains most over what its track holds now, or -1."""
    best, most = -1, 0.0
    for edge in range(gains.offsets[pair], gains.offsets[pair + 1]):
        if gains.values[edge] - held[gains.tracks[edge]] > most:
            best, most = edge, gains.values[edge] - held[gains.tracks[edge]]
    return best


@leaf
def _net_gain(gains: Gains, candidate: int, held: Floats, weights: Floats) -> float:
    """The weighted gain a candidate would add, per unit of weight that could see it."""
    total, voters = 0.0, 0.0
    for node in range(len(weights)):
        voters += weights[node] * gains.visible[candidate, node]
        edge = _best_edge(gains, candidate * len(weights) + node, held)
        if edge >= 0:
            total += weights[node] * (gains.values[edge] - held[gains.tracks[edge]])
    return total / voters


@kernel
def net_gains(gains: Gains, current: Assignment, candidates: Ints) -> Floats:
    out = np.empty(len(candidates))
    for i in range(len(candidates)):
        out[i] = _net_gain(gains, candidates[i], current.held, current.weights)
    return out


@kernel
def worth_adding(
    objective: Objective, gains: Gains, current: Assignment, candidates: Ints, expected: Floats
) -> Ints:
    """Add the candidates, best `expected` net gain first, and stop where the cost was lowest.

    Going on past a rise matters: the first trajectory costs an empty node its whole penalty.
    """
    node_count = len(objective.weights)
    held, counts = current.held.copy(), current.fused_counts.copy()
    matched = current.matched_gains.copy()
    added = np.empty_like(candidates)
    count, best_count, best = 0, 0, current.cost
    for i in range(len(candidates)):
        candidate = candidates[i]
        if _net_gain(gains, candidate, held, current.weights) <= 0.8 * expected[i]:
            continue  # A better candidate took its tracks.
        for node in range(node_count):
            counts[node] += gains.visible[candidate, node]
            edge = _best_edge(gains, candidate * node_count + node, held)
            if edge >= 0:
                matched[node] += gains.values[edge] - held[gains.tracks[edge]]
                held[gains.tracks[edge]] = gains.values[edge]
        added[count] = candidate
        count += 1
        cost = total_cost(objective, counts, matched)
        if cost < best * IMPROVEMENT:
            best_count, best = count, cost
    return added[:best_count]


@kernel
def better_of(gains: Gains, current: Assignment, rivals: Ints) -> Ints:
    """Per trajectory: its rival if that gains more from the same members, else itself."""
    node_count = len(current.weights)
    chosen = current.chosen.copy()
    for i in range(len(chosen)):
        own, rival = 0.0, 0.0
        for node in range(node_count):
            track, pair = current.members[i, node], rivals[i] * node_count + node
            if track >= 0:
                own += current.weights[node] * current.held[track]
            for edge in range(gains.offsets[pair], gains.offsets[pair + 1]):
                if gains.tracks[edge] == track:
                    rival += current.weights[node] * gains.values[edge]
        if own < rival * IMPROVEMENT:
            chosen[i] = rivals[i]
    return chosen


@kernel
def _suitors(gains: Gains, current: Assignment) -> tuple[Ints, Floats]:
    """Per track: the other trajectory that would profit most from taking it, and by how much."""
    node_count = current.members.shape[1]
    suitor, profit = np.full(len(current.held), -1, np.int64), np.zeros(len(current.held))
    for i in range(len(current.chosen)):
        for node in range(node_count):
            own, pair = current.members[i, node], current.chosen[i] * node_count + node
            has = current.held[own] if own >= 0 else 0.0
            for edge in range(gains.offsets[pair], gains.offsets[pair + 1]):
                track = gains.tracks[edge]
                if gains.values[edge] - has > profit[track]:
                    suitor[track], profit[track] = i, gains.values[edge] - has
    return suitor, profit


@kernel
def worth_keeping(objective: Objective, gains: Gains, current: Assignment) -> Flags:
    """Delete each trajectory whose loss lowers the cost once neighbours take over its tracks.

    Without that look-ahead, two trajectories that share one object's tracks would both stay.
    """
    node_count = len(objective.weights)
    suitor, profit = _suitors(gains, current)
    keep = np.ones(len(current.chosen), np.bool_)
    inherited = np.zeros(len(current.chosen), np.bool_)
    counts, matched, best = current.fused_counts, current.matched_gains, current.cost
    for i in range(len(keep)):
        if inherited[i]:
            continue
        new_counts, new_matched = counts.copy(), matched.copy()
        for node in range(node_count):
            new_counts[node] -= gains.visible[current.chosen[i], node]
            track = current.members[i, node]
            if track >= 0:
                new_matched[node] -= current.held[track]
                if suitor[track] >= 0 and keep[suitor[track]] and not inherited[suitor[track]]:
                    new_matched[node] += profit[track]
        cost = total_cost(objective, new_counts, new_matched)
        if cost < best * IMPROVEMENT:
            keep[i], counts, matched, best = False, new_counts, new_matched, cost
            for track in current.members[i]:
                if track >= 0 and suitor[track] >= 0:
                    inherited[suitor[track]] = True
    return keep
