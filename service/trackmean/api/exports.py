"""Answers that take work to put together. Large ones are made in a side process."""

from collections.abc import Iterator
from dataclasses import replace

import orjson

from trackmean import limits
from trackmean.errors import InputError
from trackmean.estimation.recording import fuse_reports, timelines_of
from trackmean.formats.exports import export
from trackmean.formats.result_json import dumps, join_windows, result_document, track_document
from trackmean.formats.scene_file import parse_scene
from trackmean.options import ServerOptions
from trackmean.reports.pose import in_scene_frame
from trackmean.reports.report import Report
from trackmean.reports.sizes import about_weight
from trackmean.settings import Settings
from trackmean.store import published
from trackmean.store.catalog import Scene, get_nodes
from trackmean.store.database import Database
from trackmean.store.reports import count_reports, reports_in
from trackmean.timing.windows import window_at

Span = tuple[float, float]


def too_many(count: int, what: str) -> InputError:
    problem = f"spans {count:,} {what}, over the limit of {limits.STATES_PER_ANSWER:,}"
    return InputError(f"{problem}; ask for a shorter time", field="end")


def converted(_: Database, scene: Scene, document: bytes, format: str) -> bytes:
    return export(orjson.loads(document)["tracks"], format, scene.settings.frame)


def tracks(database: Database, scene: Scene, span: Span, format: str) -> bytes:
    first, last = (window_at(seconds, scene.settings) for seconds in span)
    with database.reading() as connection:
        results = published.all_between(connection, scene.id, first, last)
        document = dumps({"tracks": join_windows((result.json for result in results), *span)})
    return document if format == "json" else converted(database, scene, document, format)


def _cut(reports: Iterator[Report], span: Span) -> list[Report]:
    parts, count, weight = [], 0, 1
    for report in reports:
        parts.append(replace(report, states=(states := report.states.between(*span))))
        count, weight = count + len(states), max(weight, states.weight)
        if count * weight > limits.STATES_PER_ANSWER:
            raise too_many(count, f"states{about_weight(weight)}")
    return parts


def node_tracks(database: Database, scene: Scene, span: Span, placed: bool) -> bytes:
    with database.reading() as connection:
        if (count := count_reports(connection, scene, span, 2**62)) > limits.STATES_PER_ANSWER:
            raise too_many(count, "reports")
        known = get_nodes(connection, scene.id) if placed else {}
        reports = _cut(reports_in(connection, scene, span), span)
    nodes = {}
    for node, timeline in timelines_of(reports).items():
        pose = known[node].settings.pose if node in known else None
        own = in_scene_frame(timeline, pose, scene.settings).states.as_tracks()
        nodes[node] = [track_document(track) for track in own]
    return dumps({"nodes": nodes})


def fused(_: Database, scene_file: bytes, options: ServerOptions) -> bytes:
    scene = parse_scene(scene_file, options.max_nodes)
    settings = Settings.parse(scene.settings)
    result = fuse_reports(scene.reports, scene.nodes, settings, options.max_work)
    return dumps(result_document(result))
