"""A node's timeline interpolated onto the grid."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackmean import limits
from trackmean.errors import TooLargeError
from trackmean.reports.geodesy import check_geographic, from_sphere, to_sphere
from trackmean.reports.grid import scan_spans, snap
from trackmean.reports.states import Floats, Ints, States
from trackmean.reports.timeline import Timeline
from trackmean.settings import Settings


@dataclass(frozen=True)
class NodeView:
    """One node on the grid."""

    states: States
    """In order, with `times` in scans."""
    covered: Floats
    """(n, 2): the first and last scan of each stretch that it reported, sorted."""
    coverages: Sequence[tuple[float, float, Mapping[str, Any]]] = ()
    """From its reports: first scan, last scan and what it could see then. Sorted and disjoint."""

    def covers(self, scans: Ints) -> NDArray[np.bool_]:
        if not len(self.covered):
            return np.zeros(len(scans), np.bool_)
        if len(self.covered) == 1:
            ((first, last),) = self.covered.tolist()
            return np.asarray((scans >= first) & (scans <= last))
        stretch = np.searchsorted(self.covered[:, 0], scans, side="right") - 1
        return np.asarray((stretch >= 0) & (scans <= self.covered[stretch, 1]))

    def until(self, last: int) -> "NodeView":
        states = self.states.between(-math.inf, last)
        return self if states is self.states else replace(self, states=states)

    @cached_property
    def digest(self) -> bytes:
        """Of its states."""
        states = self.states
        digest = hashlib.sha256(repr(states.ids).encode())
        for array in states.tracks, states.times, states.positions, states.covariances:
            digest.update(b"" if array is None else array.tobytes())
        return digest.digest()


def _closed(spans: Floats, longest: float) -> Floats:
    """With every gap of up to `longest` between the spans closed."""
    if len(spans) < 2:
        return spans
    apart = (spans[1:, 0] - spans[:-1, 1] > longest).nonzero()[0]
    closed = np.empty((len(apart) + 1, 2))
    closed[0, 0], closed[1:, 0] = spans[0, 0], spans[apart + 1, 0]
    closed[-1, 1], closed[:-1, 1] = spans[-1, 1], spans[apart, 1]
    return closed


def onto_grid(
    timeline: Timeline, settings: Settings, gap: float, scans: tuple[int, int] | None = None
) -> NodeView:
    """Interpolate over gaps of up to `gap` seconds, at the given first to last scans or at all."""
    step, states = settings.step, timeline.states
    covered = scan_spans(_closed(timeline.spans, gap + snap(step) * step), step)
    covered = _closed(covered[covered[:, 0] <= covered[:, 1]], 1)
    if settings.frame == "cartesian" or not len(states):
        return NodeView(resample(states, step, gap, scans), covered)
    check_geographic(states)
    states = resample(replace(states, positions=to_sphere(states.positions)), step, gap, scans)
    return NodeView(replace(states, positions=from_sphere(states.positions)), covered)


def check_grid_size(states: int) -> None:
    if states > limits.STATES_PER_FUSION:
        raise TooLargeError(
            f"{states:,} states on the grid are over the limit of {limits.STATES_PER_FUSION:,} "
            "for one fusion; raise `step`, lower `max_gap`, or fuse a shorter stretch"
        )


def resample(states: States, step: float, gap: float, scans: tuple[int, int] | None) -> States:
    if not len(states):
        return states
    at = states.times / step
    nearest = np.rint(at)
    if gap == 0 and (at == nearest).all():
        on_grid = States(states.ids, states.tracks, at, states.positions, states.covariances)
        return on_grid if scans is None else on_grid.between(*scans)
    at = np.where(np.abs(at - nearest) <= snap(step), nearest, at)
    # Each state gives the scans from its own time up to, but without, the next state's.
    first = np.ceil(at)
    end = np.floor(at) + 1
    follows, length = states.tracks[1:] == states.tracks[:-1], at[1:] - at[:-1]
    bridged = follows & (length <= gap / step + snap(step))
    end[:-1] = np.where(bridged, first[1:], end[:-1])
    if scans is not None:
        first, end = np.maximum(first, scans[0]), np.minimum(end, scans[1] + 1)
    counts = np.maximum(end - first, 0).astype(np.int64)
    total = int(counts.sum())
    check_grid_size(total)
    if total == len(at) and (counts == 1).all() and (first == at).all():
        return States(states.ids, states.tracks, at, states.positions, states.covariances)
    before = np.arange(len(at)).repeat(counts)
    wanted = first[before] + np.arange(total) - (counts.cumsum() - counts)[before]
    after = before + (wanted > at[before])
    share = (wanted - at[before]) / np.maximum(at[after] - at[before], 1e-300)

    def blend(values: Floats) -> Floats:
        low, high = values.take(before, axis=0), values.take(after, axis=0)
        return np.asarray(low + share.reshape(-1, *[1] * (values.ndim - 1)) * (high - low))

    covariances = None if states.covariances is None else blend(states.covariances)
    return States(states.ids, states.tracks[before], wanted, blend(states.positions), covariances)
