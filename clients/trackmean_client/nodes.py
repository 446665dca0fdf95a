"""A sensor node's sender, on a thread or on an event loop. Use either as a context manager."""

import asyncio
import math
import threading
import time
from contextlib import suppress
from typing import Self

import httpx

from trackmean_client.errors import ClientError
from trackmean_client.outbox import Outbox

_POLL = 0.01
_CLOSING_SECONDS = 60.0


class Node(Outbox):
    """Batches the states it is given and delivers them, in order, from a thread."""

    _thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._deliver, daemon=True)
        self._thread.start()
        return self

    def _deliver(self) -> None:
        with httpx.Client(trust_env=self._endpoint.by_proxy) as http:
            while not self._stopping.wait(self._interval):
                self._seal_if_room()
                while not self._stopping.is_set() and (request := self._next_request()):
                    try:
                        self._settle(http.send(request))
                    except httpx.HTTPError as error:
                        self._settle(error)

    def flush(self, timeout: float = math.inf) -> None:
        """Wait until the service has everything."""
        if self._thread is None:
            raise ClientError("the node is not started; use it in a `with` block")
        deadline = time.monotonic() + timeout
        while not self._is_flushed(deadline):
            time.sleep(_POLL)

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                self.flush(_CLOSING_SECONDS)
        finally:
            self._stopping.set()
            if self._thread is not None:
                self._thread.join()
            self._keep_the_rest()


class AsyncNode(Outbox):
    """As `Node`, from a task. `add` and `scan` are plain calls here too."""

    _task: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._deliver())
        return self

    async def _deliver(self) -> None:
        async with httpx.AsyncClient(trust_env=self._endpoint.by_proxy) as http:
            while True:
                await asyncio.sleep(self._interval)
                await asyncio.to_thread(self._seal_if_room)
                while request := self._next_request():
                    try:
                        self._settle(await http.send(request))
                    except httpx.HTTPError as error:
                        self._settle(error)

    async def flush(self, timeout: float = math.inf) -> None:
        """Wait until the service has everything."""
        if self._task is None:
            raise ClientError("the node is not started; use it in an `async with` block")
        deadline = time.monotonic() + timeout
        while not await asyncio.to_thread(self._is_flushed, deadline):
            await asyncio.sleep(_POLL)

    async def __aexit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                await self.flush(_CLOSING_SECONDS)
        finally:
            if self._task is not None:
                self._task.cancel()
                with suppress(asyncio.CancelledError):
                    await self._task
            self._keep_the_rest()
