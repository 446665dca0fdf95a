"""Reading standard input, a named pipe or a serial line."""

import os
import stat
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, Queue

from trackmean_client.bridges.ends import Received
from trackmean_client.bridges.news import News
from trackmean_client.errors import ClientError
from trackmean_client.feeds.codec import Splitter

# A serial line must not become the bridge's terminal, or its hanging up would stop the bridge.
PLAINLY = getattr(os, "O_NOCTTY", 0) | getattr(os, "O_BINARY", 0)
_REOPEN_SECONDS = 1.0


def is_device(path: str) -> bool:
    with suppress(OSError):
        mode = os.stat(path).st_mode
        return stat.S_ISCHR(mode) or stat.S_ISFIFO(mode)
    return path == "-"


class DeviceSource:
    """Read on a thread, since not all of these can be waited for. Only `-` has an end."""

    def __init__(self, path: str, splitter: Splitter) -> None:
        if path != "-" and not os.access(path, os.R_OK):
            raise ClientError(f"cannot read {path}: this user has no permission")
        self._path, self._splitter = path, splitter
        self._read, self._has_ended = Queue[tuple[bytes, float]](256), False
        threading.Thread(target=self._keep_reading, daemon=True).start()

    def _keep_reading(self) -> None:
        news = News()
        while True:
            try:
                given = sys.stdin.fileno() if self._path == "-" else None
                descriptor = os.open(self._path, os.O_RDONLY | PLAINLY) if given is None else given
                with open(descriptor, "rb", 0, closefd=given is None) as device:
                    while data := device.read(2**14):
                        self._read.put((data, time.time()))
            except OSError as error:
                news.tell(f"cannot read {self._path} ({error.strerror}); trying again")
            self._read.put((b"", time.time()))
            if self._path == "-":
                return
            time.sleep(_REOPEN_SECONDS)

    def receive(self, timeout: float) -> Sequence[Received] | None:
        if self._has_ended:
            return None
        try:
            data, arrival = self._read.get(timeout=timeout)
        except Empty:
            return []
        self._has_ended = not data and self._path == "-"
        return [Received(self._splitter.split(data) if data else self._splitter.finish(), arrival)]

    def acknowledge(self) -> None:
        pass

    def close(self) -> None:
        pass
