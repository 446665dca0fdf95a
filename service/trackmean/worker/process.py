"""A cluster's worker as a process of its own."""

import logging
import time
from contextlib import ExitStack, closing

from prometheus_client import start_http_server

from trackmean.errors import TrackmeanError
from trackmean.options import WorkerOptions
from trackmean.store.claims import Claims
from trackmean.store.database import Database
from trackmean.store.postgres import Postgres
from trackmean.store.signals import Signals
from trackmean.worker.fusion_worker import FusionWorker
from trackmean.worker.side import SideProcess
from trackmean.worker.warmup import warm_up

log = logging.getLogger(__name__)


def work(database: Database, options: WorkerOptions) -> None:
    """Until a signal's handler raises."""
    assert isinstance(database, Postgres)
    warm_up()
    if options.metrics_port:
        try:
            start_http_server(options.metrics_port, options.metrics_host)
        except OSError as error:
            raise TrackmeanError(f"cannot serve metrics: {error}") from None
    with ExitStack() as stack:
        worker = FusionWorker(
            database,
            SideProcess(database, options),
            lambda scene, _: signals.send("result", scene),
            options.max_work,
            places=1,
            claims=Claims(database),
        )
        signals = stack.enter_context(closing(Signals(database, {"due": worker.wake})))
        stack.callback(worker.stop)
        worker.start()
        log.info("ready")
        while True:
            time.sleep(3600)  # The one wait that Ctrl-C ends on Windows too.
