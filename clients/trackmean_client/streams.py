"""Reading one of a scene's websockets through outages."""

import asyncio
import json
import logging
import time
from collections.abc import AsyncGenerator, Generator
from typing import Any, Protocol

from websockets import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.asyncio.client import connect as connect_async
from websockets.sync.client import connect

from trackmean_client.endpoint import Endpoint, detail_of, is_passing, wait_after
from trackmean_client.errors import RefusedError

log = logging.getLogger("trackmean_client")

Document = dict[str, Any]
_BROKEN = (OSError, EOFError, WebSocketException)


class Reader(Protocol):
    def begin(self) -> str:
        """Prepare for a new connection, and give its path and query below the scene."""

    def take(self, message: Document) -> Document | None:
        """What to yield for this message, if anything."""


class Stream:
    def __init__(self, endpoint: Endpoint, reader: Reader) -> None:
        self._endpoint, self._reader, self._failures = endpoint, reader, 0

    def read(self) -> Generator[Document, None, None]:
        while True:
            try:
                with connect(**self._arguments()) as socket:
                    while True:
                        if (document := self._take(socket.recv())) is not None:
                            yield document
            except _BROKEN as error:
                time.sleep(self._wait_after(error))

    async def read_async(self) -> AsyncGenerator[Document, None]:
        while True:
            try:
                async with connect_async(**self._arguments()) as socket:
                    while True:
                        if (document := self._take(await socket.recv())) is not None:
                            yield document
            except _BROKEN as error:
                await asyncio.sleep(self._wait_after(error))

    def _arguments(self) -> dict[str, Any]:
        return {
            "uri": f"ws{self._endpoint.scene_url.removeprefix('http')}/{self._reader.begin()}",
            "additional_headers": self._endpoint.headers,
            "proxy": self._endpoint.by_proxy or None,
            "max_size": None,
        }

    def _take(self, message: str | bytes) -> Document | None:
        self._failures = 0
        return self._reader.take(json.loads(message))

    def _wait_after(self, error: Exception) -> float:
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
