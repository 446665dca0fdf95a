"""Noticing when a node's later reports destroy what it did not mean to take back."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from trackmean.errors import quoted
from trackmean.reports.report import Report
from trackmean.reports.states import Floats, Ints, States

Notice = tuple[float, float, str]
"""The span that a warning is about, in seconds, and its text."""

RUN = 3
"""This many reports in a row that go over old ground are no single correction."""

CLOCK_STEPPED_BACK = (
    "its clock seems to have stepped back, so that new reports overwrite earlier ones; "
    "check its clock, and send the recording of a new run to a new scene"
)

_MOST_ERASED = 3
# How much nearer to a track's latest state than to the overwritten one shows that it just went on.
_NEARER = 4.0


class _Overwritten:
    """The states that were replaced, by time."""

    def __init__(self, states: States) -> None:
        self.states, self._order = states, states.times.argsort(kind="stable")
        self._times = states.times[self._order]

    def rows_under(self, report: Report) -> Ints:
        first = self._times.searchsorted(report.start)
        return self._order[first : self._times.searchsorted(report.end, side="right")]


def overwrite_notices(
    reports: Sequence[Report], known: int, lost: States, standing: States
) -> list[Notice]:
    """Of all but the `known` first of these reports, which replaced `lost` and left `standing`."""
    overwritten = _Overwritten(lost)
    gone = {*_names(lost, lost.tracks)} - {*_names(standing, standing.tracks)}
    notices = []
    for place in range(known, len(reports)):
        report = reports[place]
        if report.mode == "append" or not len(rows := overwritten.rows_under(report)):
            continue
        if _stepped_back(reports[max(place - RUN, 0) : place + 1], lost.select(rows)):
            notices.append((report.start, report.end, CLOCK_STEPPED_BACK))
        else:
            names = _names(lost, lost.tracks[rows])
            notices += [(report.start, report.end, text) for text in _erased(report, names, gone)]
    return notices


def _names(states: States, tracks: Ints) -> list[str]:
    return [states.ids[track] for track in np.unique(tracks).tolist()]


def _erased(report: Report, replaced: list[str], gone: set[str]) -> Iterator[str]:
    """A tracker that revises its history keeps most tracks, and may cut some short."""
    unrelated = len(report.states) > 0 and set(report.states.ids).isdisjoint(replaced)
    for name in [name for name in replaced if unrelated or name in gone][:_MOST_ERASED]:
        yield (
            f"a later report erased all states of track {quoted(name)} in its span; "
            "if a report holds only some of the node's objects, send it with `mode: append`"
        )


def _places(states: States, *, last: bool = False) -> dict[str, Floats]:
    """Each track's first horizontal position, or its last."""
    rows = range(len(states)) if last else reversed(range(len(states)))
    chosen = {states.tracks[row]: row for row in rows}
    return {states.ids[track]: states.positions[row, :2] for track, row in chosen.items()}


def _stepped_back(recent: Sequence[Report], overwritten: States) -> bool:
    """Whether the last of these reports carries on from the others under earlier times."""
    report = recent[-1]
    back = [later.end < earlier.start for earlier, later in pairwise(recent)]
    in_a_run = (
        back == [True] + [False] * (RUN - 1) and recent[1].end < report.start <= recent[0].end
    )
    if not (in_a_run or back[-1:] == [True]) or not len(report.states):
        return False
    old, new = _places(overwritten), _places(report.states)
    moved = {name: math.dist(new[name], old[name]) for name in new.keys() & old.keys()}
    if in_a_run:
        return not moved or any(moved.values())
    latest = _places(recent[-2].states, last=True)
    went_on = [
        moved[name] > _NEARER * math.dist(new[name], latest[name])
        for name in moved.keys() & latest.keys()
    ]
    return 2 * went_on.count(True) > len(went_on)


def merged_notices(notices: Sequence[Notice]) -> list[Notice]:
    """Each text once, over all its spans, and only the latest few about erased tracks."""
    spans: dict[str, tuple[float, float]] = {}
    for start, end, text in notices:
        first, last = spans.get(text, (start, end))
        spans[text] = min(first, start), max(last, end)
    erased = sorted(
        (text for text in spans if text != CLOCK_STEPPED_BACK), key=lambda t: spans[t][1]
    )
    surplus = set(erased[:-_MOST_ERASED])
    return [(*span, text) for text, span in spans.items() if text not in surplus]
