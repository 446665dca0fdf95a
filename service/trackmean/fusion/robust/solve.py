"""From a problem to the finished trajectories of `robust`."""

from dataclasses import dataclass, replace

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints
from trackmean.fusion.core.problem import Problem, Solution
from trackmean.fusion.core.trajectories import Trajectories, offsets_of
from trackmean.fusion.robust import cost
from trackmean.fusion.robust.draft import Draft, only_rows
from trackmean.fusion.robust.knowledge import Knowledge
from trackmean.fusion.robust.likelihood import UNKNOWN
from trackmean.fusion.robust.motion import series_of
from trackmean.fusion.robust.network import Network
from trackmean.fusion.robust.parameters import Parameters
from trackmean.fusion.robust.readings import as_given
from trackmean.fusion.robust.search import Search
from trackmean.fusion.robust.selection import select
from trackmean.fusion.robust.sensors import Sensors
from trackmean.fusion.robust.smoothing import smooth, velocities_of

_ENOUGH_TO_MEASURE = 5.0
# Smoothing takes errors to be no more lasting than this, and this much larger than measured.
_MOST_CORRELATED, _STIFFNESS = 0.85, 1.3


@dataclass(frozen=True)
class Details:
    """What `robust` knows beyond a `Solution`. Times are in scans."""

    positions: Floats
    """As in the solution, but NaN where unknown, like the variances."""
    covariances: Floats
    velocities: Floats
    support: Ints
    """Per state: how many nodes back it."""
    source_spans: Ints
    """Per source: its first and last scan."""
    used: Flags
    """Per sample state: whether it is in a fused track."""
    search: Search
    known: Knowledge


def _smoothed(search: Search, draft: Draft) -> Floats:
    sensors, states = search.sensors, draft.tracks.states.copy()
    # Roughness is taken for noise only in a node that others have shown to err.
    measured = sensors.errors[:, 0, :, 0].sum(axis=1) > _ENOUGH_TO_MEASURE
    trusted = (draft.backers > 0) & ~((draft.members >= 0) & measured).any(axis=1)
    located = sensors.readings.located
    for first in range(0, located if measured.any() else 0, 2):
        end = min(first + 2, located)
        series = series_of(
            search.seen, draft, np.minimum(sensors.correlations, _MOST_CORRELATED), first, end
        )
        series.variances[:] *= _STIFFNESS
        series.variances[trusted] *= 1e-6
        states[:, first:end] = smooth(search.habits, series)
    if sensors.readings.boxes:
        states[:, 2:] = np.maximum(states[:, 2:], draft.tracks.states[:, 2:] / 2)
    return states


def _covariances(variances: Floats, width: int) -> Floats:
    matrices = np.zeros((len(variances), width, width))
    matrices[:, range(width), range(width)] = variances[:, :width]
    if width > 1:
        matrices[:, 0, 1] = matrices[:, 1, 0] = variances[:, -1]
    return matrices


def solve_robust(
    problem: Problem, network: Network, known: Knowledge, given: Parameters, join_cost: float
) -> tuple[Solution, Details]:
    """`problem` must have a scan for every time in a hole that may be filled."""
    sensors = Sensors(given._replace(join=given.join * join_cost), problem, network, known)
    search, covered = Search(problem, sensors), problem.samples.covered
    draft, invented = search.run()
    seen, readings, width = search.seen, sensors.readings, problem.samples.tracks.states.shape[1]
    sensors.look(seen)
    chosen, hulls = select(sensors, seen, draft), sensors.own_hulls
    real = chosen.verdict.odds > 0
    groups = np.where(real, real.cumsum() - 1, -1)[chosen.draft.owners]
    draft, invented = only_rows(seen, chosen.draft, groups), invented[chosen.rows][groups >= 0]
    whole, objects, variances, states = (
        draft.tracks,
        draft.owners,
        draft.variances,
        _smoothed(search, draft),
    )
    unknown, located = variances[:, :-1] > 1e-10 * UNKNOWN, readings.located
    finite = as_given(readings, states, width)
    states[unknown], variances[:, :-1][unknown] = np.nan, np.nan
    positions = as_given(readings, states, width)
    velocities = velocities_of(whole.offsets, positions)
    if states.shape[1] > located:
        reported = states[:, located : located + width]
        velocities = np.where(np.isnan(reported), velocities, reported)
    keep = ~invented & covered[whole.scans].any(axis=1)
    members = draft.members[keep]
    tracks = Trajectories(offsets_of(np.bincount(objects[keep])), whole.scans[keep], finite[keep])
    pieces = cost.pieces_of(tracks, members, seen.owners)
    corrected = problem.samples.tracks._replace(
        states=as_given(readings, seen.tracks.states, width)
    )
    if network.unknown.any():
        at, node = np.nonzero((members >= 0) & network.unknown[members, 2])
        corrected.states[members[at, node], 2] = tracks.states[at, 2]
    costs = cost.node_costs(
        problem.space, problem.samples._replace(tracks=corrected), problem.objective, join_cost,
        tracks, members, chosen.objections()[groups >= 0][keep], pieces,
    )  # fmt: skip
    used = seen.subjects[seen.owners] >= 0
    used[members[members >= 0]] = True
    news = sensors.news | {
        "steadiness": chosen.extents.steadiness, "lives": chosen.verdict.lives, "sightings": chosen.verdict.sightings,
    }  # fmt: skip
    kept = np.exp(-network.new_share * chosen.verdict.lives[:, 1, 0] / given.memory)
    after = sensors.known.updated(news, network.new_share, kept)
    with np.errstate(invalid="ignore"):
        faded = hulls + kept[:, None] * (sensors.known.hulls - hulls)
    after = replace(
        after, hulls=np.where(np.isinf(hulls), sensors.known.hulls, np.fmax(hulls, faded))
    )
    details = Details(
        positions[keep], _covariances(variances[keep], width), velocities[keep], draft.backers[keep], pieces[:, 2:4],
        used, search, after,
    )  # fmt: skip
    return Solution(tracks, pieces[:, :2], costs), details
