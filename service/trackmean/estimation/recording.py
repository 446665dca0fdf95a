"""Fusing a whole recording at once, without windows."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from trackmean.errors import about_node, quoted
from trackmean.estimation.fusing import fuse_views
from trackmean.reports.admission import admit
from trackmean.reports.gaps import longest_gap
from trackmean.reports.report import Report
from trackmean.reports.states import States
from trackmean.reports.timeline import Timeline, merge_reports
from trackmean.reports.views import NodeView, check_grid_size, onto_grid
from trackmean.settings import NodeSettings, Settings
from trackmean.track import FusionResult


def timelines_of(reports: Sequence[Report]) -> dict[str, Timeline]:
    """Reports without `issued` count as arriving now, in the order given."""
    by_node: dict[str, list[Report]] = defaultdict(list)
    for report in sorted(reports, key=lambda r: math.inf if r.issued is None else r.issued):
        by_node[report.node].append(report)
    return {node: merge_reports(own) for node, own in by_node.items()}


def view_of(timeline: Timeline, settings: Settings) -> NodeView:
    instants = timeline.spans[timeline.spans[:, 0] == timeline.spans[:, 1], 0]
    rhythm = float(np.median(np.diff(instants))) if len(instants) > 1 else None
    return onto_grid(timeline, settings, longest_gap(timeline.states, settings, rhythm))


def off_grid_warnings(node: str, given: States, gridded: States, step: float) -> list[str]:
    """Say so when tracks fall between the scans, since nothing else would show it."""
    if gridded.tracks is given.tracks:
        return []
    lost = len(np.unique(given.tracks)) - len(np.unique(gridded.tracks))
    if not lost:
        return []
    return [
        f"node {quoted(node)}: {lost} track(s) reach no scan of the {step:g} s grid and are "
        "left out; lower `step` or raise `max_gap` to keep them"
    ]


def fuse_reports(
    reports: Sequence[Report],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    max_work: float | None = None,
) -> FusionResult:
    reports, settings = admit(reports, nodes, settings)
    warnings = [f"node {quoted(r.node)}: {text}" for r in reports for text in r.warnings]
    views, total = {}, 0
    for node, timeline in timelines_of(reports).items():
        with about_node(node):
            views[node] = view_of(timeline, settings)
        check_grid_size(total := total + len(views[node].states))
        warnings += off_grid_warnings(node, timeline.states, views[node].states, settings.step)
    result = fuse_views(views, nodes, settings, max_work)
    return replace(result, warnings=warnings + result.warnings)
