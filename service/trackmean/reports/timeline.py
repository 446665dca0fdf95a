"""One node's reports merged: where they overlap, the later stands."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trackmean.reports.report import Report
from trackmean.reports.states import NO_STATES, Floats, States, join_states


@dataclass(frozen=True)
class Timeline:
    """What stands of one node's reports."""

    states: States
    spans: Floats
    """(n, 2): the reported times, sorted and disjoint."""


NO_TIMELINE = Timeline(NO_STATES, np.zeros((0, 2)))


def _outside(states: States, starts: list[float], ends: list[float]) -> States:
    """Those in none of these spans, which are sorted and disjoint."""
    span = np.searchsorted(starts, states.times, side="right") - 1
    return states.select((span < 0) | (states.times > np.array(ends)[span]))


def _add_span(starts: list[float], ends: list[float], start: float, end: float) -> None:
    first, last = bisect_left(ends, start), bisect_right(starts, end)
    if first < last:
        start, end = min(start, starts[first]), max(end, ends[last - 1])
    starts[first:last], ends[first:last] = [start], [end]


def merge_reports(
    reports: Sequence[Report], onto: Timeline = NO_TIMELINE, *, covariances: bool = True
) -> Timeline:
    """Each report replaces, over its own span, those before it and what it is merged `onto`."""
    starts: list[float] = []
    ends: list[float] = []
    parts = []
    for report in reversed(reports):
        newer = slice(bisect_left(ends, report.start), bisect_right(starts, report.end))
        replaced = newer.start < newer.stop
        parts.append(
            _outside(report.states, starts[newer], ends[newer]) if replaced else report.states
        )
        _add_span(starts, ends, report.start, report.end)
    old_starts, old_ends = onto.spans.T.tolist()
    replaced = bool(starts and old_ends) and starts[0] <= old_ends[-1]
    parts.append(_outside(onto.states, starts, ends) if replaced else onto.states)
    for start, end in zip(starts, ends, strict=True):
        _add_span(old_starts, old_ends, start, end)
    return Timeline(join_states(parts[::-1], covariances), np.array([old_starts, old_ends]).T)
