"""A window's reports, put on the grid node by node. What has not changed is not done again."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from trackmean.errors import about_node, quoted
from trackmean.reports.gaps import pace_of
from trackmean.reports.pose import in_scene_frame
from trackmean.reports.report import Report
from trackmean.reports.timeline import NO_TIMELINE, merge_reports
from trackmean.reports.views import NodeView, Part, onto_grid
from trackmean.store import reports
from trackmean.store.catalog import Node, Scene
from trackmean.store.reports import Header
from trackmean.timing.readiness import Arrivals
from trackmean.timing.silences import Silence
from trackmean.timing.windows import Window


@dataclass(frozen=True)
class NodeInput:
    view: NodeView
    arrivals: Arrivals
    reads: tuple[float, float]
    """The times that it depends on."""
    warnings: list[str]


class _Context(NamedTuple):
    """What a node's input depends on besides its reports."""

    interval: float | None = None
    silences: Sequence[Silence] = ()
    pose: Mapping[str, Any] | None = None


class _NodeReports:
    """One node's reports to one window. A newer report is merged onto the others as they stand."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._reports: list[tuple[Header, Report]] = []
        self._made: tuple[_Context, NodeInput] | None = None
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

    def input(self, name: str, node: Node | None) -> NodeInput:
        context = _Context()
        if node is not None:
            context = _Context(node.rhythm.interval, node.rhythm.silences, node.settings.pose)
        if self._made is None or self._made[0] != context:
            self._merge()
            with about_node(name):
                self._made = context, self._on_grid(name, context)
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

    def _on_grid(self, name: str, context: _Context) -> NodeInput:
        window, settings, states = self._window, self._window.settings, self._timeline.states
        # The pace comes from the window's own states alone, so that it does not depend on how far
        # the reports that hold them happen to extend.
        pace = pace_of(states.between(*window.reads()), settings, context.interval)

        def view_of(reads: tuple[float, float]) -> NodeView:
            timeline = replace(self._timeline, states=states.between(*reads))
            part = Part(window.first_read, window.first, window.last)
            return onto_grid(in_scene_frame(timeline, context.pose, settings), settings, pace, part)

        view = view_of(reads := window.reads_across(context.silences, pace.gap))
        if view.reach > pace.gap:
            view = view_of(reads := window.reads_across(context.silences, view.reach))
        warnings = [f"node {quoted(name)}: {text}" for text in view.warnings]
        return NodeInput(view, self._arrivals, reads, self._warnings + warnings)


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

    def inputs(self, nodes: Mapping[str, Node]) -> dict[str, NodeInput]:
        return {name: own.input(name, nodes.get(name)) for name, own in self._nodes.items()}
