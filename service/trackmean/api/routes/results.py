"""Fused tracks going out over GET."""

import time
from typing import Annotated, Literal
from urllib.parse import quote

from anyio import to_thread
from fastapi import APIRouter, Depends, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from trackmean import limits
from trackmean.api import exports, openapi
from trackmean.api.bodies import json_response
from trackmean.api.prefix import prefix_of
from trackmean.api.routes.scenes import SceneName
from trackmean.api.service import Running, Service
from trackmean.errors import InputError, NotFoundError, quoted
from trackmean.formats.result_json import dumps
from trackmean.formats.times import from_query
from trackmean.reports.sizes import about_weight, state_weight
from trackmean.store import published
from trackmean.store.catalog import Scene, get_nodes, get_scene, settings_in_effect
from trackmean.store.published import Published
from trackmean.store.reports import stored_bytes
from trackmean.timing.windows import window_at

router = APIRouter(prefix="/v1/scenes/{scene}", tags=["results"])

FAR = 2**53
MEDIA = {"json": "application/json", "csv": "text/csv", "geojson": "application/geo+json"}
# Roughly, as text.
_BYTES_PER_STATE, _BYTES_PER_STORED_BYTE = 100, 3


@router.get("/windows", response_model=openapi.WindowPage)
async def list_windows(
    request: Request,
    name: SceneName,
    service: Running,
    after: Annotated[int, Query(ge=-FAR, le=FAR, description="A window's number.")] = -FAR,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Response:
    """Results in the order of their windows. `next` is the address of the next page, if any."""

    def read() -> tuple[list[Published], bool]:
        with service.database.reading() as connection:
            scene = get_scene(connection, name)
            page = published.by_number(connection, scene.id, after + 1, FAR, limit)
            return page, bool(page) and published.any_after(connection, scene.id, page[-1].window)

    page, more = await to_thread.run_sync(read, limiter=service.exporter.pages)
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


async def _one_window(
    name: str, number: int | None, format: str, service: Service, request: Request
) -> Response:
    def read() -> tuple[Scene, Published | None]:
        with service.database.reading() as connection:
            scene = get_scene(connection, name)
            if number is None:
                return scene, published.latest(connection, scene, time.time())
            return scene, next(published.all_between(connection, scene.id, number, number), None)

    scene, result = await run_in_threadpool(read)
    if result is None:
        which = "yet" if number is None else f"for window {number}"
        raise NotFoundError(f"scene {quoted(name)} has no result {which}")
    content = result.json
    if format != "json":
        given = scene, content, format
        content = await service.exporter.make(request, len(content), exports.converted, *given)
    return Response(content, media_type=MEDIA[format])


@router.get("/windows/latest", response_model=openapi.WindowResult)
async def get_latest_window(
    name: SceneName, service: Running, format: Format, request: Request
) -> Response:
    return await _one_window(name, None, format, service, request)


@router.get("/windows/{window}", response_model=openapi.WindowResult)
async def get_window(
    name: SceneName,
    window: Annotated[int, Path(ge=-FAR, le=FAR)],
    service: Running,
    format: Format,
    request: Request,
) -> Response:
    return await _one_window(name, window, format, service, request)


@router.get("/extent")
def get_extent(name: SceneName, service: Running) -> Response:
    """The `first` and the `latest` window with a result, or nulls, and the scene's `sequence`."""
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        first, latest = published.extent(connection, scene, time.time())
    return json_response({"first": first, "latest": latest, "sequence": scene.sequence})


@router.get("/tracks", response_model=openapi.Tracks)
async def get_tracks(
    name: SceneName, service: Running, span: Span, format: Format, request: Request
) -> Response:
    """Whole trajectories, joined across windows. Times are seconds or RFC 3339."""

    def measure() -> tuple[Scene, int]:
        with service.database.reading() as connection:
            scene = get_scene(connection, name)
            first, last = (window_at(seconds, scene.settings) for seconds in span)
            count = published.states_between(connection, scene.id, first, last)
            settings = settings_in_effect(scene, get_nodes(connection, scene.id))
        weight = state_weight(scene.dimension, covariances=settings.uses_covariances)
        if count * weight > limits.STATES_PER_ANSWER and first < last:
            raise exports.too_many(count, f"states{about_weight(weight)}")
        return scene, count * weight * _BYTES_PER_STATE

    scene, size = await to_thread.run_sync(measure, limiter=service.exporter.pages)
    content = await service.exporter.make(request, size, exports.tracks, scene, span, format)
    return Response(content, media_type=MEDIA[format])


@router.get("/node-tracks")
async def get_node_tracks(
    name: SceneName, service: Running, span: Span, request: Request, placed: bool = False
) -> Response:
    """What stands of each node's own reports: `{"nodes": {name: [track, ...]}}`.

    With `placed`, those of a node with a `pose` are in the scene's frame.
    """

    def measure() -> tuple[Scene, int]:
        with service.database.reading() as connection:
            scene = get_scene(connection, name)
            return scene, stored_bytes(connection, scene, span) * _BYTES_PER_STORED_BYTE

    scene, size = await to_thread.run_sync(measure, limiter=service.exporter.pages)
    given = scene, span, placed
    return json_response(await service.exporter.make(request, size, exports.node_tracks, *given))
