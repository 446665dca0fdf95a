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
        left_out=left_out_of(views, used),
        penalty=settings.effective_penalty,
    )


def left_out_of(views: Mapping[str, NodeView], used: Flags) -> dict[str, float]:
    shares, first = {}, 0
    for name, view in views.items():
        end = first + len(view.states)
        total = end - first + view.dropped
        shares[name], first = 1 - np.count_nonzero(used[first:end]) / total if total else 0.0, end
    return {name: float(share) for name, share in shares.items()}
