"""Fusing a whole recording at once, without windows."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trackmean.errors import TooLargeError, about_node, quoted
from trackmean.estimation.fusing import fuse_views
from trackmean.reports.admission import admit
from trackmean.reports.gaps import Flags, pace_of
from trackmean.reports.grid import seconds
from trackmean.reports.pose import in_scene_frame
from trackmean.reports.report import Report
from trackmean.reports.states import States
from trackmean.reports.timeline import Timeline, merge_reports
from trackmean.reports.views import GridSize, NodeView, onto_grid
from trackmean.settings import NodeSettings, Settings
from trackmean.timing.steps import step_for
from trackmean.track import FusionResult, Track, unchecked_track


class Fused(NamedTuple):
    result: FusionResult
    views: Mapping[str, NodeView]
    step: float

    def omitted(self) -> dict[str, list[Track]]:
        """Each node's stretches of track that are in no fused track."""
        return {
            node: _stretches(self.views[node].states, ~shown, self.step)
            for node, shown in self.result.shown.items()
        }


def _stretches(states: States, chosen: Flags, step: float) -> list[Track]:
    rows = np.flatnonzero(chosen)
    cuts = np.flatnonzero((np.diff(rows) > 1) | (np.diff(states.tracks[rows]) != 0)) + 1
    return [
        unchecked_track(
            states.ids[states.tracks[own[0]]],
            seconds(states.times[own].astype(np.int64), step),
            states.positions[own],
            None,
        )
        for own in np.split(rows, cuts)
        if len(own)
    ]


def timelines_of(reports: Sequence[Report]) -> dict[str, Timeline]:
    """Reports without `issued` count as arriving now, in the order given."""
    by_node: dict[str, list[Report]] = defaultdict(list)
    for report in sorted(reports, key=lambda r: math.inf if r.issued is None else r.issued):
        by_node[report.node].append(report)
    return {node: merge_reports(own) for node, own in by_node.items()}


def view_of(timeline: Timeline, settings: Settings, node: NodeSettings | None = None) -> NodeView:
    instants = timeline.spans[timeline.spans[:, 0] == timeline.spans[:, 1], 0]
    rhythm = float(np.median(np.diff(instants))) if len(instants) > 1 else None
    timeline = in_scene_frame(timeline, node.pose if node else None, settings)
    return onto_grid(timeline, settings, pace_of(timeline.states, settings, rhythm))


def fuse_reports(
    reports: Sequence[Report],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    max_work: float | None = None,
) -> FusionResult:
    return fuse_recording(reports, nodes, settings, max_work).result


def fuse_recording(
    reports: Sequence[Report],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    max_work: float | None = None,
) -> Fused:
    try:
        return _fuse(reports, nodes, settings, max_work)
    except MemoryError:
        problem = "there is not enough memory for this fusion"
        raise TooLargeError(f"{problem}; raise `step`, or fuse less at once") from None


def _fuse(
    reports: Sequence[Report],
    nodes: Mapping[str, NodeSettings],
    settings: Settings,
    max_work: float | None,
) -> Fused:
    reports, settings = admit(reports, nodes, settings)
    warnings = [f"node {quoted(r.node)}: {text}" for r in reports for text in r.warnings]
    timelines, views, size = timelines_of(reports), {}, GridSize()
    if settings.step_is_auto:
        settings = replace(settings, step=step_for([each.states for each in timelines.values()]))
    for node, timeline in timelines.items():
        with about_node(node):
            views[node] = view_of(timeline, settings, nodes.get(node))
        size.add(views[node])
        warnings += [f"node {quoted(node)}: {text}" for text in views[node].warnings]
    result = fuse_views(views, nodes, settings, max_work)
    return Fused(replace(result, warnings=warnings + result.warnings), views, settings.step)
