"""A node's timeline interpolated onto the grid."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackmean.reports.gaps import GAP_IN_INTERVALS, Flags, Pace, bridges, closed
from trackmean.reports.geodesy import check_geographic, from_sphere, to_sphere
from trackmean.reports.grid import scan_spans, snap
from trackmean.reports.leaps import leap_warnings, untangle
from trackmean.reports.resampling import in_scans, resample
from trackmean.reports.sizes import check_grid_size
from trackmean.reports.states import NO_STATES, Floats, Ints, States
from trackmean.reports.strands import NEIGHBOURS
from trackmean.reports.strays import find_strays, onto_nearest_scan, stray_warnings
from trackmean.reports.timeline import Timeline
from trackmean.settings import Settings

__all__ = ["GridSize", "NodeView", "Part", "check_grid_size", "onto_grid"]

_MOST_NOTICES = 5


@dataclass(frozen=True)
class NodeView:
    """One node on the grid."""

    states: States
    """In order, with `times` in scans. The pieces of an id that was split all bear its name."""
    covered: Floats
    """(n, 2): the first and last scan of each stretch that it reported, sorted."""
    coverages: Sequence[tuple[float, float, Mapping[str, Any]]] = ()
    """From its reports: first scan, last scan and what it could see then. Sorted and disjoint."""
    dropped: int = 0
    """How many states never reached the grid: wild fixes, and those stranded between scans."""
    warnings: Sequence[str] = ()
    """They do not name the node."""
    reach: float = 0.0
    """How many seconds around its scans more of the node's states could change it."""
    off_grid: Sequence[States] = ()
    """The states behind `dropped`, with `times` in scans."""
    reuses: States = NO_STATES
    """Each state from which an id is another object's, with `times` in seconds."""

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
        coverages = [(a, min(b, last), seen) for a, b, seen in self.coverages if a <= last]
        if states is self.states and coverages == list(self.coverages):
            return self
        return replace(self, states=states, coverages=coverages)

    @cached_property
    def digest(self) -> bytes:
        """Of all that a fusion uses, but `covered`."""
        states = self.states
        begins = np.diff(states.tracks, prepend=-1) != 0
        names = [states.ids[track] for track in states.tracks[begins].tolist()]
        said: list[object] = []
        if states.described is not None:
            changes = np.flatnonzero(np.diff(states.described, prepend=-1))
            places = states.described[changes].tolist()
            said = [changes.tolist(), *(i >= 0 and states.descriptions[i] for i in places)]
        digest = hashlib.sha256(repr((names, said, list(self.coverages), self.dropped)).encode())
        values = states.positions, states.covariances, states.velocities, states.fixes
        for array in begins, states.times, *values:
            digest.update(b"-" if array is None else array.tobytes())
        return digest.digest()


class GridSize:
    """Counts views as they are made, so that no more are once they are too large for a fusion."""

    def __init__(self) -> None:
        self._states, self._weight = 0, 1

    def add(self, view: NodeView) -> None:
        self._states += len(view.states)
        self._weight = max(self._weight, view.states.weight)
        check_grid_size(self._states, self._weight)


class Part(NamedTuple):
    """The scans that a window reads. It warns only of those from `own` on."""

    first: float
    own: float
    last: float
    own_last: float = math.inf
    """Finite for a piece of a recording, which reads on beyond its own and awaits no report."""


_WHOLE = Part(-math.inf, -math.inf, math.inf)


def onto_grid(timeline: Timeline, settings: Settings, pace: Pace, part: Part = _WHOLE) -> NodeView:
    """Sort out the node's ids, and interpolate its tracks at the scans."""
    step, states = settings.step, timeline.states
    start, end = (
        (part.own - 1 + 2 * snap(step)) * step,
        (min(part.last, part.own_last) + snap(step)) * step,
    )
    notices = [text for since, until, text in timeline.warnings if until >= start and since <= end]
    view = NodeView(
        states,
        _covered(timeline.spans, pace, step),
        _coverages(timeline, pace, step, part),
        warnings=list(dict.fromkeys(notices))[:_MOST_NOTICES],
        reach=pace.gap,
    )
    if not len(states):
        return view
    if settings.frame == "wgs84":
        check_geographic(states)
        states = replace(states, positions=to_sphere(states.positions))

    found = untangle(states, settings)
    if found is not None:
        states = found.states
        view = replace(
            view,
            dropped=len(wild := found.wild.between(start, end)),
            reuses=found.splits,
            off_grid=[replace(wild, times=wild.times / step)],
            warnings=[*view.warnings, *leap_warnings(found, start, end)],
            reach=max(pace.gap, NEIGHBOURS * pace.interval),
        )
    bridged = bridges(states, settings, pace, found and found.mended)
    slow = np.flatnonzero(bridged & (np.diff(states.times) > max(pace.gap, 1.5 * step)))
    if len(slow):
        spans = np.c_[states.times[slow], states.times[slow + 1]]
        view = replace(view, covered=_covered(np.vstack((timeline.spans, spans)), pace, step))
        if pace.every_scan:
            reach = GAP_IN_INTERVALS * float(np.diff(spans).max())
            view = replace(view, reach=max(view.reach, reach))

    view = replace(view, states=replace(states, times=in_scans(states.times, step)))
    if not pace.every_scan:
        # In the service, the state that will carry a new track to a scan may be on its way.
        is_live = math.isfinite(part.last) and math.isinf(part.own_last)
        due = (timeline.spans[-1, 1] - 1.5 * pace.interval) / step if is_live else math.inf
        view, bridged = _without_strays(view, bridged, settings, part, due)
    states = resample(view.states, bridged, pace.interval / step, (part.first, part.last))
    parts = [states, *filter(len, view.off_grid)]
    if settings.frame == "wgs84":
        parts = [replace(own, positions=from_sphere(own.positions)) for own in parts]
    return replace(view, states=parts[0], off_grid=parts[1:])


def _without_strays(
    view: NodeView, bridged: Flags, settings: Settings, part: Part, due: float
) -> tuple[NodeView, Flags]:
    """Save those with an identity, and account for the others that ended before scan `due`."""
    given = view.states
    strays = find_strays(given, bridged)
    if strays is None:
        return view, bridged
    lost, scans = strays.rows & (strays.ends <= due) & (given.times <= part.last), view.covered
    states, bridged, saved = onto_nearest_scan(
        given, bridged, strays.rows, carried=settings.max_gap is None
    )
    if saved.any():
        lost &= ~saved
        held = states.times[states.times == np.rint(states.times)]
        held = held[~view.covers(held.astype(np.int64))]
        scans = closed(np.vstack((scans, np.c_[held, held])), 1)
    lost &= (given.times > part.own - 1) & (given.times <= part.own_last)
    warnings = stray_warnings(given, lost, strays, saved, settings)
    # In scans, like the states that they are a share of.
    counted = np.c_[given.tracks, np.rint(given.times)][lost]
    dropped = view.dropped + len(np.unique(counted, axis=0))
    changed = replace(view, states=states, covered=scans, dropped=dropped)
    off_grid = [*view.off_grid, given.select(lost)]
    return replace(changed, warnings=[*view.warnings, *warnings], off_grid=off_grid), bridged


def _covered(spans: Floats, pace: Pace, step: float) -> Floats:
    covered = scan_spans(closed(spans, pace.gap + snap(step) * step), step)
    return closed(covered[covered[:, 0] <= covered[:, 1]], 1)


def _coverages(
    timeline: Timeline, pace: Pace, step: float, part: Part
) -> list[tuple[float, float, Mapping[str, Any]]]:
    """A scan between two reports, which their states are interpolated to, takes the nearer's."""
    if not timeline.coverages:
        return []
    spans = np.array([each[:2] for each in timeline.coverages])
    near = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] <= pace.gap + snap(step) * step)
    spans[near, 1] = spans[near + 1, 0] = (spans[near, 1] + spans[near + 1, 0]) / 2
    scans = scan_spans(spans, step)
    scans[:-1, 1] = np.minimum(scans[:-1, 1], scans[1:, 0] - 1)
    scans[:, 0], scans[:, 1] = (
        np.maximum(scans[:, 0], part.first),
        np.minimum(scans[:, 1], part.last),
    )
    return [
        (first, last, each[2])
        for (first, last), each in zip(scans.tolist(), timeline.coverages, strict=True)
        if first <= last
    ]
