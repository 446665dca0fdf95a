"""For short reads of the store that must neither queue behind requests nor hang with it."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from sqlalchemy import exc

Result = TypeVar("Result")

PATIENCE = 5.0


class OwnThread:
    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, name)

    async def run(self, read: Callable[[], Result], patience: float = PATIENCE) -> Result:
        try:
            async with asyncio.timeout(patience):
                return await asyncio.wrap_future(self._thread.submit(read))
        except TimeoutError:
            raise exc.TimeoutError(f"no answer for {patience:g} s") from None

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
