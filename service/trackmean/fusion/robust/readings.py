"""The nodes' states in the form that `robust` works on, and what each track shows by itself.

The first two axes are the plane. A box becomes its centre and its size, and reported velocities
become further axes. An unknown value is NaN.
"""

from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel
from trackmean.fusion.core.problem import Problem, Samples
from trackmean.fusion.core.space import IOU
from trackmean.fusion.core.trajectories import Trajectories
from trackmean.fusion.robust.network import Network

# Variance that grows by this factor per scan up to a track's end means that it saw nothing.
_COASTING = 1.15
_SAMPLED = 400


class Readings(NamedTuple):
    tracks: Trajectories
    located: int
    """How many axes are not velocities."""
    boxes: bool
    edges: Ints
    """Node n owns the states `edges[n]:edges[n + 1]`."""
    declared: Flags
    """Per node: whether `shapes` are its own covariances."""
    intervals: Floats
    """Per node: the usual scans between its updates, at least 1."""

    # Per state.
    nodes: Ints
    owners: Ints
    shapes: Floats
    """The variance on each axis, then the plane's covariance, all up to a learned factor."""
    units: Floats
    """The penalty there, as a length."""
    blurs: Floats
    """The variance that interpolation adds."""
    strides: Floats
    """(states, 2): how the object moves in one update."""
    due: Floats
    """Scans until the node's next update of the track."""
    coasting: Flags

    def sample(self, node: int) -> slice:
        """Enough of the node's states for a median."""
        first, end = self.edges[node : node + 2].tolist()
        return slice(first, end, (end - first) // _SAMPLED + 1)


@kernel
def _between_fixes(tracks: Trajectories, fixes: Floats, intervals: Floats) -> tuple[Floats, Floats]:
    """Each state's blur and stride. A chord misses an arc by half its bend times u (1 - u)."""
    offsets, scans, states = tracks
    blurs, strides = np.zeros(len(scans)), np.zeros((len(scans), 2))
    for track in range(len(offsets) - 1):
        first, last = offsets[track], offsets[track + 1] - 1
        for row in range(first, last + 1):
            low, high = max(row - 3, first), min(row + 3, last)
            dx, dy = states[high, 0] - states[low, 0], states[high, 1] - states[low, 1]
            pace = 1 / max(scans[high] - scans[low], 1)
            strides[row, 0], strides[row, 1] = (
                dx * pace * intervals[row],
                dy * pace * intervals[row],
            )
            if not len(fixes) or fixes[row, 0] <= 0.0:
                continue
            gap = fixes[row, 0] + fixes[row, 1]
            middle, span = row + int(0.5 * (fixes[row, 1] - fixes[row, 0])), int(gap + 1.0)
            low, high = max(middle - span, first), min(middle + span, last)
            middle, bend = (
                min(max(middle, first), last),
                (0.3 * pace * gap) ** 2 * (dx * dx + dy * dy),
            )
            if min(middle - low, high - middle) > 0.6 * gap:
                bend = 0.0
                for axis in range(2):
                    before = (states[middle, axis] - states[low, axis]) / (middle - low)
                    after = (states[high, axis] - states[middle, axis]) / (high - middle)
                    bend += ((after - before) * gap) ** 2
            blurs[row] = bend * (0.5 * fixes[row, 0] * fixes[row, 1] / (gap * gap)) ** 2
    return blurs, strides


@kernel
def _coasting(samples: Samples, shapes: Floats) -> Flags:
    """The states before a track's end or break through which its variance only grew."""
    offsets, scans, _ = samples.tracks
    coasting = np.zeros(len(scans), np.bool_)
    for track in range(len(offsets) - 1):
        ending = False
        for row in range(offsets[track + 1] - 1, offsets[track], -1):
            following = scans[row] + 1
            if row + 1 == offsets[track + 1] or scans[row + 1] > following:
                # A track that runs to the end of its node's reports has not ended.
                ending = (
                    following < len(samples.covered)
                    and samples.covered[following, samples.nodes[track]]
                )
            before = shapes[row - 1, 0] + shapes[row - 1, 1]
            ending = ending and shapes[row, 0] + shapes[row, 1] > _COASTING * before
            coasting[row] = ending
    return coasting


def _on_plane(values: Floats) -> Floats:
    return values if values.shape[1] > 1 else np.hstack((values, 0 * values))


def _take_covariances(covariances: Floats, edges: Ints, shapes: Floats) -> Flags:
    """Returns the nodes that gave any. Their states without one get their usual one."""
    size = covariances.shape[1]
    given = ~np.isnan(covariances[:, 0, 0])
    declared = np.diff(np.append(0, given.cumsum())[edges]) > 0
    for node in np.flatnonzero(declared).tolist():
        rows = slice(edges[node], edges[node + 1])
        own, matrices = shapes[rows], covariances[rows]
        own[:, :size] = np.einsum("nii->ni", matrices)
        if size > 1:
            own[:, -1] = (matrices[:, 0, 1] + matrices[:, 1, 0]) / 2
        else:
            own[:, 1] = own[:, 0]
        if not given[rows].all():
            own[~given[rows]] = np.median(own[given[rows]], axis=0)
    return declared


def readings_of(problem: Problem, network: Network) -> Readings:
    samples, boxes = problem.samples, problem.space.kind == IOU
    states, owners = (
        _on_plane(np.where(network.unknown, np.nan, samples.tracks.states)),
        samples.tracks.owners,
    )
    located, nodes = states.shape[1], samples.nodes[owners]
    edges = nodes.searchsorted(np.arange(len(network.weights) + 1))
    if boxes:
        states = np.hstack((states[:, :2] + states[:, 2:] / 2, states[:, 2:]))
    elif network.velocities is not None:
        states = np.hstack((states, _on_plane(network.velocities)))
    shapes = np.ones((len(states), states.shape[1] + 1))
    shapes[:, -1] = 0.0
    units, declared = np.full(len(states), network.penalty), np.zeros(len(edges) - 1, np.bool_)
    if boxes:
        shapes[:, :4] = np.tile(states[:, 2:], 2) ** 2
        units *= np.minimum(states[:, 2], states[:, 3])
    elif problem.covariances is not None:
        declared = _take_covariances(problem.covariances, edges, shapes)
    fixes = np.zeros((0, 2)) if network.fixes is None else network.fixes
    gaps, intervals = fixes[:, 0] + fixes[:, 1], np.ones(len(declared))
    for node in np.flatnonzero(np.diff(edges)).tolist() if len(fixes) else ():
        # By updates, not by scans, of which a slow track has many to each update.
        intervals[node] = 1 / np.mean(1 / np.maximum(gaps[edges[node] : edges[node + 1]], 1))
    tracks = samples.tracks._replace(states=states)
    blurs, strides = _between_fixes(tracks, fixes, intervals[nodes])
    due = fixes[:, 1].copy() if len(fixes) else np.ones(len(states))
    coasting = _coasting(samples, shapes) & declared[nodes] & (network.subjects[owners] < 0)
    return Readings(
        tracks, located, boxes, edges, declared, intervals,
        nodes, owners, shapes, units, blurs, strides, due, coasting,
    )  # fmt: skip


def as_given(readings: Readings, states: Floats, width: int) -> Floats:
    """Positions in the form of the problem's own states."""
    if readings.boxes:
        return np.hstack((states[:, :2] - states[:, 2:4] / 2, states[:, 2:4]))
    return np.ascontiguousarray(states[:, :width])
