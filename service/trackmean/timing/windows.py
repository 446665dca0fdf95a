"""Which scans a window owns and reads, and which windows a report touches."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from trackmean import limits
from trackmean.errors import TooLargeError
from trackmean.reports.gaps import gap_for_interval
from trackmean.reports.grid import first_scan_from, last_scan_to, second_of, snap
from trackmean.reports.report import Report, check_has_span
from trackmean.settings import Settings
from trackmean.timing.silences import Silence

_LONG_RUN = 100


@dataclass(frozen=True)
class Window:
    index: int
    settings: Settings

    @property
    def first(self) -> int:
        return self.index * self.settings.window

    @property
    def last(self) -> int:
        return self.first + self.settings.window - 1

    @property
    def first_read(self) -> int:
        return self.first - self.settings.lookback

    def time(self, scan: int) -> float:
        return second_of(scan, self.settings.step)

    def reads(self, reach: float = 0.0) -> tuple[float, float]:
        """The times that its result depends on, when interpolation spans up to `reach`."""
        step = self.settings.step
        reach += 2 * snap(step) * step
        return self.first_read * step - reach, self.last * step + reach

    def reads_across(self, silences: Iterable[Silence], reach: float) -> tuple[float, float]:
        """Like `reads`, and as far into the `silences` that touch it as their own reach."""
        start, end = self.reads(reach)
        first, last = self.reads()
        for since, until, longer in silences if self.settings.max_gap is None else ():
            if since <= last and until >= first:
                earliest, latest = self.reads(longer + reach)
                start = min(start, max(since - reach, earliest))
                end = max(end, min(until + reach, latest))
        return start, end


def window_at(time: float, settings: Settings) -> int:
    return last_scan_to(time, settings.step) // settings.window


def windows_over(start: float, end: float, settings: Settings) -> range:
    """The windows that own a scan from `start` to `end`."""
    first, last = first_scan_from(start, settings.step), last_scan_to(end, settings.step)
    return range(
        first // settings.window, last // settings.window + 1 if first <= last else -(2**62)
    )


def windows_covered(
    report: Report,
    reported: tuple[float, float] | None,
    interval: float | None,
    settings: Settings,
    silences: Iterable[Silence] = (),
) -> range:
    """Those with a scan in the report, or between it and a report beside it, or in `silences`.

    `reported` is how far the node's earlier reports reach either way, and `interval` its usual one.
    """
    start, end = report.start, report.end
    if reported is not None:
        (earliest, latest), reach = reported, gap_for_interval(interval, settings)
        if latest < start:
            uncovered = second_of(last_scan_to(latest, settings.step) + 1, settings.step)
            start = min(start, max(start - reach, uncovered))
        elif earliest < start:
            start -= reach
        if latest > end:
            end += reach
    if report.states.has_identity:  # Such a state goes to its nearest scan if need be.
        half = settings.step / 2
        start, end = min(start, report.start - half), max(end, report.end + half)
    for since, until, _ in silences if settings.max_gap is None else ():
        start, end = min(start, since), max(end, until)
    return windows_over(start, end, settings)


def states_per_window(reports: Iterable[Report], settings: Settings) -> dict[int, int]:
    """An empty report counts as one state, since it too is stored and read."""
    counts: dict[int, int] = {}
    for report in reports:
        first = window_at(report.start, settings)
        own = {first: max(len(report.states), 1)}
        if first != window_at(report.end, settings) and len(report.states):
            scans = np.floor(report.states.times / settings.step + snap(settings.step))
            own = Counter((scans.astype(np.int64) // settings.window).tolist())
        for window, count in own.items():
            counts[window] = counts.get(window, 0) + count
    return counts


def check_span(report: Report, settings: Settings) -> None:
    check_has_span(report)
    most = min(limits.SCANS_PER_REPORT, limits.WINDOWS_PER_REPORT * settings.window)
    if (scans := (report.end - report.start) / settings.step) > most:
        raise TooLargeError(
            f"is {scans:,.0f} scans after `start`, over the limit of {most:,}; "
            "check the times, or cut the report into shorter spans",
            field="end",
            node=report.node,
        )


def check_windows(runs: Sequence[range]) -> None:
    """Those that the reports of one table cover. Each report is within its own limit."""
    count, end = 0, -(2**63)
    for run in sorted(filter(None, runs), key=lambda run: run.start):
        count, end = count + max(run.stop - max(run.start, end), 0), max(end, run.stop)
    if count > (most := max(limits.WINDOWS_PER_TABLE, 2 * len(runs))):
        raise TooLargeError(
            f"the nodes' reports cover {count:,} windows together, over the limit of {most:,}; "
            "check the times, or send the table in parts"
        )


def joined_where_long(
    spans: Mapping[range, tuple[float, float]],
) -> list[tuple[range, tuple[float, float]]]:
    """Runs of windows with their times. Long ones that overlap become one, to be marked once."""
    joined: list[tuple[range, tuple[float, float]]] = []
    long = sorted((run for run in spans if len(run) > _LONG_RUN), key=lambda run: run.start)
    for run in long:
        start, end = spans[run]
        if joined and run.start < joined[-1][0].stop:
            before, (earlier, later) = joined.pop()
            whole = range(before.start, max(before.stop, run.stop))
            joined.append((whole, (min(start, earlier), max(end, later))))
        else:
            joined.append((run, (start, end)))
    # The short ones last, so that a window which is in both is urgent.
    return joined + [(run, span) for run, span in spans.items() if len(run) <= _LONG_RUN]
