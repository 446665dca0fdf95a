"""A window's reports, put on the grid node by node. What has not changed is not done again."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Connection

from trackmean.errors import quoted
from trackmean.scenes.grid import NodeView, longest_gap, onto_grid
from trackmean.scenes.readiness import Arrivals
from trackmean.scenes.report import Report, merge_reports
from trackmean.scenes.windows import Window
from trackmean.store import jobs
from trackmean.store.jobs import Header


@dataclass(frozen=True)
class NodeInput:
    view: NodeView
    arrivals: Arrivals
    gap: float
    warnings: list[str]


class InputCache:
    """For one scene. It holds the reports of the window read last, which the next mostly shares."""

    def __init__(self) -> None:
        self._reports: dict[int, Report] = {}
        self._inputs: dict[str, tuple[object, NodeInput]] = {}

    def load(self, connection: Connection, headers: list[Header]) -> None:
        known = self._reports
        new = jobs.payloads(connection, [each.id for each in headers if each.id not in known])
        self._reports = {h.id: known.get(h.id) or jobs.report_from(h, new[h.id]) for h in headers}

    def inputs(
        self, window: Window, headers: list[Header], intervals: dict[str, float | None]
    ) -> dict[str, NodeInput]:
        by_node = defaultdict(list)
        for header in headers:
            by_node[header.node].append(header)
        old, self._inputs = self._inputs, {}
        for node, own in by_node.items():
            key = (window, intervals.get(node), own)
            if node in old and old[node][0] == key:
                self._inputs[node] = old[node]
            else:
                self._inputs[node] = key, self._input(window, own, intervals.get(node))
        return {node: each for node, (_, each) in self._inputs.items()}

    def _input(self, window: Window, headers: list[Header], interval: float | None) -> NodeInput:
        standing = sorted(headers, key=lambda header: (header.issued, header.id))
        reports = [self._reports[header.id] for header in standing]
        settings = window.settings
        timeline = merge_reports(reports, covariances=settings.uses_covariances)
        # The gap comes from the window's own states alone, so that it does not depend on how far
        # the reports that hold them happen to extend.
        start, end = window.reads()
        states = timeline.states
        gap = longest_gap(states.between(start, end), settings, interval)
        timeline = replace(timeline, states=states.between(*window.reads(gap)))
        own_start = window.time(window.first)
        return NodeInput(
            onto_grid(timeline, settings, gap, (window.first_read, window.last)),
            Arrivals(np.array([h.end for h in headers]), np.array([h.arrived for h in headers])),
            gap,
            [
                f"node {quoted(report.node)}: {text}"
                for report in reports
                for text in report.warnings
                if report.end >= own_start and report.start <= end
            ],
        )
