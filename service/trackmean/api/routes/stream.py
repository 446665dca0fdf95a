"""Fused tracks going out over a websocket."""

import asyncio
import time
from contextlib import aclosing, suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from sqlalchemy.exc import OperationalError
from starlette.concurrency import run_in_threadpool

from trackmean.api.routes.scenes import SceneName
from trackmean.api.service import Running, Service
from trackmean.errors import InputError, NotFoundError, quoted
from trackmean.store import published
from trackmean.store.catalog import get_scene
from trackmean.store.published import Published

router = APIRouter()

_SCENE_DELETED, _TRY_AGAIN = 4404, 1013


def _begin(service: Service, name: str, after: int | None) -> tuple[int, int, Published | None]:
    """The scene's id, the sequence to follow from, and what to send first."""
    with service.database.reading() as connection:
        scene = get_scene(connection, name)
        if after is None:
            return scene.id, scene.sequence, published.latest(connection, scene, time.time())
    # A cursor from the future belongs to an earlier scene of this name, or to a lost database.
    return scene.id, after if 0 <= after <= scene.sequence else 0, None


async def _send(
    socket: WebSocket, service: Service, scene: int, cursor: int, first: Published | None
) -> None:
    # Starlette raises RuntimeError on a send after the peer has closed.
    with suppress(WebSocketDisconnect, RuntimeError):
        try:
            if first is not None:
                await socket.send_text(first.json.decode())
            async with aclosing(service.hub.follow(scene, cursor)) as results:
                async for text in results:
                    await socket.send_text(text)
        except NotFoundError:
            await socket.close(_SCENE_DELETED, "the scene was deleted")
        except OperationalError:
            await socket.close(_TRY_AGAIN, "the database is unavailable; resume with `after`")


async def _until_closed(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass


@router.websocket("/v1/scenes/{scene}/stream")
async def stream(socket: WebSocket, name: SceneName, service: Running, after: str = "") -> None:
    try:
        cursor = int(after) if after else None
    except ValueError:
        raise InputError(f"is {quoted(after)}; give a result's sequence", field="after") from None
    beginning = await run_in_threadpool(_begin, service, name, cursor)
    await socket.accept()
    sending = asyncio.create_task(_send(socket, service, *beginning))
    listening = asyncio.create_task(_until_closed(socket))
    try:
        done, _ = await asyncio.wait((sending, listening), return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        sending.cancel()
        listening.cancel()
