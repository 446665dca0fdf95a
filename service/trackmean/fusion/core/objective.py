"""The Fréchet objective in its sparse form.

Costs here are in units of `cutoff ** order`. A node with s tracks, against the m fused
trajectories that it could have seen, costs

    (min(m, s) - G + miss * |m - s|) / kappa

where G is the heaviest matching of gains and `miss` is `(penalty / cutoff) ** order`.
"""

from typing import NamedTuple

from trackmean.fusion.core.compiled import Floats, Ints, leaf


class Objective(NamedTuple):
    weights: Floats
    """Per node."""
    track_counts: Ints
    """Per node."""
    miss: float
    per_track: bool
    """Whether kappa is max(m, s), as in OSPA(2), or 1."""
    unit: float
    """What a cost of 1 is in the metric's own units."""


@leaf
def kappa(objective: Objective, node: int, fused_count: int) -> float:
    return float(max(fused_count, objective.track_counts[node], 1) if objective.per_track else 1)


@leaf
def node_cost(objective: Objective, node: int, fused_count: int, matched_gain: float) -> float:
    own = objective.track_counts[node]
    total = min(fused_count, own) - matched_gain + objective.miss * abs(fused_count - own)
    return float(max(total, 0.0) / kappa(objective, node, fused_count))


@leaf
def total_cost(objective: Objective, fused_counts: Ints, matched_gains: Floats) -> float:
    total = 0.0
    for node in range(len(fused_counts)):
        cost = node_cost(objective, node, fused_counts[node], matched_gains[node])
        total += objective.weights[node] * cost
    return total


@leaf
def member_weights(objective: Objective, fused_counts: Ints, out: Floats) -> None:
    """What a unit of gain from each node is worth."""
    for node in range(len(fused_counts)):
        out[node] = objective.weights[node] / kappa(objective, node, fused_counts[node])
