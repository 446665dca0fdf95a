"""Fusion from Python."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from trackmean.errors import InputError, about_node
from trackmean.fusion.mean_trajectory import mean_trajectories
from trackmean.fusion.problem import Samples
from trackmean.scenes.alignment import align
from trackmean.scenes.recording import fuse_reports
from trackmean.scenes.report import Report, make_report
from trackmean.scenes.states import flatten
from trackmean.scoring import space_for
from trackmean.settings import NodeSettings, Settings
from trackmean.track import FusionResult, Track

_MEAN_TOLERANCE = 1e-10


def _report(node: str, tracks: Iterable[Track]) -> Report:
    with about_node(node):
        if not isinstance(tracks, Iterable):
            raise InputError("must be a list of Track", field="tracks")
        states = flatten(list(tracks), covariances=False)
    return replace(make_report(node, states), start=-math.inf, end=math.inf)


def fuse(
    tracks: Mapping[str, Iterable[Track]],
    *,
    weights: Mapping[str, float] | None = None,
    **settings: object,
) -> FusionResult:
    """The set of tracks that minimises the weighted sum over nodes of OSPA(2) ** order.

    `tracks` maps each node's name to its tracks; a node with none votes for an empty picture.
    Tracks are interpolated onto a grid of `step` seconds. Any scene setting can be given by name:
    `penalty`, `cutoff` and `order` are the paper's p, c and r. A node's weight defaults to 1.
    """
    if not isinstance(tracks, Mapping):
        raise InputError("must map each node's name to its list of Track", field="tracks")
    nodes = {}
    for node, weight in (weights or {}).items():
        if node not in tracks:
            raise InputError("names a node that is not in `tracks`", field="weights", node=node)
        nodes[str(node)] = NodeSettings(weight=weight)
    chosen = Settings.parse(settings)
    return fuse_reports([_report(str(node), own) for node, own in tracks.items()], nodes, chosen)


def mean_track(
    tracks: Iterable[Track],
    *,
    weights: Sequence[float] | None = None,
    cutoff: float = 100 * math.sqrt(2),
    order: float = 1,
    step: float | None = None,
) -> Track:
    """The track that minimises the weighted sum of `track_distance` ** order to `tracks`.

    Times are used as they are; with `step`, each track is first interpolated onto that grid.
    """
    space, given = space_for(cutoff, order), list(tracks)
    if weights is not None and len(weights) != len(given):
        raise InputError(f"needs one number for each of the {len(given)} tracks", field="weights")
    shares = [1.0] * len(given) if weights is None else weights
    checked = np.array([NodeSettings(weight=share).weight for share in shares])
    aligned = align([[track] for track in given], step) if given else None
    if aligned is None or not aligned.tracks.size:
        raise InputError("holds no state to take the mean of", field="tracks")
    members = np.arange(aligned.tracks.size)
    covered = np.ones((len(aligned.times), len(members)), np.bool_)
    samples = Samples(aligned.tracks, members, covered)
    mean = mean_trajectories(
        space, samples, members[None, :].copy(), checked[aligned.groups], _MEAN_TOLERANCE
    )
    return Track("mean", aligned.times[mean.scans], mean.states)
