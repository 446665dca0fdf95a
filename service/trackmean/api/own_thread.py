"""For short reads of the store that must neither queue behind requests nor hang with it."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import TypeVar

from sqlalchemy import exc

Result = TypeVar("Result")

PATIENCE = 5.0


@asynccontextmanager
async def within(seconds: float | None = None) -> AsyncIterator[None]:
    """Taking longer counts as the database being unavailable."""
    try:
        async with asyncio.timeout(seconds := seconds or PATIENCE):
            yield
    except TimeoutError:
        raise exc.TimeoutError(f"no answer for {seconds:g} s") from None


class OwnThread:
    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, name)

    async def run(self, read: Callable[[], Result]) -> Result:
        return await asyncio.wrap_future(self._thread.submit(read))

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
