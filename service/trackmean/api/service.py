"""The running parts that the routes share."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Annotated

from fastapi import Depends
from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection

from trackmean.api.exporter import Exporter
from trackmean.api.gate import Keyring
from trackmean.api.group_commit import GroupCommit
from trackmean.api.health import Health
from trackmean.api.hub import Hub
from trackmean.api.live_pictures import LivePictures
from trackmean.api.throttles import Places, Rate
from trackmean.options import ServerOptions
from trackmean.store.database import UNAVAILABLE, Database, cause_of
from trackmean.store.published import Published
from trackmean.store.removal import clear_deleted
from trackmean.store.retention import expire
from trackmean.worker.fusion_worker import FusionWorker
from trackmean.worker.side import SideProcess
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
        self.side, self.exporter = SideProcess(database, options), Exporter(database, options)
        self.health = Health(database, options.overdue, self.intake.is_failing)
        self.ready = False
        self._closing = ExitStack()
        for part in keyring, self.health, self.exporter, self.side:
            self._closing.callback(part.close)
        self._tasks = [asyncio.create_task(each) for each in (self.health.watch(), self._tidy())]
        self._worker: FusionWorker | None = None
        if options.database:
            self._join_cluster()
        else:
            self._worker = FusionWorker(database, self.side, self.changed, options.max_work, 2)
            self.wake = self._worker.wake
            self._closing.callback(self._worker.stop)
        self._closing.callback(self.intake.close)
        threading.Thread(target=self._begin, name="warm-up", daemon=True).start()

    def _join_cluster(self) -> None:
        from trackmean.store.postgres import Postgres
        from trackmean.store.signals import Signals

        assert isinstance(self.database, Postgres)
        loop = asyncio.get_running_loop()

        def on_the_loop(listener: Callable[[int], object], scene: int) -> None:
            with suppress(RuntimeError):  # It has closed.
                loop.call_soon_threadsafe(listener, scene)

        signals = Signals(
            self.database,
            {
                "result": self.changed,
                "picture": partial(on_the_loop, self.pictures.stepped),
                "watching": partial(on_the_loop, self.pictures.watch),
            },
        )
        self.wake = partial(signals.send, "due")
        self.pictures.announce_watching = partial(signals.send, "watching")
        self._closing.callback(signals.close)

    def changed(self, scene: int, result: Published | None = None) -> None:
        """The scene has a new result, or is gone. Any thread may call this."""
        self.hub.wake(scene, result)
        self.pictures.wake(scene)

    def _begin(self) -> None:
        try:
            warm_up()
        except Exception:  # A window that meets the same is published as failed, for all to see.
            log.exception("could not load the kernels")
        if self._worker is not None:
            self._worker.start()
        self.ready = True
        log.info("ready")

    async def _tidy(self) -> None:
        retention = self.options.retention
        while True:
            await asyncio.sleep(min(retention / 4, 60) or 60)
            try:
                await run_in_threadpool(clear_deleted, self.database)
                if retention:
                    await run_in_threadpool(expire, self.database, time.time() - retention)
            except Exception as error:
                unforeseen = not isinstance(error, UNAVAILABLE)
                log.warning("could not delete old data: %s", cause_of(error), exc_info=unforeseen)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self.pictures.close()
        self._closing.close()


async def service_of(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


Running = Annotated[Service, Depends(service_of)]
