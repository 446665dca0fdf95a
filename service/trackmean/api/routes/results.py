"""Fused tracks going out over GET."""

import time
from dataclasses import replace
from typing import Annotated, Literal
from urllib.parse import quote

import orjson
from fastapi import APIRouter, Depends, Path, Query, Request, Response

from trackmean import limits
from trackmean.api import openapi
from trackmean.api.bodies import json_response
from trackmean.api.prefix import prefix_of
from trackmean.api.routes.scenes import SceneName
from trackmean.api.service import Running
from trackmean.errors import InputError, NotFoundError, quoted
from trackmean.estimation.recording import timelines_of
from trackmean.formats.exports import export
from trackmean.formats.result_json import dumps, join_windows, track_document
from trackmean.formats.times import from_query
from trackmean.reports.pose import in_scene_frame
from trackmean.store import published
from trackmean.store.catalog import Scene, get_nodes, get_scene
from trackmean.store.reports import reports_in
from trackmean.timing.windows import window_at

router = APIRouter(prefix="/v1/scenes/{scene}", tags=["results"])

FAR = 2**53
MEDIA = {"json": "application/json", "csv": "text/csv", "geojson": "application/geo+json"}


@router.get("/windows", response_model=openapi.WindowPage)
def list_windows(
    request: Request,
    name: SceneName,
    service: Running,
    after: Annotated[int, Query(ge=-FAR, le=FAR, description="A window's number.")] = -FAR,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Response:
    """Results in the order of their windows. `next` is the address of the next page, if any."""
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        page = published.by_number(connection, scene.id, after + 1, FAR, limit)
        more = page and published.by_number(connection, scene.id, page[-1].window + 1, FAR, 1)
    following = None
    if more:
        following = f"/v1/scenes/{quote(name)}/windows?after={page[-1].window}&limit={limit}"
        following = prefix_of(request) + following
    results = b",".join(result.json for result in page)
    return json_response(b'{"windows":[%b],"next":%b}' % (results, dumps(following)))


async def _format(request: Request, format: Literal["json", "csv", "geojson"] | None = None) -> str:
    accepted = request.headers.get("accept", "")
    return format or next((name for name in ("csv", "geojson") if MEDIA[name] in accepted), "json")


async def _span(start: str | None = None, end: str | None = None) -> tuple[float, float]:
    first, last = from_query(start, "start"), from_query(end, "end")
    if first is not None and last is not None and first > last:
        raise InputError("is after `end`; swap them", field="start")

    def bounded(seconds: float | None, default: float) -> float:
        return default if seconds is None else min(max(seconds, -limits.TIME), limits.TIME)

    return bounded(first, -limits.TIME), bounded(last, limits.TIME)


Format = Annotated[str, Depends(_format)]
Span = Annotated[tuple[float, float], Depends(_span)]


def _answer(document: bytes, format: str, scene: Scene) -> Response:
    if format == "json":
        return json_response(document)
    content = export(orjson.loads(document)["tracks"], format, scene.settings.frame)
    return Response(content, media_type=MEDIA[format])


def _too_many(count: int) -> InputError:
    problem = f"spans {count:,} states, over the limit of {limits.STATES_PER_ANSWER:,}"
    return InputError(f"{problem}; ask for a shorter time", field="end")


@router.get("/windows/latest", response_model=openapi.WindowResult)
def get_latest_window(name: SceneName, service: Running, format: Format) -> Response:
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        result = published.latest(connection, scene, time.time())
    if result is None:
        raise NotFoundError(f"scene {quoted(name)} has no result yet")
    return _answer(result.json, format, scene)


@router.get("/windows/{window}", response_model=openapi.WindowResult)
def get_window(
    name: SceneName, window: Annotated[int, Path(ge=-FAR, le=FAR)], service: Running, format: Format
) -> Response:
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        found = published.by_number(connection, scene.id, window, window, 1)
    if not found:
        raise NotFoundError(f"scene {quoted(name)} has no result for window {window}")
    return _answer(found[0].json, format, scene)


@router.get("/extent")
def get_extent(name: SceneName, service: Running) -> Response:
    """The `first` and the `latest` window with a result, or nulls, and the scene's `sequence`."""
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        first, latest = published.extent(connection, scene, time.time())
    return json_response({"first": first, "latest": latest, "sequence": scene.sequence})


@router.get("/tracks", response_model=openapi.Tracks)
def get_tracks(name: SceneName, service: Running, span: Span, format: Format) -> Response:
    """Whole trajectories, joined across windows. Times are seconds or RFC 3339."""
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        first, last = (window_at(seconds, scene.settings) for seconds in span)
        count = published.states_between(connection, scene.id, first, last)
        if count > limits.STATES_PER_ANSWER and first < last:
            raise _too_many(count)
        results = published.all_between(connection, scene.id, first, last)
        tracks = join_windows((result.json for result in results), *span)
    return _answer(dumps({"tracks": tracks}), format, scene)


@router.get("/node-tracks")
def get_node_tracks(
    name: SceneName, service: Running, span: Span, placed: bool = False
) -> Response:
    """What stands of each node's own reports: `{"nodes": {name: [track, ...]}}`.

    With `placed`, those of a node with a `pose` are in the scene's frame.
    """
    reports, count = [], 0
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        known = get_nodes(connection, scene.id) if placed else {}
        for report in reports_in(connection, scene, span):
            reports.append(replace(report, states=report.states.between(*span)))
            if (count := count + len(reports[-1].states)) > limits.STATES_PER_ANSWER:
                raise _too_many(count)
    nodes = {}
    for node, timeline in timelines_of(reports).items():
        pose = known[node].settings.pose if node in known else None
        tracks = in_scene_frame(timeline, pose, scene.settings).states.as_tracks()
        nodes[node] = [track_document(track) for track in tracks]
    return json_response({"nodes": nodes})
