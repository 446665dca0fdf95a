"""From the nodes' views on the grid to one fused picture."""

from collections.abc import Mapping, Sequence

import numpy as np

from trackmean import limits
from trackmean.errors import TooLargeError, about_node
from trackmean.fusion.objective import Objective
from trackmean.fusion.problem import Fitting, Problem, Samples, Solution
from trackmean.scenes.grid import NodeView, seconds
from trackmean.scenes.methods import solve
from trackmean.scenes.packing import number_scans, pack, space_of, unpack
from trackmean.scenes.states import Floats, Ints, check_usable, covariances_of
from trackmean.settings import NodeSettings, Settings
from trackmean.track import FusionResult, Source, Track


def fuse_views(
    views: Mapping[str, NodeView], nodes: Mapping[str, NodeSettings], settings: Settings
) -> FusionResult:
    """Every view given has a vote on the scans it covers. Fused tracks are numbered from 1."""
    names = sorted(views)
    if (total := sum(len(view.states) for view in views.values())) > limits.STATES_PER_FUSION:
        raise TooLargeError(
            f"{total:,} states on the grid are over the limit of {limits.STATES_PER_FUSION:,} "
            "for one fusion; raise `step` or fuse a shorter stretch"
        )
    if not total:
        return FusionResult([], 0.0, settings.method, names, dict.fromkeys(names, 0.0))
    for name in names:
        with about_node(name):
            check_usable(views[name].states, settings.distance)
    weights = np.array([nodes[name].weight if name in nodes else 1.0 for name in names])
    problem, ids = pose([views[name] for name in names], weights, settings)
    solution = solve(problem, settings)
    sources = [
        Source(names[n], id) for n, id in zip(problem.samples.nodes.tolist(), ids, strict=True)
    ]
    distances = solution.node_costs ** (1 / settings.order)
    return FusionResult(
        _tracks(problem, solution, sources, settings),
        float(problem.objective.weights @ solution.node_costs),
        settings.method,
        names,
        dict(zip(names, distances.tolist(), strict=True)),
    )


def pose(
    views: Sequence[NodeView], weights: Floats, settings: Settings
) -> tuple[Problem, list[str]]:
    """The problem, and the id of each of its sample tracks."""
    parts = [view.states for view in views]
    scans, ranks = number_scans(np.concatenate([part.times for part in parts]))
    tracks, owners, ids = pack(parts, ranks, settings.distance)
    covered = np.stack([view.covers(scans) for view in views], axis=1)
    # Otherwise a node that covers one scan would outweigh all others there.
    weights = weights * np.maximum(covered.mean(axis=0), 1e-12)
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


def _tracks(
    problem: Problem, solution: Solution, sources: Sequence[Source], settings: Settings
) -> list[Track]:
    fused = solution.tracks
    times = seconds(problem.scan_numbers[fused.scans], settings.step)
    positions, covariances = unpack(fused.states, settings.distance)
    used: list[list[Source]] = [[] for _ in range(fused.size)]
    for track, sample in solution.sources.tolist():
        used[track].append(sources[sample])
    starts = fused.offsets[:-1]
    tracks: list[Track] = []
    for i in np.lexsort((positions[starts, 0], fused.scans[starts])).tolist():
        rows = fused.rows(i)
        spread = None if covariances is None else covariances[rows]
        tracks.append(
            Track(len(tracks) + 1, times[rows], positions[rows], spread, sources=tuple(used[i]))
        )
    return tracks
