"""Writing a command's output."""

import gzip
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from trackmean.errors import TrackmeanError


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TrackmeanError(f"cannot write {path}: {error.strerror}") from None


class _OutputFile(io.FileIO):
    """Its errors name the output, and are so told apart from those of other files."""

    shown: Path

    def write(self, content: Any) -> int:
        with _writing(self.shown):
            return super().write(content)


def is_file(path: Path) -> bool:
    """Or will be: not standard output, a pipe or a device."""
    return str(path) != "-" and (path.is_file() or not path.exists())


@contextmanager
def opened_output(path: Path | None) -> Iterator[IO[bytes]]:
    """Standard output without a path. A file is replaced whole or not at all."""
    if path is None or str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.flush()
        return
    with ExitStack() as stack:
        with _writing(path):
            target = draft = path
            if is_file(path):
                target = path.resolve()
                draft = target.with_name(f"{target.name}.{os.getpid()}.part")
            raw = _OutputFile(draft, "w")
        raw.shown = path
        if draft != target:
            stack.callback(draft.unlink, missing_ok=True)
        with io.BufferedWriter(raw) as file:
            yield file
        if draft != target:
            with _writing(path):
                draft.replace(target)


def write_output(path: Path | None, content: bytes) -> None:
    with opened_output(path) as file:
        file.write(gzip.compress(content, mtime=0) if path and path.suffix == ".gz" else content)


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Being terminated, or losing the terminal, removes drafts and scratch files as Ctrl-C does."""

    def stop(number: int, _: object) -> None:
        sys.exit(128 + number)

    with ExitStack() as stack:
        for name in (
            ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
        ):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, stop))
        yield


def check_not_an_input(output: Path | None, inputs: list[Path]) -> None:
    if output is not None and output.resolve() in {path.resolve() for path in inputs}:
        raise TrackmeanError(f"{output} is also an input; write to another file")


def tell(message: str) -> None:
    print(message, file=sys.stderr)
