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
from trackmean.reports.states import States, flatten
from trackmean.reports.views import NodeView
from trackmean.settings import Settings
from trackmean.track import Track

_ALL_TIME = np.array([[-math.inf, math.inf]])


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
    skips = np.searchsorted(np.flatnonzero((gaps > 1) & follows), edges).tolist()
    for i, name in enumerate(nodes):
        ids, rows = states.ids[firsts[i] : firsts[i + 1]], slice(edges[i], edges[i + 1])
        if len(set(ids)) < len(ids) or 2 * (skips[i + 1] - skips[i]) > rows.stop - rows.start - len(
            ids
        ):
            return None
        spreads = None if states.covariances is None else states.covariances[rows]
        own = States(
            ids, states.tracks[rows] - firsts[i], scans[rows], states.positions[rows], spreads
        )
        views[name] = NodeView(own, _ALL_TIME)
    return views
