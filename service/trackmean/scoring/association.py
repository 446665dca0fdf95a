"""Which true object each track follows, scan by scan."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from trackmean.fusion.core.trajectories import Trajectories
from trackmean.reports.states import Floats, Ints

# A pair from the scan before counts this share of its distance. At 1, noise would change ids
# wherever objects pass each other; at 0, a swap between objects within the gate would not show.
_STANDING_SHARE = 0.25
# A track takes up no object that is this many times as far as its nearest, or a duplicate would
# pass for the track of a missed neighbour.
_FURTHEST_RATIO = 4.0
# SciPy's sparse solver can loop on costs that differ by a rounding error, so it gets whole ones.
_COST_LEVELS = 1e6


class Associations(NamedTuple):
    """One entry for each state of a track that follows an object."""

    scans: Ints
    tracks: Ints
    objects: Ints
    errors: Floats
    """The distance between the positions, or between the centres of boxes."""


def associate(tracks: Trajectories, truth: Trajectories, gate: float, boxes: bool) -> Associations:
    """Pair tracks with objects that are nearer than `gate`: in 1 - IoU for `boxes`.

    Each scan is paired one to one at the least total distance, where a track left over costs
    `gate`. Such a track then duplicates the nearest object in its gate, if there is one.
    """
    track_of, object_of = tracks.owners, truth.owners
    partners = np.full(len(tracks.scans), -1)
    followed = np.full(tracks.size, -1)
    count = 1 + max(tracks.scans.max(initial=-1), truth.scans.max(initial=-1))
    for own, real in zip(_rows_by_scan(tracks, count), _rows_by_scan(truth, count), strict=True):
        if not len(own) or not len(real):
            continue
        first, second, distances = _gated(tracks.states[own], truth.states[real], gate, boxes)
        standing = followed[track_of[own[first]]] == object_of[real[second]]
        costs = np.where(standing, _STANDING_SHARE * distances, distances)
        kept = standing | _is_near_enough(first, distances)
        first, second = _chosen(first[kept], second[kept], costs[kept], gate)
        partners[own[first]] = real[second]
        followed[track_of[own]] = -1
        followed[track_of[own[first]]] = object_of[real[second]]
    rows = np.flatnonzero(partners >= 0)
    states, true_states = tracks.states[rows], truth.states[partners[rows]]
    if boxes and len(rows):
        states, true_states = _centres(states), _centres(true_states)
    errors = _apart(states, true_states)
    return Associations(tracks.scans[rows], track_of[rows], object_of[partners[rows]], errors)


def _rows_by_scan(trajectories: Trajectories, count: int) -> Iterator[Ints]:
    order = trajectories.scans.argsort(kind="stable")
    edges = trajectories.scans[order].searchsorted(np.arange(count + 1)).tolist()
    return (order[start:end] for start, end in pairwise(edges))


def _gated(own: Floats, real: Floats, gate: float, boxes: bool) -> tuple[Ints, Ints, Floats]:
    """The pairs of one scan's states that are within the gate, and their distances."""
    if boxes:
        reach = max(np.hypot(*side[:, 2:].T).max() for side in (own, real))
        points = _centres(own), _centres(real)
    else:
        # Without the height, which may be unknown, no pair is further apart than with it.
        axes = 2 if own.shape[1] == 3 else own.shape[1]
        reach, points = gate, (own[:, :axes], real[:, :axes])
    near = KDTree(points[0]).sparse_distance_matrix(KDTree(points[1]), reach, output_type="ndarray")
    first, second = near["i"], near["j"]
    distances = (_unshared if boxes else _apart)(own[first], real[second])
    inside = distances < gate
    return first[inside], second[inside], distances[inside]


def _is_near_enough(first: Ints, distances: Floats) -> NDArray[np.bool_]:
    nearest = np.full(first.max(initial=0) + 1, np.inf)
    np.minimum.at(nearest, first, distances)
    return distances <= _FURTHEST_RATIO * nearest[first]


def _chosen(first: Ints, second: Ints, costs: Floats, gate: float) -> tuple[Ints, Ints]:
    """One of the pairs for each track that has any."""
    order = np.lexsort((second, costs, first))
    nearest = order[np.diff(first[order], prepend=-1) > 0]
    tracks, objects = first[nearest], second[nearest]
    if len(contested := np.flatnonzero(np.bincount(objects) > 1)):
        # The solver's time grows with the square of its rows, so it gets only those in doubt.
        linked = _linked_to(contested, first, second)
        rivals, rows = np.unique(tracks.searchsorted(first[linked]), return_inverse=True)
        matched = _one_to_one(rows, second[linked], costs[linked], gate)
        objects[rivals[matched >= 0]] = matched[matched >= 0]
    return tracks, objects


def _linked_to(objects: Ints, first: Ints, second: Ints) -> Ints:
    """The pairs from which a chain of pairs leads to one of these objects."""
    tracks = first + second.max() + 1
    size = int(tracks.max()) + 1
    graph = csr_array((np.ones(len(first)), (tracks, second)), shape=(size, size))
    _, groups = connected_components(graph, directed=False)
    return np.flatnonzero(np.isin(groups[second], groups[objects]))


def _one_to_one(rows: Ints, columns: Ints, costs: Floats, left_over: float) -> Ints:
    """Each row's column at the least total cost, or -1 where it is left over."""
    height, width, unit = int(rows.max()) + 1, int(columns.max()) + 1, costs.max() or left_over
    each = np.arange(height)
    # Beyond the cost of all pairs together, a dearer left-over changes nothing.
    shares = np.r_[costs / unit, np.full(height, min(left_over / unit, height + 1))]
    weights = 1 + np.rint(_COST_LEVELS * shares)  # A weight of 0 would be no edge.
    places = np.r_[rows, each].astype(np.int32), np.r_[columns, width + each].astype(np.int32)
    _, matched = min_weight_full_bipartite_matching(csr_array((weights, places)))
    return np.where(matched < width, matched, -1)


def _apart(first: Floats, second: Floats) -> Floats:
    """A height counts where both know it."""
    return np.asarray(np.sqrt(np.nansum((first - second) ** 2, axis=1)))


def _centres(boxes: Floats) -> Floats:
    return boxes[:, :2] + boxes[:, 2:] / 2


def _unshared(first: Floats, second: Floats) -> Floats:
    """1 - IoU."""
    ends = np.minimum(first[:, :2] + first[:, 2:], second[:, :2] + second[:, 2:])
    shared = np.maximum(ends - np.maximum(first[:, :2], second[:, :2]), 0).prod(axis=1)
    union = first[:, 2:].prod(axis=1) + second[:, 2:].prod(axis=1) - shared
    return np.asarray(np.maximum(1 - shared / union, 0))
