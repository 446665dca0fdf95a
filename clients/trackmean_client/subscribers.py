"""Following a scene's results through outages."""

import asyncio
import json
import logging
import time
from collections.abc import AsyncGenerator, Generator
from typing import Any

from websockets import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.asyncio.client import connect as connect_async
from websockets.sync.client import connect

from trackmean_client.endpoint import Endpoint, detail_of, is_passing, wait_after
from trackmean_client.errors import RefusedError

log = logging.getLogger("trackmean_client")

Result = dict[str, Any]
_BROKEN = (OSError, EOFError, WebSocketException)


class _Cursor:
    def __init__(self, endpoint: Endpoint, after: int | None) -> None:
        self._endpoint, self._after, self._failures = endpoint, after, 0

    def arguments(self) -> dict[str, Any]:
        query = "" if self._after is None else f"?after={self._after}"
        return {
            "uri": f"ws{self._endpoint.scene_url.removeprefix('http')}/stream{query}",
            "additional_headers": self._endpoint.headers,
            "proxy": self._endpoint.by_proxy or None,
            "max_size": None,
        }

    def take(self, message: str | bytes) -> Result:
        result: Result = json.loads(message)
        self._after, self._failures = result["sequence"], 0
        return result

    def wait_after(self, error: Exception) -> float:
        retry_after = None
        if isinstance(error, InvalidStatus):
            answer = error.response
            if not is_passing(answer.status_code):
                raise RefusedError(answer.status_code, detail_of(answer.body)) from None
            retry_after = answer.headers.get("Retry-After")
        # The service closes with 4000 plus an HTTP status when there is no point in coming back.
        if isinstance(error, ConnectionClosed) and error.rcvd and error.rcvd.code >= 4400:
            raise RefusedError(error.rcvd.code - 4000, error.rcvd.reason) from None
        if not self._failures:
            log.warning("lost the stream of %s (%r); retrying", self._endpoint.scene_url, error)
        self._failures += 1
        return wait_after(self._failures, retry_after)


def subscribe(
    url: str, scene: str = "default", *, after: int | None = None, token: str | None = None
) -> Generator[Result, None, None]:
    """The latest result, or every window changed since sequence `after`, and then each new one."""
    cursor = _Cursor(Endpoint(url, scene, token), after)
    while True:
        try:
            with connect(**cursor.arguments()) as stream:
                while True:
                    yield cursor.take(stream.recv())
        except _BROKEN as error:
            time.sleep(cursor.wait_after(error))


async def subscribe_async(
    url: str, scene: str = "default", *, after: int | None = None, token: str | None = None
) -> AsyncGenerator[Result, None]:
    """As `subscribe`."""
    cursor = _Cursor(Endpoint(url, scene, token), after)
    while True:
        try:
            async with connect_async(**cursor.arguments()) as stream:
                while True:
                    yield cursor.take(await stream.recv())
        except _BROKEN as error:
            await asyncio.sleep(cursor.wait_after(error))
