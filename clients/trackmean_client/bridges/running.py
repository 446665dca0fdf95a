"""What every long-running command needs: a way to stop, and a line of figures now and then."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Run:
    def __init__(self) -> None:
        self.is_stopping = False


@contextmanager
def stoppable() -> Iterator[Run]:
    """The first Ctrl-C or SIGTERM lets the work end in order. A second does not wait."""
    run = Run()
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()

    def stop(*_: object) -> None:
        run.is_stopping = True
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)

    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield run
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class Every:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._next = seconds, time.monotonic() + seconds

    def is_due(self) -> bool:
        """True once in each period, and never if that is 0."""
        if is_due := bool(self._seconds) and time.monotonic() >= self._next:
            self._next = time.monotonic() + self._seconds
        return is_due
