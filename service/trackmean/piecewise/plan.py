"""Where to cut a recording, from how many states each scan will have."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trackmean import limits
from trackmean.piecewise.shelf import Shelf
from trackmean.reports.gaps import Pace, bridges
from trackmean.reports.geodesy import to_sphere
from trackmean.reports.report import Report
from trackmean.reports.resampling import in_scans
from trackmean.reports.states import Floats, Ints
from trackmean.settings import Settings

MOST_INTERPOLATED = 20
"""`step: auto` may make this many states on the grid of each that was reported."""
_BYTES_PER_PIECE = 170e6
# Measured peaks, for each state that is read and each that is on the grid.
_BYTES_PER_ROW, _BYTES_PER_STATE, _BYTES_PER_ROBUST_STATE = 150, 300, 1200
_MARGIN = 0.1
"""Of a piece's own load, on each side."""


class Census(NamedTuple):
    """From each of the `scans` on, a scan has so many more states: on the grid, and as read."""

    scans: Ints
    changes: Floats
    """(scans, 2)"""

    @classmethod
    def of(cls, parts: Iterable["Census"]) -> "Census":
        every = [Census(np.zeros(0, np.int64), np.zeros((0, 2))), *parts]
        scans, places = np.unique(np.concatenate([p.scans for p in every]), return_inverse=True)
        changes = np.concatenate([part.changes for part in every]).T
        return cls(
            scans, np.column_stack([np.bincount(places, own, len(scans)) for own in changes])
        )

    def totals(self) -> Floats:
        """(scans, 2): how many there are before each of the `scans`."""
        between = self.changes.cumsum(axis=0)[:-1] * np.diff(self.scans)[:, None]
        return np.vstack((np.zeros(2), between.cumsum(axis=0)))

    @property
    def states(self) -> int:
        return int(self.totals()[-1, 0])


def census_of(shelf: Shelf, settings: Settings, pace: Pace, on_earth: bool) -> Census:
    """It counts what interpolation would make, without making it."""
    parts = []
    for number, states in enumerate(shelf.blocks()):
        if on_earth:
            states = replace(states, positions=to_sphere(states.positions))
        bridged, at = bridges(states, settings, pace), in_scans(states.times, settings.step)
        firsts, ends = (
            np.ceil(at[np.append(True, ~bridged)]),
            at[np.append(~bridged, True)] // 1 + 1,
        )
        again = int(number > 0)
        firsts[0] += again * (firsts[0] == at[0])
        read, counts = np.unique(np.rint(at[again:]), return_counts=True)
        ones, rows = np.c_[np.ones(len(firsts)), np.zeros(len(firsts))], np.c_[0 * counts, counts]
        scans = np.concatenate((firsts, ends, read, read + 1)).astype(np.int64)
        parts.append(Census.of([Census(scans, np.vstack((ones, -ones, rows, -rows)))]))
    return Census.of(parts)


@dataclass(frozen=True)
class Piece:
    """It gives the scans from `first` to `last`, and reads a margin around them."""

    number: int
    first_read: int
    first: int
    last: int
    last_read: int
    share: float
    """Of the whole recording's work."""


def _loads(census: Census, settings: Settings, weight: int) -> Floats:
    """The bytes that it takes to fuse all that is before each of the census's scans."""
    per_state = _BYTES_PER_ROBUST_STATE if settings.method == "robust" else _BYTES_PER_STATE
    return np.asarray(census.totals() @ [per_state, _BYTES_PER_ROW] * weight)


def is_plainly_short(reports: Sequence[Report], settings: Settings) -> bool:
    """Whether it fits in one piece even if every gap in every track is interpolated over."""
    spans: dict[tuple[str, str], tuple[float, float]] = {}
    for report in reports:
        states = report.states
        firsts = np.flatnonzero(np.diff(states.tracks, prepend=-1))
        times = states.times[firsts].tolist(), np.maximum.reduceat(states.times, firsts).tolist()
        for track, first, last in zip(states.tracks[firsts].tolist(), *times, strict=True):
            before = spans.get(key := (report.node, states.ids[track]), (first, last))
            spans[key] = min(first, before[0]), max(last, before[1])
    most = sum(len(report.states) for report in reports)
    if settings.step_is_auto:
        most *= MOST_INTERPOLATED
    else:
        most += int(sum(last - first for first, last in spans.values()) / settings.step)
    return most <= min(limits.STATES_PER_FUSION, limits.machine_memory() / _BYTES_PER_ROBUST_STATE)


def may_fit(census: Census, settings: Settings, weight: int) -> bool:
    """In one piece. The census is not exact, so one that is barely too large is worth a try."""
    few = census.states * weight <= 1.02 * limits.STATES_PER_FUSION
    return few and _loads(census, settings, weight)[-1] <= limits.machine_memory()


def cut(census: Census, settings: Settings, weight: int, seconds: float | None) -> list[Piece]:
    """Into pieces of so many `seconds`, or else of as much as a core should hold at once."""
    if not len(census.scans):
        return []
    # From the first scan, since Unix times on a fine grid leave a float few digits.
    origin, scans = int(census.scans[0]), (census.scans - census.scans[0]).astype(np.float64)
    loads, end = _loads(census, settings, weight), int(scans[-1])
    margin = max(settings.lookback, math.ceil((settings.confirm or 0) / settings.step))

    def load_before(scan: float) -> float:
        return float(np.interp(scan, scans, loads))

    def scan_with(load: float) -> int:
        return round(float(np.interp(load, loads, scans)))

    edges = [0]
    while (first := edges[-1]) < end:
        before = load_before(first)
        if seconds is not None:
            # Scans without a state belong to the next piece that has one.
            busy = max(int(scans[loads.searchsorted(before, "right") - 1]), first)
            edges.append(busy + max(round(seconds / settings.step), 1))
            continue
        behind = max(before - load_before(first - margin), _MARGIN * _BYTES_PER_PIECE * bool(first))
        reach = scan_with(before - behind + _BYTES_PER_PIECE)
        wide = scan_with(before - behind + (1 - _MARGIN) * _BYTES_PER_PIECE)
        # However crowded it is, the margins are no more than two thirds of the work.
        edges.append(
            end if reach >= end else max(min(reach - margin, wide), first + max(margin, 1))
        )
    # Offsets of the nodes' clocks may move a state a little beyond what was counted.
    edges[0], edges[-1] = -margin, end + margin
    pieces = []
    for number, (first, stop) in enumerate(pairwise(edges)):
        before, after = load_before(first), load_before(stop)
        # A stretch of nothing but false tracks needs real ones to be judged beside.
        spare = _MARGIN * max(after - before, loads[-1] / (len(edges) - 1))
        low = min(first - margin, scan_with(before - spare))
        high = max(stop + margin, scan_with(after + spare))
        bounds = (origin + scan for scan in (low, first, stop - 1, high - 1))
        pieces.append(Piece(number, *bounds, share=(after - before) / float(loads[-1])))  # type: ignore[misc]
    return pieces
