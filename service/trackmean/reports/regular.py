"""A short cut for the usual input: sound tracks, in order, with a state on nearly every scan.

It checks all nodes at once, and leaves anything else to the general path, errors included.
"""

import math
from collections.abc import Mapping, Sequence
from operator import attrgetter

import numpy as np

from trackmean import limits
from trackmean.fusion.core.trajectories import offsets_of
from trackmean.reports.checks import check_values
from trackmean.reports.gaps import Pace, slow_rhythms
from trackmean.reports.leaps import strands_of
from trackmean.reports.states import Floats, States, flatten
from trackmean.reports.views import NodeView
from trackmean.settings import Settings
from trackmean.track import Track

_ALL_TIME = np.array([[-math.inf, math.inf]])
_EVERY_SCAN = Pace(1.0, 0.0, True)


def regular_views(
    nodes: Mapping[str, Sequence[Track]], settings: Settings
) -> dict[str, NodeView] | None:
    """What the general path would make of these nodes, or None if it has to."""
    if settings.frame != "cartesian" or settings.max_gap:
        return None
    try:
        ordered = [sorted(own, key=attrgetter("id")) for own in nodes.values()]
        every = [track for own in ordered for track in own]
        states = flatten(every, covariances=settings.uses_covariances)
        check_values(states)
    except (AttributeError, ValueError):
        return None
    if len(states.ids) < len(every) or not 0 < len(states) <= limits.STATES_PER_FUSION:
        return None
    scans = states.times / settings.step
    gaps, follows = scans[1:] - scans[:-1], states.tracks[1:] == states.tracks[:-1]
    if (scans != np.rint(scans)).any() or ((gaps <= 0) & follows).any():
        return None
    firsts = offsets_of(np.array([len(own) for own in ordered]))
    edges, views = np.searchsorted(states.tracks, firsts).tolist(), {}
    skipped = np.flatnonzero((gaps > 1) & follows)
    skips = np.searchsorted(skipped, edges).tolist()
    for i, name in enumerate(nodes):
        own = _rows(states, scans, slice(firsts[i], firsts[i + 1]), slice(edges[i], edges[i + 1]))
        links = len(own) - len(own.ids)
        if len(set(own.ids)) < len(own.ids) or 2 * (skips[i + 1] - skips[i]) > links:
            return None
        views[name] = NodeView(own, _ALL_TIME)
    if strands_of(states, states.tracks, firsts, settings)[1]:
        return None
    if settings.max_gap is None and slow_rhythms(skipped, gaps, follows, _EVERY_SCAN).any():
        return None
    return views


def _rows(states: States, scans: Floats, tracks: slice, rows: slice) -> States:
    return States(
        states.ids[tracks],
        states.tracks[rows] - tracks.start,
        scans[rows],
        states.positions[rows],
        None if states.covariances is None else states.covariances[rows],
        None if states.velocities is None else states.velocities[rows],
        None if states.described is None else states.described[rows],
        states.descriptions,
    )
