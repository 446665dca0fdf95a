"""A cluster's worker as a process of its own."""

import asyncio
import logging
import signal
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


async def _until_stopped(database: Postgres, fuser: Fuser) -> None:
    working = asyncio.create_task(ClusterWorker(database, fuser).run())
    for number in signal.SIGINT, signal.SIGTERM:
        asyncio.get_running_loop().add_signal_handler(number, working.cancel)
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
    asyncio.run(_until_stopped(database, Fuser(database, database.announce, options.max_work)))
