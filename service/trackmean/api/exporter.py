"""Where and when exports are made, so that no number of them holds up a report or a result."""

import asyncio
from collections.abc import Callable

from anyio import CapacityLimiter, to_thread
from starlette.requests import ClientDisconnect, Request

from trackmean.api.throttles import Places
from trackmean.options import ServerOptions
from trackmean.store.database import Database
from trackmean.worker.side import SideProcess

_MOST_WAITING = 256
# About 20 ms of work. A few of these are not worth a process, nor a wait behind large ones.
_SMALL_BYTES, _FEW = 2**19, 4


class Exporter:
    def __init__(self, database: Database, options: ServerOptions) -> None:
        self._side = SideProcess(database, options)
        self._places = Places(_MOST_WAITING, "exports under way")
        self._small_turn, self._large_turn = asyncio.Lock(), asyncio.Semaphore(2)
        self._small = 0
        self._threads = CapacityLimiter(3)
        self.pages = CapacityLimiter(1)
        """For the threads that only copy stored results."""

    async def make(
        self, request: Request, size: int, work: Callable[..., bytes], *given: object
    ) -> bytes:
        """`work` takes the database and what is `given`, and reads about `size` bytes."""
        small = size <= _SMALL_BYTES and self._small < _FEW
        self._small += small
        try:
            with self._places.take():
                async with self._small_turn if small else self._large_turn:
                    if await request.is_disconnected():
                        raise ClientDisconnect
                    run = self._side.runner(work, light=small)
                    return await to_thread.run_sync(run, *given, limiter=self._threads)
        finally:
            self._small -= small

    def close(self) -> None:
        self._side.close()
