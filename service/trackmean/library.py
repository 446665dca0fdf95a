"""Fusion from Python."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from trackmean.errors import InputError, about_node
from trackmean.fusion.mean_trajectory import mean_trajectories
from trackmean.fusion.problem import Fitting, Samples
from trackmean.scenes.alignment import align
from trackmean.scenes.packing import space_of, unpack
from trackmean.scenes.recording import fuse_reports
from trackmean.scenes.report import Report, make_report
from trackmean.scenes.states import flatten
from trackmean.settings import Distance, NodeSettings, Search, Settings
from trackmean.track import FusionResult, Track

_MEAN_TOLERANCE = 1e-10


def _report(node: str, tracks: Iterable[Track], settings: Settings) -> Report:
    with about_node(node):
        if not isinstance(tracks, Iterable):
            raise InputError("must be a list of Track", field="tracks")
        states = flatten(list(tracks), covariances=settings.uses_covariances)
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
    reports = [_report(str(node), own, chosen) for node, own in tracks.items()]
    return fuse_reports(reports, nodes, chosen)


def mean_track(
    tracks: Iterable[Track],
    *,
    weights: Sequence[float] | None = None,
    cutoff: float | None = None,
    order: float = 1,
    distance: Distance = "euclidean",
    search: Search = "approximate",
    step: float | None = None,
) -> Track:
    """The track that minimises the weighted sum of `track_distance` ** order to `tracks`.

    The settings and their defaults are those of `fuse`. Times are used as they are; with `step`,
    each track is first interpolated onto that grid.
    """
    # No track can be missing here, so the penalty only has to admit the cut-off.
    settings = Settings(
        cutoff=cutoff, penalty=cutoff, order=order, distance=distance, search=search
    )
    given = list(tracks)
    if weights is not None and len(weights) != len(given):
        raise InputError(f"needs one number for each of the {len(given)} tracks", field="weights")
    shares = [1.0] * len(given) if weights is None else weights
    checked = np.array([NodeSettings(weight=share).weight for share in shares])
    aligned = align([[track] for track in given], step, distance) if given else None
    if aligned is None or not aligned.tracks.size:
        raise InputError("holds no state to take the mean of", field="tracks")
    members = np.arange(aligned.tracks.size)
    covered = np.ones((len(aligned.times), len(members)), np.bool_)
    mean = mean_trajectories(
        space_of(settings),
        Samples(aligned.tracks, members, covered),
        members[None, :].copy(),
        checked[aligned.groups],
        Fitting(_MEAN_TOLERANCE, search == "exact"),
    )
    return Track("mean", aligned.times[mean.scans], *unpack(mean.states, distance))
