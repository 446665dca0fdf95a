"""A cluster's worker as a process of its own."""

import asyncio
import logging
import os
import signal
import threading
from contextlib import suppress

from prometheus_client import start_http_server

from trackmean.errors import TrackmeanError
from trackmean.options import WorkerOptions
from trackmean.store.database import Database
from trackmean.store.postgres import Postgres
from trackmean.worker.cluster import ClusterWorker
from trackmean.worker.fuser import Fuser
from trackmean.worker.warmup import warm_up

log = logging.getLogger(__name__)

_LONGEST_STOP = 5.0


async def _until_stopped(database: Postgres, fuser: Fuser) -> None:
    working = asyncio.create_task(ClusterWorker(database, fuser).run())
    loop = asyncio.get_running_loop()

    def stop() -> None:
        working.cancel()
        # A long fusion or a lost database must not hold it up: the store has everything.
        deadline = threading.Timer(_LONGEST_STOP, os._exit, [0])
        deadline.daemon = True
        deadline.start()

    for number in signal.SIGINT, signal.SIGTERM:
        loop.add_signal_handler(number, stop)
    with suppress(asyncio.CancelledError):
        await working


def work(database: Database, options: WorkerOptions) -> None:
    """Until SIGINT or SIGTERM."""
    assert isinstance(database, Postgres)
    warm_up()
    if options.metrics_port:
        try:
            start_http_server(options.metrics_port, options.metrics_host)
        except OSError as error:
            raise TrackmeanError(f"cannot serve metrics: {error}") from None
    log.info("ready")
    asyncio.run(
        _until_stopped(
            database, Fuser(database, lambda scene, _: database.announce(scene), options.max_work)
        )
    )
