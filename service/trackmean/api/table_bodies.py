"""Bodies that are tables, GeoJSON or reports as JSON Lines."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np

from trackmean import limits
from trackmean.api.bodies import within_limits
from trackmean.api.service import Service
from trackmean.errors import InputError, quoted
from trackmean.formats.recorded import Recorded, read_recorded
from trackmean.formats.report_json import parse_report
from trackmean.formats.report_lines import parse_report_lines
from trackmean.formats.tables.content import Content, is_zip
from trackmean.formats.tables.kinds import Kind, kind_of
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.tables.surroundings import Surroundings
from trackmean.formats.times import from_query
from trackmean.reports.admission import frame_of
from trackmean.reports.report import (
    Mode,
    Report,
    check_node_count,
    check_state_count,
    make_report,
)
from trackmean.reports.states import NO_STATES, States
from trackmean.settings import Frame
from trackmean.store import catalog
from trackmean.store.intake import Submission, check_fits
from trackmean.timing.windows import check_span, check_windows, windows_over

MEDIA_TYPES = (
    "text/csv",
    "text/tab-separated-values",
    "application/csv",
    "application/x-ndjson",
    "application/ndjson",
    "application/jsonl",
    "application/x-jsonl",
    "application/geo+json",
    "application/vnd.apache.parquet",
    "application/x-parquet",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "application/zip",
)
_MOST_REPORTS = 10_000


@dataclass
class Destination:
    """The scene that a body is for, read from the store only if the body calls for it."""

    service: Service
    name: str

    @cached_property
    def _stored(self) -> tuple[catalog.Scene, dict[str, catalog.Node]]:
        with self.service.database.reading() as connection:
            scene = catalog.get_scene(connection, self.name)
            return scene, catalog.get_nodes(connection, scene.id)

    @property
    def scene(self) -> catalog.Scene:
        return self._stored[0]

    def frame(self, node: str | None) -> Frame:
        known = self._stored[1].get(node or "")
        return frame_of(known.settings if known else None, self.scene.settings)

    def latest(self, node: str | None) -> float | None:
        """By the node's own clock if it has reported, else by the others'."""
        nodes = self._stored[1].items()
        clocks = {name: n.rhythm.clock for name, n in nodes if n.rhythm.seen_at is not None}
        return clocks.get(node or "", max(clocks.values(), default=None))

    def check(self, report: Report, given: Frame | None) -> None:
        """As the store will, but for what depends on other reports."""
        check_fits(
            report, given, self.frame(report.node), self.scene.settings, self.scene.dimension
        )

    def surroundings(self, node: str | None) -> Surroundings:
        return Surroundings(
            node=node,
            is_node_given=node is not None,
            frame=lambda: self.frame(node),
            latest=lambda: self.latest(node),
            is_whole=False,
            most_nodes=self.service.options.max_nodes,
        )


def opened(data: bytes) -> tuple[Content, Kind]:
    if is_zip(data):
        data = within_limits(Content.of(data, is_body=True).whole())
    content = Content.of(data, is_body=True)
    if (kind := kind_of(content)) in ("delimited", "json rows"):
        check_state_count(max(data.count(b"\n"), data.count(b"\r")) - 1)
    return content, kind


class Received(NamedTuple):
    submissions: list[Submission]
    recorded: Recorded | None = None


def receive(destination: Destination, data: bytes, query: dict[str, str]) -> Received:
    content, kind = opened(data)
    if kind == "json":
        return Received([Submission.of(destination.name, parse_report(content.whole()))])
    if kind == "report lines":
        return Received(_of_lines(destination, content.whole()))
    start, end, issued = (from_query(query.pop(n, None), n) for n in ("start", "end", "issued"))
    node, mode = query.pop("node", None), query.pop("mode", None)
    if mode not in (None, *get_args(Mode)):
        raise InputError(f"is {quoted(mode)}; give replace or append", field="mode")
    read = read_recorded(content, kind, TableOptions.parse(query), destination.surroundings(node))
    nodes = dict.fromkeys(read.spans, NO_STATES) | read.nodes
    if not nodes and read.notices:
        raise InputError(f"no row can be used; {'; '.join(read.notices)}")
    if not nodes or (node is not None and list(nodes) != [node]):
        raise InputError("must be given once: by `?node=NAME` or by a column", field="node")
    reports = []
    for name, states in nodes.items():
        span, own_mode = (start, end), mode or "replace"
        if read.lags:
            # Its span reaches back to its oldest position, and would erase the others since.
            states, own_mode = _from(states, start), mode or "append"
        if not len(states) and name in read.spans and None in span:
            span, own_mode = read.spans[name], "append"
        reports.append(make_report(name, states, *span, issued, mode=own_mode, from_table=True))
    return Received(
        [Submission.of(destination.name, r, reports, read.frame) for r in reports], read
    )


def _from(states: States, start: float | None) -> States:
    if start is None or not len(states):
        return states
    kept = states.between(start, limits.TIME)
    used, tracks = np.unique(kept.tracks, return_inverse=True)
    return replace(kept, ids=[kept.ids[track] for track in used.tolist()], tracks=tracks)


def _of_lines(destination: Destination, data: bytes) -> list[Submission]:
    reports, settings = parse_report_lines(data, _MOST_REPORTS), destination.scene.settings
    check_state_count(sum(len(report.states) for report in reports))
    most = destination.service.options.max_nodes
    check_node_count(len({report.node for report in reports}), most, "send fewer")
    for report in reports:
        check_span(report, settings)
        destination.check(report, None)
    check_windows([windows_over(report.start, report.end, settings) for report in reports])
    return [Submission.of(destination.name, report) for report in reports]
