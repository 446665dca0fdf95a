"""Times onto scans: the grid, and a node's timeline interpolated onto it."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from trackmean import limits
from trackmean.errors import TooLargeError
from trackmean.scenes.geodesy import check_geographic, from_sphere, to_sphere
from trackmean.scenes.report import Timeline
from trackmean.scenes.states import Floats, Ints, States
from trackmean.settings import Settings

# A time within this share of a step of a scan is at that scan.
_SNAP = 1e-3
# Bridges one missed update of a node that is off the grid, but not two.
_GAP_IN_INTERVALS = 2.5
_SLOW_SHARE = 0.1
_LONGEST_GAP_IN_SCANS = 10_000


def snap(step: float) -> float:
    """How near to a scan, in scans, counts as on it. Unix times resolve about a microsecond."""
    return max(_SNAP, 1e-6 / step)


def first_scan_from(time: float, step: float) -> int:
    return math.ceil(time / step - snap(step))


def last_scan_to(time: float, step: float) -> int:
    return math.floor(time / step + snap(step))


def scan_spans(spans: Floats, step: float) -> Floats:
    """The first and last scan in each span of time. Infinite ends stay infinite."""
    scans = spans / step
    scans[:, 0], scans[:, 1] = np.ceil(scans[:, 0] - snap(step)), np.floor(scans[:, 1] + snap(step))
    return scans


def seconds(scans: Ints, step: float) -> Floats:
    """Scan 3 of a 0.1 s grid is at 0.3, not at 0.30000000000000004."""
    rate = _whole_rate(step)
    return np.asarray(scans / rate if rate else scans * step, np.float64)


def second_of(scan: int, step: float) -> float:
    rate = _whole_rate(step)
    return float(scan / rate if rate else scan * step)


def _whole_rate(step: float) -> int | None:
    rate = 1 / step
    return round(rate) if rate >= 1 and abs(rate - round(rate)) < 1e-9 else None


def usual_interval(states: States, quantile: float = 0.5) -> float | None:
    """The typical time between one track's states, if any track has two."""
    gaps = (states.times[1:] - states.times[:-1])[states.tracks[1:] == states.tracks[:-1]]
    if not len(gaps):
        return None
    rank = int(quantile * (len(gaps) - 1))
    return float(np.partition(gaps, rank)[rank])


def gap_for_interval(interval: float | None, settings: Settings) -> float:
    """The longest gap to bridge, in seconds, for a node with this usual interval."""
    gap = settings.max_gap
    if gap is None:
        gap = max(settings.step, _GAP_IN_INTERVALS * (interval or settings.step))
    return min(gap, _LONGEST_GAP_IN_SCANS * settings.step)


def longest_gap(states: States, settings: Settings, fallback: float | None) -> float:
    """The longest gap to bridge. `fallback` is the node's interval if the states show none.

    A node that reports on every scan and skips one means it, so none of its gaps is bridged.
    """
    step = settings.step
    scans = states.times / step
    if settings.max_gap is None and np.abs(scans - np.rint(scans)).max(initial=0) <= snap(step):
        shortest = usual_interval(states, 0.25) or fallback or step
        if abs(shortest / step - 1) <= 2 * snap(step):
            return 0.0
    interval = usual_interval(states)
    return gap_for_interval(
        max(interval, _slow_interval(states, interval)) if interval else fallback, settings
    )


def _slow_interval(states: States, usual: float) -> float:
    """The usual interval of the slower tracks: AIS reports moored ships 20 times less often."""
    follows = states.tracks[1:] == states.tracks[:-1]
    gaps, tracks = np.diff(states.times)[follows], states.tracks[1:][follows]
    counts = np.bincount(tracks)
    mostly_long = np.bincount(tracks, gaps > _GAP_IN_INTERVALS * usual) > counts / 2
    slow = mostly_long & (counts >= 3)
    if slow.sum() < max(_SLOW_SHARE * np.count_nonzero(counts), 2):
        return usual
    return float(np.quantile(gaps[slow[tracks]], 0.75))


@dataclass(frozen=True)
class NodeView:
    """One node on the grid."""

    states: States
    """In order, with `times` in scans."""
    covered: Floats
    """(n, 2): the first and last scan of each stretch that it reported, sorted."""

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
        return self if states is self.states else NodeView(states, self.covered)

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
