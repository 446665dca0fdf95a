"""A service for as long as a command runs, whose data is thrown away however the command ends."""

import os
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import mkdtemp

from trackmean.errors import TrackmeanError

USUAL_PORT = 8000
ANY_FREE_PORT = 0
_LONGEST_STOP = 8.0

_folders: set[str] = set()


@contextmanager
def temporary_service(port: int | None, **options: object) -> Iterator[str]:
    """Its URL. Only a port asked for is insisted on."""
    from trackmean.api.server import running_service

    with ExitStack() as stack:
        _folders.add(folder := mkdtemp(prefix="trackmean-"))
        stack.callback(_remove, folder)
        first = USUAL_PORT if port is None else port
        try:
            url = stack.enter_context(running_service(Path(folder), first, **options))
        except TrackmeanError:
            if port is not None:
                raise
            url = stack.enter_context(running_service(Path(folder), ANY_FREE_PORT, **options))
        yield url


def _remove(folder: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    _folders.discard(folder)


def _exit_at_once() -> None:
    for folder in list(_folders):
        _remove(folder)
    os._exit(0)


@contextmanager
def until_stopped() -> Iterator[threading.Event]:
    """Ends the block quietly on Ctrl-C, SIGTERM or a closed terminal, and then sets the event."""
    stopped = threading.Event()
    # A finaliser can swallow the exception, and a long fusion can hold up what follows it.
    deadline = threading.Timer(_LONGEST_STOP, _exit_at_once)
    deadline.daemon = True

    def stop(*_: object) -> None:
        if stopped.is_set():
            _exit_at_once()
        stopped.set()
        deadline.start()
        raise KeyboardInterrupt

    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {name: signal.getsignal(signal.Signals[name]) for name in names}
    for name in names:
        if name != "SIGHUP" or before[name] != signal.SIG_IGN:  # As `nohup` leaves it.
            signal.signal(signal.Signals[name], stop)
    try:
        yield stopped
    except KeyboardInterrupt:
        stopped.set()
    except Exception:
        # An import that is interrupted raises an error of its own.
        if not stopped.is_set():
            raise
    finally:
        deadline.cancel()
        for name, handler in before.items():
            signal.signal(signal.Signals[name], handler)
