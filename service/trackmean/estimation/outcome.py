"""From a method's solution to the result, with an account of what is not in it."""

from collections.abc import Mapping, Sequence

import numpy as np

from trackmean.estimation import notices
from trackmean.estimation.descriptions import describe
from trackmean.estimation.unpacking import tracks_of
from trackmean.fusion.core.compiled import Flags
from trackmean.fusion.core.problem import Problem, Solution
from trackmean.fusion.core.usage import used_states
from trackmean.fusion.robust.solve import Details
from trackmean.reports.views import NodeView
from trackmean.settings import Settings
from trackmean.track import FusionResult


def result_of(
    views: Mapping[str, NodeView],
    problem: Problem,
    ids: Sequence[str],
    solution: Solution,
    details: Details | None,
    settings: Settings,
    own_scans: tuple[float, float],
) -> FusionResult:
    """States outside `own_scans` are another window's or piece's to account for."""
    names, costs = list(views), solution.node_costs[: len(views)]
    tracks = tracks_of(problem, solution, details, names, ids, settings)
    describe(tracks, views, settings.step)
    used = details.used if details else used_states(problem.space, problem.samples, solution)
    scans = problem.scan_numbers
    own = ((scans >= own_scans[0]) & (scans <= own_scans[1]))[problem.samples.tracks.scans]
    edges = np.cumsum([len(view.states) for view in views.values()])
    return FusionResult(
        tracks,
        float(problem.objective.weights[: len(views)] @ costs),
        settings.effective_method,
        names,
        dict(zip(names, (costs ** (1 / settings.order)).tolist(), strict=True)),
        notices.about_lost_tracks(problem, solution, used, own, names, ids, settings),
        left_out=_left_out(views, own, own & ~used),
        penalty=settings.effective_penalty,
        shown=dict(zip(names, np.split(used, edges), strict=False)),
    )


def _left_out(views: Mapping[str, NodeView], own: Flags, missing: Flags) -> dict[str, float]:
    """The flags are for all the nodes' states: those that count, and those of them left out."""
    shares, first = {}, 0
    for name, view in views.items():
        rows, first = slice(first, first + len(view.states)), first + len(view.states)
        total, lost = (int(flags[rows].sum()) + view.dropped for flags in (own, missing))
        shares[name] = lost / max(total, 1)
    return shares
