"""From the nodes' views on the grid to one fused picture."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np

from trackmean.errors import about_node
from trackmean.estimation import network, workload
from trackmean.estimation.descriptions import describe
from trackmean.estimation.heights import fill_heights, restore_heights
from trackmean.estimation.methods import solve
from trackmean.estimation.packing import number_scans, pack, space_of
from trackmean.estimation.unpacking import offsets_by_node, tracks_of
from trackmean.fusion.core.objective import Objective
from trackmean.fusion.core.problem import Fitting, Problem, Samples, Solution
from trackmean.fusion.greedy.discards import discarded_share
from trackmean.reports.checks import check_usable
from trackmean.reports.geodesy import Plane
from trackmean.reports.states import Floats, Ints, covariances_of
from trackmean.reports.views import NodeView, check_grid_size
from trackmean.settings import NodeSettings, Settings
from trackmean.track import FusionResult

_UNDECLARED = NodeSettings()
_LARGE_SHARE = 0.1
# Where all nodes see everything, a node's cost is about half that of an unrelated picture.
_DISAGREEMENT, _LEAST_TRACKS = 0.72, 3


def fuse_views(
    views: Mapping[str, NodeView],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    max_work: float | None = None,
    records: Mapping[str, Mapping[str, Any]] | None = None,
    own_from: int | None = None,
) -> FusionResult:
    """Every view given has a vote on the scans it covers. Fused tracks are numbered from 1.

    The service sets `max_work`, which also bounds the time for sampling, and `records`, which
    are those of an earlier result. They already hold the evidence before the scan `own_from`.
    """
    names, settings = sorted(views), settings.for_nodes(nodes.values())
    total = sum(len(view.states) for view in views.values())
    check_grid_size(total)
    if not total:
        return FusionResult([], 0.0, settings.effective_method, names, dict.fromkeys(names, 0.0))
    for name in names:
        with about_node(name):
            check_usable(views[name].states, settings.distance)
    declared = [nodes.get(name, _UNDECLARED) for name in names]
    if settings.frame == "wgs84":
        return _fuse_on_earth(views, dict(zip(names, declared, strict=True)), settings, max_work)
    weights = np.array([node.weight for node in declared])
    filled = fill_heights(views)
    problem, ids = pose([filled[name] for name in names], weights, settings, max_work)
    if max_work is not None:
        workload.check_work(problem, settings, max_work)
        settings = replace(
            settings, time_budget=min(settings.time_budget or 1e9, workload.LONGEST_SAMPLING)
        )
    if settings.method == "robust":
        solution, details = network.solve(problem, declared, settings)
    else:
        solution, details = solve(problem, settings), None
    distances = solution.node_costs ** (1 / settings.order)
    tracks = tracks_of(problem, solution, details, names, ids, settings)
    restore_heights(tracks, views, settings.step)
    describe(tracks, views, settings.step)
    return FusionResult(
        tracks,
        float(problem.objective.weights @ solution.node_costs),
        settings.effective_method,
        names,
        dict(zip(names, distances.tolist(), strict=True)),
        _warnings(problem, solution, declared, settings),
        offsets_by_node(details, names, settings.step) if details else {},
    )


def _fuse_on_earth(
    views: Mapping[str, NodeView],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    max_work: float | None,
) -> FusionResult:
    filled = [view.states for _, view in sorted(views.items()) if len(view.states)]
    plane = Plane(np.concatenate([states.positions[:, :2] for states in filled]))
    result = fuse_views(
        {
            name: replace(view, states=plane.flat_states(view.states))
            for name, view in views.items()
        },
        {name: replace(n, coverage=plane.flat_coverage(n.coverage)) for name, n in nodes.items()},
        replace(settings, frame="cartesian"),
        max_work,
    )
    return replace(result, tracks=[plane.round_track(track) for track in result.tracks])


def _warnings(
    problem: Problem, solution: Solution, nodes: Sequence[NodeSettings], settings: Settings
) -> list[str]:
    if settings.effective_method not in ("greedy", "gibbs"):
        return []
    mend = "if nodes see different ground, use `method: robust`"
    if (share := discarded_share(problem, solution.tracks)) > _LARGE_SHARE:
        return [f"{share:.0%} of the states that two or more nodes agree on are left out; {mend}"]
    judges = solution.node_costs[problem.objective.track_counts >= _LEAST_TRACKS]
    if settings.metric == "ospa2" and len(judges) > 2:
        unrelated = settings.effective_penalty**settings.order
        if median(judges.tolist()) > _DISAGREEMENT * unrelated:
            return [f"most nodes agree with little of this picture; {mend}"]
    if any(node.coverage for node in nodes):
        return [f"`method: {settings.effective_method}` takes no account of coverage; {mend}"]
    return []


def pose(
    views: Sequence[NodeView], weights: Floats, settings: Settings, max_work: float | None = None
) -> tuple[Problem, list[str]]:
    """The problem, and the id of each of its sample tracks."""
    parts = [view.states for view in views]
    scans, ranks = number_scans(np.concatenate([part.times for part in parts]))
    if settings.method == "robust":
        scans, ranks = network.with_empty_scans(scans, ranks)
    if max_work is not None:
        workload.check_size(len(views), len(scans), max_work)
    tracks, owners, ids = pack(parts, ranks, settings.distance)
    covered = np.array([view.covers(scans) for view in views]).T.copy()
    # Otherwise a node that covers one scan would outweigh all others there.
    weights = weights * np.maximum(covered.sum(axis=0) / len(scans), 1e-12)
    problem = Problem(
        space_of(settings),
        Samples(tracks, owners, covered),
        _objective(weights, np.bincount(owners, minlength=len(views)), settings),
        Fitting(exact=settings.search == "exact"),
        scans,
        covariances_of(parts) if settings.uses_covariances else None,
    )
    return problem, ids


def _objective(weights: Floats, track_counts: Ints, settings: Settings) -> Objective:
    if settings.metric == "cola":
        return Objective(weights, track_counts, 1.0, False, 1.0)
    cutoff, order = settings.effective_cutoff, settings.order
    miss = (settings.effective_penalty / cutoff) ** order
    return Objective(weights, track_counts, miss, settings.metric == "ospa2", cutoff**order)
