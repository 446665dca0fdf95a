"""The running parts that the routes share."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from typing import Annotated

from fastapi import Depends
from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection

from trackmean.api.gate import Keyring
from trackmean.api.group_commit import GroupCommit
from trackmean.api.hub import Hub
from trackmean.api.live_pictures import LivePictures
from trackmean.api.throttles import Places, Rate
from trackmean.options import ServerOptions
from trackmean.store.database import Database
from trackmean.store.published import Published
from trackmean.store.retention import expire
from trackmean.worker.embedded import EmbeddedWorker
from trackmean.worker.fuser import Fuser
from trackmean.worker.warmup import warm_up

log = logging.getLogger(__name__)

_STATELESS_FUSIONS = 16


class Service:
    """Made on the event loop. Only `wake`, the way to a worker, differs in a cluster."""

    wake: Callable[[int], None]

    def __init__(self, database: Database, keyring: Keyring, options: ServerOptions) -> None:
        self.database, self.keyring, self.options = database, keyring, options
        self.hub, self.intake = Hub(database), GroupCommit(database, options)
        self.pictures = LivePictures(database)
        self.report_rate = Rate(options.max_rate)
        self.subscribers = Places(options.max_subscribers, "subscribers")
        self.fusions = Places(_STATELESS_FUSIONS, "calls of /v1/fuse under way")
        self.fusing = asyncio.Semaphore(2)
        self.ready = False
        self._worker: EmbeddedWorker | None = None
        self._tasks = [asyncio.create_task(self._expire())] if options.retention else []
        if options.database:
            self._join_cluster()
        else:
            self._worker = EmbeddedWorker(database, Fuser(database, self.changed, options.max_work))
            self.wake = self._worker.wake
        threading.Thread(target=self._begin, name="warm-up", daemon=True).start()

    def _join_cluster(self) -> None:
        from trackmean.store.postgres import Postgres
        from trackmean.worker.cluster import JobQueue

        assert isinstance(self.database, Postgres)
        queue = JobQueue(self.database)
        self.wake = queue.wake
        listening = self.database.listen(self.changed, self.pictures.stepped, self.pictures.watch)
        self._tasks += map(asyncio.create_task, (queue.run(), listening))

    def changed(self, scene: int, result: Published | None = None) -> None:
        """The scene has a new result, or is gone. Any thread may call this."""
        self.hub.wake(scene, result)
        self.pictures.wake(scene)

    def _begin(self) -> None:
        warm_up()
        if self._worker is not None:
            self._worker.start()
        self.ready = True
        log.info("ready")

    async def _expire(self) -> None:
        retention = self.options.retention
        while True:
            await asyncio.sleep(min(retention / 4, 60))
            try:
                await run_in_threadpool(expire, self.database, time.time() - retention)
            except SQLAlchemyError as error:
                log.warning("could not delete old data: %s", getattr(error, "orig", error))

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self.pictures.close()
        self.intake.close()
        if self._worker is not None:
            self._worker.stop()


async def service_of(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


Running = Annotated[Service, Depends(service_of)]
