"""Unknown heights, for the methods whose kernels need finite numbers.

A state borrows the height of its nearest neighbour, so that only the other axes tell them apart.
What was borrowed is taken out of the result again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from trackmean.estimation.sources import SourceStates
from trackmean.reports.states import (
    UNKNOWN_VARIANCE,
    Floats,
    Ints,
    States,
    covariances_of,
    track_with_height,
    with_height,
)
from trackmean.reports.views import NodeView
from trackmean.settings import Distance
from trackmean.track import Track


def lacks_heights(views: Mapping[str, NodeView]) -> bool:
    """Whether the scene has heights, and some state does not know its own."""
    dimensions = {view.states.dimension for view in views.values()} - {None}
    if dimensions == {3}:
        return any(np.isnan(view.states.positions[:, 2:]).any() for view in views.values())
    return dimensions == {2, 3}


def fill_heights(views: Mapping[str, NodeView]) -> Mapping[str, NodeView]:
    """With a height for every state. The same views if none lacks one."""
    if not lacks_heights(views):
        return views
    parts = {name: with_height(v.states) for name, v in sorted(views.items()) if len(v.states)}
    every = list(parts.values())
    positions = np.concatenate([part.positions for part in every])
    changes = np.concatenate([np.diff(part.tracks, prepend=-1) != 0 for part in every])
    spreads = covariances_of(every)
    # A variance is borrowed with its height, or `jeffreys` would tell the two states apart by it.
    variances = (
        np.ones(len(positions)) if spreads is None else np.nan_to_num(spreads[:, 2, 2], nan=1)
    )
    scans = np.concatenate([part.times for part in every])
    filled = borrowed(positions, np.c_[positions[:, 2], variances], scans, changes.cumsum())
    edges = np.cumsum([len(part) for part in every])[:-1]
    return dict(views) | {
        name: replace(views[name], states=_with(states, own))
        for (name, states), own in zip(parts.items(), np.split(filled, edges), strict=True)
    }


def _with(states: States, filled: Floats) -> States:
    unknown, covariances = np.isnan(states.positions[:, 2]), states.covariances
    if covariances is not None:
        covariances, rows = covariances.copy(), unknown & ~np.isnan(covariances[:, 0, 0])
        covariances[rows, 2, :] = covariances[rows, :, 2] = 0
        covariances[rows, 2, 2] = filled[rows, 1]
    positions = np.c_[states.positions[:, :2], filled[:, 0]]
    return replace(states, positions=positions, covariances=covariances)


def borrowed(positions: Floats, values: Floats, scans: Floats, tracks: Ints) -> Floats:
    """`values` (n, k) with every row that begins with NaN filled. Rows go by track and scan."""
    values = values.copy()
    _from_neighbours(values, positions, scans)
    lacking = np.isnan(values[:, 0])
    for track in np.intersect1d(tracks[lacking], tracks[~lacking]).tolist():
        rows = slice(*tracks.searchsorted((track, track + 1)))
        known = ~lacking[rows]
        for column in values[rows].T:
            column[:] = np.interp(scans[rows], scans[rows][known], column[known])
    _from_neighbours(values, positions, scans)
    # What is left are scans in which no state has a height.
    values[np.isnan(values[:, 0])] = np.arange(values.shape[1]) > 0
    return values


def _from_neighbours(values: Floats, positions: Floats, scans: Floats) -> None:
    from scipy.spatial import KDTree  # Slow to load, and most scenes know their heights.

    known = ~np.isnan(values[:, 0])
    asking = ~known & np.isin(scans, scans[known])
    if asking.any():
        # Scans are laid further apart than any two states of one are.
        spacing = 2 * np.ptp(positions[:, :2], axis=0).max() + 1
        points = np.c_[positions[:, :2], (scans - scans.min()) * spacing]
        values[asking] = values[known][KDTree(points[known]).query(points[asking])[1]]


def restore_heights(tracks: list[Track], views: Mapping[str, NodeView], step: float) -> None:
    """Where a source borrowed its height, keep to those that know it, or to NaN if none does.

    `views` are those from before `fill_heights`.
    """
    if not lacks_heights(views):
        return
    sources = SourceStates(views, step)
    for track in tracks:
        scans, heights = sources.scans_of(track), []
        was_lent = np.zeros(len(track), np.bool_)
        for _, states, rows in sources.of(track):
            given = states.positions[rows, 2] if states.dimension == 3 else np.nan
            times, own = states.times[rows], np.full(len(track), np.nan)
            given = np.broadcast_to(given, len(times))
            _, here, there = np.intersect1d(scans, times, True, return_indices=True)
            own[here] = given[there]
            was_lent[here] |= np.isnan(own[here])
            heights.append(own)
        if was_lent.any():
            _keep_to_known(track, np.array(heights), was_lent)


def _keep_to_known(track: Track, heights: Floats, was_lent: NDArray[np.bool_]) -> None:
    known = np.isfinite(heights).sum(axis=0) > 0
    # A hole that the method bridged is as unknown as the states around it.
    stated = known | was_lent
    unknown = np.interp(track.times, track.times[stated], ~known[stated]) > 0
    track.positions = track.positions.copy()
    track.positions[was_lent & known, 2] = np.nanmedian(heights[:, was_lent & known], axis=0)
    track.positions[unknown, 2] = np.nan
    if track.velocities is not None:
        track.velocities = track.velocities.copy()
        track.velocities[unknown, 2] = np.nan
    if track.covariances is not None:
        track.covariances = track.covariances.copy()
        track.covariances[unknown, 2, :] = track.covariances[unknown, :, 2] = 0, 0, UNKNOWN_VARIANCE


def comparable(groups: Sequence[list[Track]], distance: Distance) -> Sequence[list[Track]]:
    """Tracks with and without heights in one dimension, for scoring.

    A Gaussian cannot lack an axis for some states only, so `jeffreys` does without all heights.
    """
    every = [track for group in groups for track in group]
    if not all(isinstance(track, Track) for track in every):
        return groups  # `flatten` has the words for that.
    if {track.positions.shape[1] for track in every if len(track)} == {2, 3}:
        groups = [[track_with_height(track) for track in group] for group in groups]
    if distance == "jeffreys" and any(_is_unsure(track) for group in groups for track in group):
        return [[_level(track) for track in group] for group in groups]
    return groups


def _is_unsure(track: Track) -> bool:
    return track.positions.shape[1] == 3 and bool(np.isnan(track.positions[:, 2]).any())


def _level(track: Track) -> Track:
    spread = None if track.covariances is None or not len(track) else track.covariances[:, :2, :2]
    return Track(track.id, track.times, track.positions[:, :2], spread)
