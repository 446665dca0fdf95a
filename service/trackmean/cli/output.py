"""Writing a command's output."""

import gzip
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from trackmean.errors import TrackmeanError


@contextmanager
def _writing(name: object) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # Its reader has had enough, which is no fault.
        raise
    except OSError as error:
        raise TrackmeanError(f"cannot write {name}: {error.strerror}") from None


def is_file(path: Path) -> bool:
    """Or will be: not standard output, a pipe or a device."""
    return str(path) != "-" and (path.is_file() or not path.exists())


@contextmanager
def opened_output(path: Path | None) -> Iterator[Callable[[bytes], None]]:
    """What writes to it, or to standard output. A file is replaced whole or not at all."""
    name, file = "the output", sys.stdout.buffer

    def write(content: bytes) -> None:
        with _writing(name):
            file.write(content)
            file.flush()

    if path is None or str(path) == "-":
        yield write
        return
    name, target = str(path), path.resolve()
    with _writing(name):
        draft = target.with_name(f"{target.name}.{os.getpid()}.part") if is_file(path) else None
        file = (draft or path).open("wb")
    try:
        yield write
        with _writing(name):
            file.close()
            if draft is not None:
                draft.replace(target)
    finally:
        with suppress(OSError):
            file.close()
        if draft is not None:
            draft.unlink(missing_ok=True)


def write_output(path: Path | None, content: bytes) -> None:
    with opened_output(path) as write:
        write(gzip.compress(content, mtime=0) if path and path.suffix == ".gz" else content)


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
