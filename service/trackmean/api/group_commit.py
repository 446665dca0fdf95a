"""Reports that arrive while a write is under way go to disk together in the next."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

from trackmean.store.database import Database
from trackmean.store.intake import Receipt, Submission, store_reports

_MOST_PER_WRITE = 256


class GroupCommit:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: list[tuple[Submission, asyncio.Future[Receipt]]] = []
        self._writer: asyncio.Task[None] | None = None
        # Its own thread, so that slow readers cannot keep reports from the disk.
        self._thread = ThreadPoolExecutor(1, "intake")

    async def store(self, submission: Submission) -> Receipt:
        """Returns once the report is on disk."""
        future: asyncio.Future[Receipt] = asyncio.get_running_loop().create_future()
        self._waiting.append((submission, future))
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        return await future

    async def _write(self) -> None:
        while batch := self._waiting[:_MOST_PER_WRITE]:
            del self._waiting[:_MOST_PER_WRITE]
            submissions = [submission for submission, _ in batch]
            outcomes: list[Receipt | Exception]
            try:
                work = self._thread.submit(store_reports, self._database, submissions, time.time())
                outcomes = [*await asyncio.wrap_future(work)]
            except Exception as error:
                outcomes = [error] * len(batch)
            for (_, future), outcome in zip(batch, outcomes, strict=True):
                if future.done():
                    continue
                if isinstance(outcome, Exception):
                    future.set_exception(outcome)
                else:
                    future.set_result(outcome)

    def close(self) -> None:
        self._thread.shutdown()
