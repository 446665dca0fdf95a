"""Reading one of a scene's websockets through outages."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Generator
from typing import Any, Protocol

from websockets import ConnectionClosed, InvalidProxy, InvalidStatus, InvalidURI, WebSocketException
from websockets.asyncio.client import connect

from trackmean_client.answers import Document, document_in, refusal
from trackmean_client.endpoint import Endpoint
from trackmean_client.errors import ClientError, RefusedError
from trackmean_client.retries import is_passing, wait_after
from trackmean_client.threads import in_thread

log = logging.getLogger("trackmean_client")

# ImportError is for a SOCKS proxy without its library.
_BROKEN = (OSError, EOFError, ImportError, WebSocketException)


class Reader(Protocol):
    def begin(self) -> str:
        """Prepare for a new connection, and give its path and query below the scene."""

    def take(self, message: Document) -> Document | None:
        """What to yield for this message, if anything."""


class Stream:
    def __init__(self, endpoint: Endpoint, reader: Reader) -> None:
        self._endpoint, self._reader, self._failures = endpoint, reader, 0

    def read(self) -> Generator[Document, None, None]:
        # Not by websockets' own threaded client, which over TLS 1.3 can hang for good as it opens.
        return in_thread(self.read_async)

    async def read_async(self) -> AsyncGenerator[Document, None]:
        while True:
            try:
                async with connect(**self._arguments()) as socket:
                    while True:
                        if (document := self._take(await socket.recv())) is not None:
                            yield document
            except _BROKEN as error:
                await asyncio.sleep(self._wait_after(error))

    def _arguments(self) -> dict[str, Any]:
        return self._endpoint.websocket(self._reader.begin()) | {"max_size": None}

    def _take(self, message: str | bytes) -> Document | None:
        if not {"scene", "sequence"} <= (document := document_in(message)).keys():
            raise ClientError(f"{self._endpoint.scene_url} is no scene: it sent {message[:200]!r}")
        self._failures = 0
        return self._reader.take(document)

    def _wait_after(self, error: Exception) -> float:
        if isinstance(error, ImportError | InvalidProxy):
            raise self._endpoint.unusable_proxy(error) from None
        if isinstance(error, InvalidURI):
            where = f"{self._endpoint.scene_url} redirects to {error.uri!r}"
            raise ClientError(f"{where}; check the address and any proxy") from None
        timing: list[str | None] = []
        if isinstance(error, InvalidStatus):
            answer = error.response
            if not is_passing(answer.status_code):
                raise refusal(answer.status_code, answer.body or b"") from None
            timing = [next(iter(answer.headers.get_all(n)), None) for n in ("Retry-After", "Date")]
        # The service closes with 4000 plus an HTTP status when there is no point in coming back.
        if isinstance(error, ConnectionClosed) and error.rcvd and error.rcvd.code >= 4400:
            raise RefusedError(error.rcvd.code - 4000, error.rcvd.reason) from None
        if not self._failures:
            log.warning("lost the stream of %s (%r); retrying", self._endpoint.scene_url, error)
        self._failures += 1
        return wait_after(self._failures, *timing)
