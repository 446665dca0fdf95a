"""From the nodes' views on the grid to one fused picture."""

from collections.abc import Mapping

import numpy as np

from trackmean import limits
from trackmean.errors import TooLargeError
from trackmean.fusion.greedy import GreedySearch
from trackmean.fusion.objective import Objective
from trackmean.fusion.problem import Samples
from trackmean.fusion.space import Space
from trackmean.scenes.grid import NodeView, seconds
from trackmean.scenes.packing import number_scans, pack
from trackmean.settings import NodeSettings, Settings
from trackmean.track import FusionResult, Source, Track


def fuse_views(
    views: Mapping[str, NodeView], nodes: Mapping[str, NodeSettings], settings: Settings
) -> FusionResult:
    """Every view given has a vote on the scans it covers. Fused tracks are numbered from 1."""
    names = sorted(views)
    parts = [views[name].states for name in names]
    if (total := sum(map(len, parts))) > limits.STATES_PER_FUSION:
        raise TooLargeError(
            f"{total:,} states on the grid are over the limit of {limits.STATES_PER_FUSION:,} "
            "for one fusion; raise `step` or fuse a shorter stretch"
        )
    if not total:
        return FusionResult([], 0.0, settings.method, names, dict.fromkeys(names, 0.0))
    scans, ranks = number_scans(np.concatenate([part.times for part in parts]))
    tracks, owners, ids = pack(parts, ranks)
    covered = np.stack([views[name].covers(scans) for name in names], axis=1)
    # Otherwise a node that covers one scan would outweigh all others there.
    shares = np.maximum(covered.mean(axis=0), 1e-12)
    weights = shares * [nodes[name].weight if name in nodes else 1.0 for name in names]

    space = Space(settings.effective_cutoff, settings.order)
    miss = (settings.penalty / space.cutoff) ** space.order
    objective = Objective(weights, np.bincount(owners, minlength=len(names)), miss)
    solution = GreedySearch(space, Samples(tracks, owners, covered), objective).run()

    fused, times = solution.tracks, seconds(scans[solution.tracks.scans], settings.step)
    starts = fused.offsets[:-1]
    order = np.lexsort((fused.states[starts, 0], fused.scans[starts]))
    members = solution.members.tolist()
    return FusionResult(
        [
            Track(
                number,
                times[fused.rows(i)],
                fused.states[fused.rows(i)],
                sources=tuple(Source(names[n], ids[t]) for n, t in enumerate(members[i]) if t >= 0),
            )
            for number, i in enumerate(order.tolist(), 1)
        ],
        float(weights @ solution.node_costs),
        settings.method,
        names,
        dict(zip(names, (solution.node_costs ** (1 / space.order)).tolist(), strict=True)),
    )
