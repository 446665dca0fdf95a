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
_JSON = {"Content-Type": "application/json"}


class Node(Outbox):
    """Batches the states it is given and delivers them, in order, from a thread."""

    _thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        http = self._endpoint.client(httpx.Client)
        self._stopping, self._woken = threading.Event(), threading.Event()
        self._seal_at = time.monotonic() + self._interval
        self._thread = threading.Thread(target=self._deliver, args=(http,), daemon=True)
        self._thread.start()
        return self

    def _deliver(self, http: httpx.Client) -> None:
        with http:
            while not self._stopping.is_set():
                self._woken.wait(self._until_next_seal())
                self._woken.clear()
                with self._delivery.surviving():
                    while not self._stopping.is_set() and (body := self._next_body()) is not None:
                        try:
                            answer = http.post(self._delivery.url, content=body, headers=_JSON)
                        except httpx.HTTPError as error:
                            self._delivery.unanswered(error)
                        else:
                            self._delivery.answered(answer)

    def _has_lost_its_sender(self) -> bool:
        return self._thread is not None and not self._thread.is_alive()

    def flush(self, timeout: float = math.inf) -> None:
        """Wait until the service has everything."""
        if self._thread is None:
            raise ClientError("the node is not started; use it in a `with` block")
        deadline = time.monotonic() + timeout
        while not self._is_flushed(deadline):
            self._woken.set()
            time.sleep(_POLL)

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                self.flush(_CLOSING_SECONDS)
        finally:
            self._stopping.set()
            self._woken.set()
            thread, self._thread = self._thread, None
            try:
                self._keep_the_rest()  # First, since a request under way may take long.
            finally:
                if thread is not None:
                    thread.join()


class AsyncNode(Outbox):
    """As `Node`, from a task. `add` and `scan` are plain calls here too."""

    _task: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        http, self._woken = self._endpoint.client(httpx.AsyncClient), asyncio.Event()
        self._seal_at = time.monotonic() + self._interval
        self._task = asyncio.create_task(self._deliver(http))
        return self

    async def _deliver(self, http: httpx.AsyncClient) -> None:
        async with http:
            while self._task is asyncio.current_task():
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._until_next_seal()):
                        await self._woken.wait()
                self._woken.clear()
                with self._delivery.surviving():
                    while (body := await asyncio.to_thread(self._next_body)) is not None:
                        try:
                            url = self._delivery.url
                            answer = await http.post(url, content=body, headers=_JSON)
                        except httpx.HTTPError as error:
                            self._delivery.unanswered(error)
                        else:
                            await asyncio.to_thread(self._delivery.answered, answer)

    def _has_lost_its_sender(self) -> bool:
        return self._task is not None and self._task.done()

    async def flush(self, timeout: float = math.inf) -> None:
        """Wait until the service has everything."""
        if self._task is None:
            raise ClientError("the node is not started; use it in an `async with` block")
        deadline = time.monotonic() + timeout
        while not await asyncio.to_thread(self._is_flushed, deadline):
            self._woken.set()
            await asyncio.sleep(_POLL)

    async def __aexit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                await self.flush(_CLOSING_SECONDS)
        finally:
            task, self._task = self._task, None
            try:
                if task is not None:
                    task.cancel()
                    await asyncio.wait([task])
            finally:
                self._keep_the_rest()
