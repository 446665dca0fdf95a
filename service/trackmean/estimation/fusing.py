"""From the nodes' views on the grid to one fused result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trackmean.errors import about_node
from trackmean.estimation import network, notices, workload
from trackmean.estimation import records as learned
from trackmean.estimation.descriptions import describe
from trackmean.estimation.heights import fill_heights, lacks_heights, restore_heights
from trackmean.estimation.methods import solve
from trackmean.estimation.packing import number_scans, pack, space_of
from trackmean.estimation.penalty import find_penalty
from trackmean.estimation.subjects import subjects_of
from trackmean.estimation.unpacking import offsets_by_node, tracks_of
from trackmean.fusion.core.compiled import Flags
from trackmean.fusion.core.objective import Objective
from trackmean.fusion.core.problem import Fitting, Problem, Samples, Solution
from trackmean.fusion.core.usage import used_states
from trackmean.fusion.robust.solve import Details, solve_robust
from trackmean.reports.checks import check_usable
from trackmean.reports.geodesy import Plane
from trackmean.reports.states import NO_STATES, Floats, Ints, covariances_of, with_height
from trackmean.reports.views import NodeView, check_grid_size
from trackmean.settings import NodeSettings, Settings
from trackmean.track import FusionResult

_UNDECLARED = NodeSettings()
_ABSENT = NodeView(NO_STATES, np.zeros((0, 2)))


class _Terms(NamedTuple):
    """What the service adds to a fusion."""

    max_work: float | None
    records: learned.Records
    own_from: int | None
    plane: list[float] | None = None


def fuse_views(
    views: Mapping[str, NodeView],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    max_work: float | None = None,
    records: learned.Records | None = None,
    own_from: int | None = None,
) -> FusionResult:
    """Every view given has a vote on the scans it covers. Fused tracks are numbered from 1.

    The service sets `max_work`, which also bounds the time for sampling, and `records`, which
    are those of an earlier result. They already hold the evidence before the scan `own_from`.
    """
    views, settings = dict(sorted(views.items())), settings.for_nodes(nodes.values())
    total = sum(len(view.states) for view in views.values())
    check_grid_size(total)
    if not total:
        return FusionResult(
            [], 0.0, settings.effective_method, list(views), dict.fromkeys(views, 0.0),
            left_out=_left_out(views, np.zeros(0, np.bool_)),
            penalty=None if settings.penalty_is_auto else settings.effective_penalty,
        )  # fmt: skip
    for name, view in views.items():
        with about_node(name):
            check_usable(view.states, settings.distance)
    declared = {name: nodes.get(name, _UNDECLARED) for name in views}
    terms = _Terms(max_work, learned.usable(records), own_from)
    if settings.frame == "wgs84":
        return _fuse_on_earth(views, declared, settings, terms)
    result = _fuse_on_plane(views, declared, settings, terms)
    units = notices.about_units(
        {name: view.states for name, view in views.items()},
        replace(settings, penalty=result.penalty) if settings.penalty_is_auto else settings,
    )
    return replace(result, warnings=units + result.warnings) if units else result


def _fuse_on_earth(
    views: Mapping[str, NodeView],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    terms: _Terms,
) -> FusionResult:
    filled = [view.states.positions[:, :2] for view in views.values() if len(view.states)]
    # What was learned is in metres on a plane, so that plane stands while the traffic is near.
    former = next((own["plane"] for own in terms.records.values()), None)
    plane = Plane(np.concatenate(filled), former)
    records = {name: own for name, own in terms.records.items() if own["plane"] == plane.centre}
    result = _fuse_on_plane(
        {
            name: replace(
                view,
                states=plane.flat_states(view.states),
                coverages=[(*span, plane.flat_coverage(seen)) for *span, seen in view.coverages],
            )
            for name, view in views.items()
        },
        {name: plane.flat_node(node) for name, node in nodes.items()},
        replace(settings, frame="cartesian"),
        terms._replace(records=records, plane=plane.centre),
    )
    offsets = {
        name: replace(
            own, pivot=own.pivot and plane.unproject(np.array([own.pivot]))[0][0].tolist()
        )
        for name, own in result.offsets.items()
    }
    return replace(result, tracks=[plane.round_track(t) for t in result.tracks], offsets=offsets)


def _fuse_on_plane(
    views: Mapping[str, NodeView],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    terms: _Terms,
) -> FusionResult:
    if settings.penalty_is_auto:
        before = next((own["penalty"] for own in terms.records.values()), None)
        parts = [view.states for view in views.values()]
        found = find_penalty(parts, before) if settings.distance == "euclidean" else None
        settings = replace(settings, penalty=found)
    if settings.method == "robust":
        return _fuse_robustly(views, nodes, settings, terms)
    problem, ids = _pose_within_limits(views, nodes, settings, terms.max_work)
    if terms.max_work is not None:
        budget = min(settings.time_budget or 1e9, workload.LONGEST_SAMPLING)
        settings = replace(settings, time_budget=budget)
    solution = solve(problem, settings)
    result = _result(views, problem, ids, solution, None, settings)
    restore_heights(result.tracks, views, settings.step)
    result.warnings[:0] = notices.about_method(problem, solution, list(nodes.values()), settings)
    return result


def _fuse_robustly(
    present: Mapping[str, NodeView],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    terms: _Terms,
) -> FusionResult:
    absent = learned.absent_partners(terms.records, list(present))
    views, nodes = (
        {**present, **dict.fromkeys(absent, _ABSENT)},
        {**nodes, **dict.fromkeys(absent, _UNDECLARED)},
    )
    problem, ids = _pose_within_limits(views, nodes, settings, terms.max_work)
    if lacks_heights(views):
        views = {name: replace(v, states=with_height(v.states)) for name, v in views.items()}
    names, parts = list(views), [view.states for view in views.values()]
    subjects, layout = subjects_of(parts), learned.Layout.of(parts, settings.distance == "iou")
    solution, details = solve_robust(
        problem,
        network.network_of(
            list(views.values()),
            list(nodes.values()),
            subjects,
            problem.scan_numbers,
            settings,
            terms.own_from,
        ),
        learned.knowledge_from(terms.records, names, parts, layout),
        network.PARAMETERS,
        settings.join_cost,
    )
    result = _result(present, problem, ids, solution, details, settings)
    offsets = offsets_by_node(details, list(present), settings.step)
    shared = {"penalty": result.penalty, "plane": terms.plane}
    return replace(
        result,
        offsets=offsets,
        warnings=notices.about_sensors(details, names, ids, subjects, offsets) + result.warnings,
        sensors=learned.summaries_of(details, list(present), settings.step),
        records={}
        if terms.own_from is None
        else learned.records_of(details, names, terms.records, shared),
    )


def _result(
    views: Mapping[str, NodeView],
    problem: Problem,
    ids: Sequence[str],
    solution: Solution,
    details: Details | None,
    settings: Settings,
) -> FusionResult:
    names, costs = list(views), solution.node_costs[: len(views)]
    tracks = tracks_of(problem, solution, details, names, ids, settings)
    describe(tracks, views, settings.step)
    used = details.used if details else used_states(problem.space, problem.samples, solution)
    return FusionResult(
        tracks,
        float(problem.objective.weights[: len(views)] @ costs),
        settings.effective_method,
        names,
        dict(zip(names, (costs ** (1 / settings.order)).tolist(), strict=True)),
        notices.about_lost_tracks(problem, solution, used, names, ids, settings),
        left_out=_left_out(views, used),
        penalty=settings.effective_penalty,
    )


def _left_out(views: Mapping[str, NodeView], used: Flags) -> dict[str, float]:
    shares, first = {}, 0
    for name, view in views.items():
        end = first + len(view.states)
        total = end - first + view.dropped
        shares[name], first = 1 - np.count_nonzero(used[first:end]) / total if total else 0.0, end
    return {name: float(share) for name, share in shares.items()}


def _pose_within_limits(
    views: Mapping[str, NodeView],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    max_work: float | None,
) -> tuple[Problem, list[str]]:
    filled, weights = fill_heights(views), np.array([nodes[name].weight for name in views])
    problem, ids = pose([filled[name] for name in views], weights, settings, max_work)
    if max_work is not None:
        workload.check_work(problem, settings, max_work)
    return problem, ids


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
