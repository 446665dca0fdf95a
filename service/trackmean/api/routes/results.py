"""Fused tracks going out over GET."""

import time
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Path, Query, Response

from trackmean import limits
from trackmean.api import openapi
from trackmean.api.bodies import json_response
from trackmean.api.routes.scenes import SceneName
from trackmean.api.service import Running
from trackmean.errors import InputError, NotFoundError, quoted
from trackmean.formats.result_json import dumps, join_windows
from trackmean.formats.times import to_seconds
from trackmean.scenes.windows import window_at
from trackmean.settings import check_number
from trackmean.store import published
from trackmean.store.catalog import get_scene

router = APIRouter(prefix="/v1/scenes/{scene}", tags=["results"])

FAR = 2**53


@router.get("/windows", response_model=openapi.WindowPage)
def list_windows(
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
    results = b",".join(result.json for result in page)
    return json_response(b'{"windows":[%b],"next":%b}' % (results, dumps(following)))


@router.get("/windows/latest", response_model=openapi.WindowResult)
def get_latest_window(name: SceneName, service: Running) -> Response:
    with service.database.reading() as connection:
        result = published.latest(connection, get_scene(connection, name), time.time())
    if result is None:
        raise NotFoundError(f"scene {quoted(name)} has no result yet")
    return json_response(result.json)


@router.get("/windows/{window}", response_model=openapi.WindowResult)
def get_window(
    name: SceneName, window: Annotated[int, Path(ge=-FAR, le=FAR)], service: Running
) -> Response:
    with service.database.reading() as connection:
        found = published.by_number(connection, get_scene(connection, name).id, window, window, 1)
    if not found:
        raise NotFoundError(f"scene {quoted(name)} has no result for window {window}")
    return json_response(found[0].json)


def _time(text: str | None, field: str, default: float) -> float:
    if not text:
        return default
    try:
        seconds = float(text)
    except ValueError:
        # An offset's plus sign arrives as a space unless it was escaped.
        seconds = to_seconds(text[:19] + text[19:].replace(" ", "+"), field)
    return min(max(check_number(field, seconds, -1e300, 1e300), -limits.TIME), limits.TIME)


@router.get("/tracks", response_model=openapi.Tracks)
def get_tracks(
    name: SceneName, service: Running, start: str | None = None, end: str | None = None
) -> Response:
    """Whole trajectories, joined across windows. Times are seconds or RFC 3339."""
    span = _time(start, "start", -limits.TIME), _time(end, "end", limits.TIME)
    if span[0] > span[1]:
        raise InputError("is after `end`; swap them", field="start")
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        first, last = (window_at(seconds, scene.settings) for seconds in span)
        count = published.states_between(connection, scene.id, first, last)
        if count > limits.STATES_PER_ANSWER and first < last:
            problem = f"spans {count:,} states, over the limit of {limits.STATES_PER_ANSWER:,}"
            raise InputError(f"{problem}; ask for a shorter time", field="end")
        results = published.all_between(connection, scene.id, first, last)
        tracks = join_windows((result.json for result in results), *span)
    return json_response({"tracks": tracks})
