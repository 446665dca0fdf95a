"""A window's reports, put on the grid node by node. What has not changed is not done again."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Connection

from trackmean.errors import quoted
from trackmean.reports.gaps import longest_gap
from trackmean.reports.report import Report
from trackmean.reports.timeline import NO_TIMELINE, merge_reports
from trackmean.reports.views import NodeView, onto_grid
from trackmean.store import reports
from trackmean.store.catalog import Scene
from trackmean.store.reports import Header
from trackmean.timing.readiness import Arrivals
from trackmean.timing.windows import Window


@dataclass(frozen=True)
class NodeInput:
    view: NodeView
    arrivals: Arrivals
    gap: float
    warnings: list[str]


class _NodeReports:
    """One node's reports to one window. A newer report is merged onto the others as they stand."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._reports: list[tuple[Header, Report]] = []
        self._made: tuple[float | None, NodeInput] | None = None
        self._start_over()

    def _start_over(self) -> None:
        self._merged, self._timeline = 0, NO_TIMELINE
        self._warnings: list[str] = []
        self._arrivals = Arrivals(np.zeros(0), np.zeros(0))

    def add(self, header: Header, report: Report) -> None:
        if self._merged and header.issued < self._reports[self._merged - 1][0].issued:
            self._start_over()
        self._reports.append((header, report))
        self._made = None

    def input(self, interval: float | None) -> NodeInput:
        if self._made is None or self._made[0] != interval:
            self._merge()
            self._made = interval, self._on_grid(interval)
        return self._made[1]

    def _merge(self) -> None:
        window = self._window
        new = sorted(self._reports[self._merged :], key=lambda pair: (pair[0].issued, pair[0].id))
        newer = [report for _, report in new]
        covariances = window.settings.uses_covariances
        self._timeline = merge_reports(newer, self._timeline, covariances=covariances)
        self._reports[self._merged :], self._merged = new, len(self._reports)
        self._arrivals = Arrivals(
            np.concatenate((self._arrivals.ends, [header.end for header, _ in new])),
            np.concatenate((self._arrivals.arrived, [header.arrived for header, _ in new])),
        )
        start, end = window.time(window.first), window.reads()[1]
        self._warnings = self._warnings + [
            f"node {quoted(report.node)}: {text}"
            for report in newer
            for text in report.warnings
            if report.end >= start and report.start <= end
        ]

    def _on_grid(self, interval: float | None) -> NodeInput:
        window, states = self._window, self._timeline.states
        # The gap comes from the window's own states alone, so that it does not depend on how far
        # the reports that hold them happen to extend.
        gap = longest_gap(states.between(*window.reads()), window.settings, interval)
        timeline = replace(self._timeline, states=states.between(*window.reads(gap)))
        view = onto_grid(timeline, window.settings, gap, (window.first_read, window.last))
        return NodeInput(view, self._arrivals, gap, self._warnings)


class InputCache:
    """For one scene. It holds the reports of the window read last, which the next mostly shares."""

    def __init__(self) -> None:
        self._place: tuple[Window, tuple[float, float]] | None = None
        self._reports: dict[int, Report] = {}
        self._nodes: dict[str, _NodeReports] = {}

    def load(
        self,
        connection: Connection,
        scene: Scene,
        window: Window,
        reads: tuple[float, float],
        last_report: int,
    ) -> None:
        """Catch up with the reports in `reads`, up to the one with the id `last_report`."""
        decoded, after = self._reports, next(reversed(self._reports), 0)
        # Ids only rise, so an equal count means that none of the known reports was deleted.
        goes_on = (
            self._place == (window, reads)
            and after <= last_report
            and reports.count_reports(connection, scene, reads, after) == len(decoded)
        )
        found = reports.headers(connection, scene, reads, after if goes_on else 0)
        headers = [header for header in found if header.id <= last_report]
        payloads = reports.payloads(connection, [h.id for h in headers if h.id not in decoded])
        new = [decoded.get(h.id) or reports.report_from(h, payloads[h.id]) for h in headers]
        if not goes_on:
            self._place, self._reports = (window, reads), {}
            self._nodes = defaultdict(lambda: _NodeReports(window))
        for header, report in zip(headers, new, strict=True):
            self._reports[header.id] = report
            self._nodes[header.node].add(header, report)

    def inputs(self, intervals: dict[str, float | None]) -> dict[str, NodeInput]:
        return {node: own.input(intervals.get(node)) for node, own in self._nodes.items()}
