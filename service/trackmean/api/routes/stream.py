"""Windows' results going out over a websocket."""

import time
from collections.abc import AsyncGenerator
from contextlib import aclosing

from fastapi import APIRouter, WebSocket
from starlette.concurrency import run_in_threadpool

from trackmean.api.routes.scenes import SceneName
from trackmean.api.service import Running, Service
from trackmean.api.subscriptions import send_all, subscribed
from trackmean.errors import InputError, quoted
from trackmean.store import published
from trackmean.store.catalog import get_scene
from trackmean.store.published import Published

router = APIRouter()


def _begin(service: Service, name: str, after: int | None) -> tuple[int, int, Published | None]:
    """The scene's id, the sequence to follow from, and what to send first."""
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        if after is None:
            return scene.id, scene.sequence, published.latest(connection, scene, time.time())
    # A cursor from the future belongs to an earlier scene of this name, or to a lost database.
    return scene.id, after if 0 <= after <= scene.sequence else 0, None


async def _results(
    service: Service, scene: int, cursor: int, first: Published | None
) -> AsyncGenerator[str]:
    if first is not None:
        yield first.json.decode()
    async with aclosing(service.hub.follow(scene, cursor)) as results:
        async for text in results:
            yield text


@router.websocket("/v1/scenes/{scene}/stream")
async def stream(socket: WebSocket, name: SceneName, service: Running, after: str = "") -> None:
    try:
        cursor = int(after) if after else None
    except ValueError:
        raise InputError(f"is {quoted(after)}; give a result's sequence", field="after") from None
    with subscribed(service):
        beginning = await run_in_threadpool(_begin, service, name, cursor)
        await send_all(socket, service, _results(service, *beginning), "resume with `after`")
