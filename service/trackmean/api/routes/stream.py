"""Fused tracks going out over a websocket."""

import asyncio
import time
from contextlib import aclosing, suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from starlette.concurrency import run_in_threadpool

from trackmean.api.routes.scenes import SceneName
from trackmean.api.service import Running, Service
from trackmean.errors import InputError, NotFoundError, UnauthorisedError, quoted
from trackmean.store import published
from trackmean.store.catalog import get_scene
from trackmean.store.database import UNAVAILABLE
from trackmean.store.published import Published
from trackmean.telemetry import SUBSCRIBERS

router = APIRouter()

_TOKEN_ENDED, _SCENE_DELETED, _TRY_AGAIN = 4401, 4404, 1013
_CHECK_SECONDS = 0.5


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
        except UNAVAILABLE:
            await socket.close(_TRY_AGAIN, "the database is unavailable; resume with `after`")


async def _until_closed(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass


async def _until_revoked(socket: WebSocket, service: Service) -> None:
    with suppress(UnauthorisedError):
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            with suppress(*UNAVAILABLE):
                await service.keyring.grant_of(socket)


@router.websocket("/v1/scenes/{scene}/stream")
async def stream(socket: WebSocket, name: SceneName, service: Running, after: str = "") -> None:
    try:
        cursor = int(after) if after else None
    except ValueError:
        raise InputError(f"is {quoted(after)}; give a result's sequence", field="after") from None
    with service.subscribers.take(), SUBSCRIBERS.track_inprogress():
        beginning = await run_in_threadpool(_begin, service, name, cursor)
        offered = socket.headers.get("sec-websocket-protocol", "").replace(" ", "").split(",")
        await socket.accept("trackmean" if "trackmean" in offered else None)
        sending = asyncio.create_task(_send(socket, service, *beginning))
        revoked = asyncio.create_task(_until_revoked(socket, service))
        tasks = sending, revoked, asyncio.create_task(_until_closed(socket))
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
        if done == {revoked}:
            with suppress(WebSocketDisconnect, RuntimeError, TimeoutError):
                await asyncio.wait_for(socket.close(_TOKEN_ENDED, "a valid token is needed"), 5)
