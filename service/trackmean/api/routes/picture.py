"""The present state of a scene, over GET and a websocket."""

from typing import Annotated

from fastapi import APIRouter, Query, Response, WebSocket
from starlette.concurrency import run_in_threadpool

from trackmean import limits
from trackmean.api import openapi
from trackmean.api.routes.results import MEDIA, Format
from trackmean.api.routes.scenes import SceneName
from trackmean.api.service import Running, Service
from trackmean.api.subscriptions import send_all, subscribed
from trackmean.errors import InputError, quoted
from trackmean.formats.picture_json import picture_as
from trackmean.formats.times import from_query
from trackmean.settings import check_number
from trackmean.store.catalog import Scene, get_scene

router = APIRouter(prefix="/v1/scenes/{scene}/picture", tags=["picture"])


def _scene(service: Service, name: str) -> Scene:
    with service.database.reading() as connection:
        return get_scene(connection, name)


@router.get("", response_model=openapi.Picture)
async def get_picture(
    name: SceneName,
    service: Running,
    format: Format,
    at: Annotated[str | None, Query(description="Seconds or RFC 3339.")] = None,
    fresh: Annotated[bool, Query(description="Wait for every report accepted so far.")] = False,
) -> Response:
    """One state for each live object, carried to `at` (default: the scene's time)."""
    if (time := from_query(at, "at")) is not None:
        check_number("at", time, -limits.TIME, limits.TIME)
    scene = await run_in_threadpool(_scene, service, name)
    snapshot = await (service.pictures.fresh if fresh else service.pictures.recent)(scene.id)
    content = await run_in_threadpool(
        picture_as, format, name, scene.settings.frame, snapshot, time
    )
    return Response(content, media_type=MEDIA[format])


@router.websocket("/stream")
async def stream(socket: WebSocket, name: SceneName, service: Running, rate: str = "") -> None:
    try:
        pause = 1 / check_number("rate", float(rate), 1e-3, 1e6) if rate else 0.0
    except ValueError:
        problem = f"is {quoted(rate)}; give messages a second, from 0.001 to a million"
        raise InputError(problem, field="rate") from None
    with subscribed(service):
        scene = await run_in_threadpool(_scene, service, name)
        await send_all(
            socket, service, service.pictures.follow(scene.id, name, pause), "connect again"
        )
