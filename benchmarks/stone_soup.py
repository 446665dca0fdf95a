"""Track-to-track fusion built from Stone Soup's own parts."""

import warnings
from collections import defaultdict
from datetime import UTC, datetime

import numpy as np
from stonesoup.dataassociator.tracktotrack import OneToOneTrackAssociator
from stonesoup.measures import Euclidean
from stonesoup.measures.multi import MeanMeasure, StateSequenceMeasure
from stonesoup.mixturereducer.gaussianmixture import CovarianceIntersection
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track as SoupTrack

from trackmean import Track

GATE = 100.0
SMALLEST_GROUP = 4


def fuse_with_stone_soup(nodes: list[list[SoupTrack]]) -> list[SoupTrack]:
    """Group tracks node by node, then merge each group that enough nodes agree on."""
    return [_intersect(group) for group in _group(nodes) if len(group) >= SMALLEST_GROUP]


def _group(nodes: list[list[SoupTrack]]) -> list[list[SoupTrack]]:
    associator = OneToOneTrackAssociator(
        measure=MeanMeasure(StateSequenceMeasure(Euclidean())), association_threshold=GATE
    )
    # A group is known by the track that founded it.
    groups: dict[SoupTrack, list[SoupTrack]] = {}
    for tracks in nodes:
        with warnings.catch_warnings():
            # Tracks that share no time are expected, and stay apart.
            warnings.filterwarnings("ignore", message="No measures are calculated")
            founders = associator.association_dict(list(groups), tracks)
        for track in tracks:
            founder = founders[track]
            groups.setdefault(track if founder is None else founder, []).append(track)
    return list(groups.values())


def _intersect(group: list[SoupTrack]) -> SoupTrack:
    states_at: dict[datetime, list[GaussianState]] = defaultdict(list)
    for track in group:
        for state in track:
            states_at[state.timestamp].append(state)
    # A vote on each time keeps one member's stray tail out of the fused track.
    needed = min(len(group) / 2, max(map(len, states_at.values())))
    return SoupTrack(
        [
            CovarianceIntersection.merge_components(*states)
            for _, states in sorted(states_at.items())
            if len(states) >= needed
        ]
    )


def to_stone_soup(track: Track) -> SoupTrack:
    """Without covariances, all states count alike."""
    count, dimension = track.positions.shape
    covariances = [np.eye(dimension)] * count if track.covariances is None else track.covariances
    return SoupTrack(
        [
            GaussianState(
                track.positions[row],
                covariances[row],
                timestamp=datetime.fromtimestamp(track.times[row], UTC),
            )
            for row in np.argsort(track.times)
        ]
    )


def from_stone_soup(track: SoupTrack) -> Track:
    times = [state.timestamp.timestamp() for state in track]
    return Track(track.id, times, [np.ravel(state.state_vector) for state in track])
