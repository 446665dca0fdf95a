"""A progress bar on a terminal, and a line now and then in a log."""

import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from trackmean.cli.output import tell

if TYPE_CHECKING:
    from rich.progress import Progress

_TICK, _SECONDS_PER_LINE = 0.2, 10.0


class Stages:
    """Shows one stage at a time, which it asks how far it has come."""

    def __init__(self) -> None:
        self._over = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    def begin(self, name: str, share: Callable[[], float] | None) -> None:
        self.end()
        self._over.clear()
        show = self._draw if sys.stderr.isatty() else self._log
        self._thread = threading.Thread(target=show, args=(name, share), daemon=True)
        self._thread.start()

    def end(self) -> None:
        self._over.set()
        if self._thread is not None:
            self._thread.join()

    def _draw(self, name: str, share: Callable[[], float] | None) -> None:
        with _bar() as bar:
            task = bar.add_task(name, total=1.0 if share else None)
            while not self._over.wait(_TICK):
                bar.update(task, completed=share() if share else 0, refresh=True)

    def _log(self, name: str, share: Callable[[], float] | None) -> None:
        began = time.monotonic()
        while not self._over.wait(_SECONDS_PER_LINE):
            done = f"{share():.0%} after " if share else ""
            tell(f"{name}: {done}{time.monotonic() - began:.0f} s")


def _bar() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    return Progress(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
