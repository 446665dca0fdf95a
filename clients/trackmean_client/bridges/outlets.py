"""Writing to standard output, a file, a named pipe or a serial line."""

import errno
import os
import sys
import time
from collections.abc import Sequence

from trackmean_client.bridges.devices import PLAINLY, is_device
from trackmean_client.bridges.news import News
from trackmean_client.errors import ClientError

_CLOSING_SECONDS = 2.0


class OutputTarget:
    """Standard output, whose reader sets the pace."""

    is_ready, unsent, _is_new = True, 0, True

    def has_newcomer(self) -> bool:
        is_new, self._is_new = self._is_new, False
        return is_new

    def send(self, messages: Sequence[bytes]) -> None:
        try:
            with open(sys.stdout.fileno(), "wb", closefd=False) as output:
                output.write(b"".join(messages))
        except BrokenPipeError:
            raise
        except OSError as error:
            raise ClientError(f"cannot write the output: {error.strerror}") from None

    def work(self, timeout: float) -> None:
        time.sleep(timeout)

    def close(self) -> None:
        pass


class FileTarget:
    """A file may be rotated, a device plugged in again, and a pipe may wait for its next reader."""

    def __init__(self, path: str) -> None:
        self._path, self._news, self._unsent = path, News(), bytearray()
        self._creating = 0 if is_device(path) or os.path.dirname(path) == "/dev" else os.O_CREAT
        self._descriptor: int | None = None
        self._is_new = False
        try:
            self._open()
        except OSError as error:
            if error.errno != errno.ENXIO:  # A pipe that has no reader yet.
                raise ClientError(f"cannot write to {path}: {error.strerror}") from None

    @property
    def is_ready(self) -> bool:
        """Not while a slow line is busy, so that it gets fewer updates and no backlog."""
        return self._descriptor is not None and not self._unsent

    @property
    def unsent(self) -> int:
        return len(self._unsent)

    def has_newcomer(self) -> bool:
        is_new, self._is_new = self._is_new, False
        return is_new

    def send(self, messages: Sequence[bytes]) -> None:
        self._unsent += b"".join(messages)
        self.work(0)

    def work(self, timeout: float) -> None:
        try:
            if self._descriptor is not None and self._is_replaced(self._descriptor):
                self._let_go()
            descriptor = self._open() if self._descriptor is None else self._descriptor
            while self._unsent:
                del self._unsent[: os.write(descriptor, self._unsent)]
        except BlockingIOError:
            pass
        except OSError as error:
            self._news.tell(f"cannot write to {self._path} ({error.strerror}); trying again")
            self._let_go()
            self._unsent.clear()
        time.sleep(timeout)

    def close(self) -> None:
        deadline = time.monotonic() + _CLOSING_SECONDS
        while self._unsent and time.monotonic() < deadline:
            self.work(0.02)
        self._let_go()

    def _open(self) -> int:
        flags = os.O_WRONLY | os.O_APPEND | self._creating | PLAINLY | getattr(os, "O_NONBLOCK", 0)
        self._descriptor, self._is_new = os.open(self._path, flags, 0o666), True
        return self._descriptor

    def _is_replaced(self, descriptor: int) -> bool:
        try:
            return not os.path.samestat(os.fstat(descriptor), os.stat(self._path))
        except FileNotFoundError:
            return True

    def _let_go(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)
