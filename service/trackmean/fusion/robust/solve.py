"""From a problem to the finished trajectories of `robust`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints
from trackmean.fusion.core.problem import Problem, Solution
from trackmean.fusion.core.space import IOU
from trackmean.fusion.robust import calibration, cost
from trackmean.fusion.robust.blending import blend
from trackmean.fusion.robust.draft import Draft, bridge, keep_rows
from trackmean.fusion.robust.regions import Region
from trackmean.fusion.robust.search import RobustSearch
from trackmean.fusion.robust.smoothing import smooth, velocities_of
from trackmean.fusion.robust.tuning import Tuning

# Declared covariances are taken at their word until the errors' variance is this many times theirs.
_OVERCONFIDENT = 2.0


@dataclass(frozen=True)
class Details:
    """What `robust` knows beyond a `Solution`. Times are in scans."""

    covariances: Floats
    velocities: Floats
    support: Ints
    """Per state: how many nodes back it."""
    source_spans: Ints
    """Per source: its first and last scan."""
    offsets: calibration.Offsets


def _polish(search: RobustSearch, draft: Draft) -> tuple[Draft, Floats]:
    """Blend and smooth. Returns the states' covariances too."""
    states, size = search.samples.tracks.states, draft.tracks.states.shape[1]
    sums = search.residuals(draft)
    noise = calibration.noise_of(sums, search.scale)
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = noise * sums.states / sums.declared
    stretch = np.where(np.isfinite(excess), np.maximum(excess / _OVERCONFIDENT, 1.0), 1.0)
    given = search.problem.covariances
    given = np.zeros((0, size, size)) if given is None else given
    blended = blend(
        draft.members, draft.tracks.states, states, given, stretch, noise, search.weights
    )
    unbacked = np.isnan(blended.states[:, 0])
    bridge(blended.states)
    bridge(blended.covariances)
    covariances = blended.covariances.reshape(-1, size, size)
    covariances[unbacked] *= 1.0 + _scans_from_backed(unbacked)[unbacked, None, None]
    tracks = draft.tracks._replace(states=blended.states)
    smoothed = smooth(tracks, blended.halves, np.einsum("nii->n", covariances))
    if search.space.kind == IOU:
        smoothed[:, 2:] = np.maximum(smoothed[:, 2:], blended.states[:, 2:] / 2)
    return draft._replace(tracks=tracks._replace(states=smoothed)), covariances


def _neighbours(unbacked: Flags) -> tuple[Ints, Ints]:
    """The nearest backed row at or before each row, and at or after it."""
    rows = np.arange(len(unbacked))
    before = np.maximum.accumulate(np.where(unbacked, 0, rows))
    return before, np.minimum.accumulate(np.where(unbacked, len(rows), rows)[::-1])[::-1]


def _scans_from_backed(unbacked: Flags) -> Ints:
    (before, after), rows = _neighbours(unbacked), np.arange(len(unbacked))
    return np.asarray(np.minimum(rows - before, after - rows))


def solve_robust(
    problem: Problem, weights: Floats, regions: Sequence[Region | None], tuning: Tuning
) -> tuple[Solution, Details]:
    """`problem` must have a scan for every time in a hole that may be filled."""
    search = RobustSearch(problem, weights, regions, tuning)
    draft, covariances = _polish(search, search.run())
    velocities = velocities_of(draft.tracks.offsets, draft.tracks.states)
    backing = draft.members >= 0
    objections, support = search.objections(draft, backing), backing.sum(axis=1)
    before, after = _neighbours(support == 0)
    covered = problem.samples.covered[draft.tracks.scans].any(axis=1)
    keep = (after - before - 1 <= tuning.longest_hole) & covered
    tracks, members, _ = keep_rows(draft, keep)
    pieces = cost.pieces_of(tracks, members, search.track_of)
    costs = cost.node_costs(
        problem.space, search.samples, problem.objective, tuning.join,
        tracks, members, objections[keep], pieces,
    )  # fmt: skip
    details = Details(
        covariances[keep], velocities[keep], support[keep], pieces[:, 2:4], search.offsets
    )
    return Solution(tracks, pieces[:, :2], costs), details
