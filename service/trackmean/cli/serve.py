"""`trackmean serve` and `trackmean worker`."""

import os
import signal
import sys
import threading
from contextlib import closing

from trackmean.cli.setting_flags import given, with_flags
from trackmean.errors import TrackmeanError
from trackmean.options import ProcessOptions, ServerOptions, WorkerOptions

_LONGEST_STOP = 5.0


def _begin(options: ProcessOptions) -> None:
    from trackmean.telemetry import start_logging

    start_logging(options.log_format)
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, _stop)


def _stop(*_: object) -> None:
    """Being asked to stop is no failure, and as process 1 the default would be to ignore it."""
    # A finaliser can swallow the exception, and a frozen database can hold up what follows it.
    deadline = threading.Timer(_LONGEST_STOP, os._exit, [0])
    deadline.daemon = True
    deadline.start()
    sys.exit(0)


@with_flags({"Options": ServerOptions}, from_environment=True)
def serve(**flags: object) -> None:
    """Run the service. With --database, run `trackmean worker` too."""
    options = ServerOptions.parse(given(flags))
    _begin(options)
    from trackmean.api import server

    server.serve(options, os.environ.get("TRACKMEAN_ADMIN_TOKEN") or None)


@with_flags({"Options": WorkerOptions}, from_environment=True)
def worker(**flags: object) -> None:
    """Fuse the windows of a cluster's servers."""
    options = WorkerOptions.parse(given(flags))
    if not options.database:
        raise TrackmeanError("a worker needs --database; without one, `serve` has its own worker")
    _begin(options)
    from trackmean.store.opening import open_database

    with closing(open_database(options)) as database:
        from trackmean.worker.process import work

        work(database, options)


@with_flags({"Options": ServerOptions}, from_environment=True)
def ready(**flags: object) -> None:
    """Succeed if the server that these options start on this machine is ready: a health check."""
    import httpx

    options = ServerOptions.parse(given(flags))
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(options.host, options.host)
    address = httpx.URL(
        scheme="https" if options.tls_cert else "http", host=host, port=options.port
    )
    try:
        # Nothing secret is sent, and the certificate is for the public name, not for this one.
        httpx.get(address.join("/readyz"), verify=False, trust_env=False).raise_for_status()
    except httpx.HTTPError as error:
        raise TrackmeanError(f"not ready: {error}") from None


def warm() -> None:
    """Compile the kernels now, so that the first start is quick."""
    from trackmean.telemetry import start_logging
    from trackmean.worker.warmup import compile_everything

    start_logging("text")
    compile_everything()
