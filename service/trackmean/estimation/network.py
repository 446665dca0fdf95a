"""What `robust` needs beyond the other methods: regions, and scans for the holes it fills."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trackmean.fusion.core.problem import Problem, Solution
from trackmean.fusion.core.trajectories import offsets_of
from trackmean.fusion.robust.regions import Polygon, Region, Sector
from trackmean.fusion.robust.solve import Details, solve_robust
from trackmean.fusion.robust.tuning import Tuning
from trackmean.reports.states import Ints
from trackmean.settings import NodeSettings, Settings

TUNING = Tuning()


def with_empty_scans(scans: Ints, ranks: Ints) -> tuple[Ints, Ints]:
    """Put back the scans without states, but no more in a row than shows a hole to be too long."""
    runs = np.minimum(np.diff(scans, append=scans[-1] + 1), TUNING.longest_hole + 2)
    starts = offsets_of(runs)
    return np.arange(starts[-1]) + (scans - starts[:-1]).repeat(runs), starts[ranks]


def region_of(coverage: Mapping[str, Any] | None) -> Region | None:
    if coverage is None:
        return None
    if "polygon" in coverage:
        return Polygon(np.array(coverage["polygon"]))
    return Sector(**coverage)


def solve(
    problem: Problem, nodes: Sequence[NodeSettings], settings: Settings
) -> tuple[Solution, Details]:
    weights = np.array([node.weight for node in nodes])
    regions = [region_of(node.coverage) for node in nodes]
    return solve_robust(problem, weights, regions, TUNING._replace(join=settings.join_cost))
