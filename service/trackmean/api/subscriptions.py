"""A websocket's life: text goes out until the peer leaves, or its token or its scene goes."""

import asyncio
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing, contextmanager, suppress

from fastapi import WebSocket, WebSocketDisconnect

from trackmean.api.service import Service
from trackmean.errors import NotFoundError, UnauthorisedError
from trackmean.store.database import UNAVAILABLE
from trackmean.telemetry import SUBSCRIBERS

_TOKEN_ENDED, _SCENE_DELETED, _TRY_AGAIN = 4401, 4404, 1013
_CHECK_SECONDS = 0.5


@contextmanager
def subscribed(service: Service) -> Iterator[None]:
    with service.subscribers.take(), SUBSCRIBERS.track_inprogress():
        yield


async def _send(socket: WebSocket, texts: AsyncGenerator[str], how_to_resume: str) -> None:
    # Starlette raises RuntimeError on a send after the peer has closed.
    with suppress(WebSocketDisconnect, RuntimeError):
        try:
            async with aclosing(texts):
                async for text in texts:
                    await socket.send_text(text)
        except NotFoundError:
            await socket.close(_SCENE_DELETED, "the scene was deleted")
        except UNAVAILABLE:
            await socket.close(_TRY_AGAIN, f"the database is unavailable; {how_to_resume}")


async def _until_closed(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass


async def _until_revoked(socket: WebSocket, service: Service) -> None:
    with suppress(UnauthorisedError):
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            with suppress(*UNAVAILABLE):
                await service.keyring.grant_of(socket)


async def send_all(
    socket: WebSocket, service: Service, texts: AsyncGenerator[str], how_to_resume: str
) -> None:
    offered = socket.headers.get("sec-websocket-protocol", "").replace(" ", "").split(",")
    await socket.accept("trackmean" if "trackmean" in offered else None)
    sending = asyncio.create_task(_send(socket, texts, how_to_resume))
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
