"""Reports waiting on disk, oldest first. A later process with the same folder sends them."""

import errno
import hashlib
import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from trackmean_client.durable import write_durably
from trackmean_client.errors import ClientError, SpoolFullError

log = logging.getLogger("trackmean_client")


def default_folder(scene_url: str, node: str) -> Path:
    try:
        home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    except RuntimeError:
        raise ClientError("this user has no home folder; give a folder as `spool`") from None
    return home / "trackmean" / hashlib.sha256(f"{scene_url}\n{node}".encode()).hexdigest()[:16]


def folder_within(shared: Path, node: str) -> Path:
    return shared / hashlib.sha256(node.encode(errors="replace")).hexdigest()[:16]


def _make_if_room(folder: Path) -> None:
    """On a full disk, reports are sent from memory until the folder can be made."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise


class Spool:
    def __init__(self, folder: Path, most_bytes: int) -> None:
        try:
            self.folder, self._most = folder.absolute(), most_bytes
            _make_if_room(self.folder)
            paths = sorted(path for path in self.folder.glob("*.json") if path.stem.isdecimal())
            self._files = deque((path, path.stat().st_size) for path in paths)
        except OSError as error:
            raise ClientError(f"cannot use {folder} as the spool: {error}") from None
        self._bytes = sum(size for _, size in self._files)
        self._number = max([time.time_ns(), *(int(path.stem) for path in paths)])
        self._held: dict[Path, bytes] = {}  # In the queue, though the disk did not take them.
        self._failing = False
        self._turn = threading.RLock()

    def __len__(self) -> int:
        return len(self._files)

    @property
    def is_on_disk(self) -> bool:
        return not self._held

    def extend(self, bodies: Sequence[bytes]) -> None:
        """All of them or none. While nothing waits, a failing disk does not stop delivery."""
        with self._turn:
            if self._files and self._bytes + sum(map(len, bodies)) > self._most:
                raise SpoolFullError(f"{self.folder} is at its bound of {self._most:,} bytes")
            first, self._number = self._number + 1, self._number + len(bodies)
            new = {self.folder / f"{n:020d}.json": body for n, body in enumerate(bodies, first)}
            try:
                self._write(self._held | new)
            except SpoolFullError as error:
                if self._files:
                    raise
                if not self._failing:
                    log.warning("%s; sending from memory", error)
                self._held, self._failing = new, True
            self._files.extend((path, len(body)) for path, body in new.items())
            self._bytes += sum(map(len, bodies))

    def write_held(self) -> None:
        with self._turn:
            if self._held:
                self._write(self._held)

    def _write(self, bodies: dict[Path, bytes]) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_durably(bodies)
        except OSError as error:
            raise SpoolFullError(f"cannot write to {self.folder}: {error.strerror}") from None
        self._held, self._failing = {}, False

    @contextmanager
    def unbounded(self) -> Iterator[None]:
        most, self._most = self._most, sys.maxsize
        try:
            yield
        finally:
            self._most = most

    def oldest(self) -> tuple[Path, bytes] | None:
        with self._turn:
            while self._files:
                path = self._files[0][0]
                try:
                    return path, self._held.get(path) or path.read_bytes()
                except FileNotFoundError:
                    log.warning("%s was removed before it was delivered", path)
                    self.remove_oldest()
                except OSError as error:
                    raise ClientError(f"cannot read {path}: {error.strerror}") from None
            return None

    def remove_oldest(self) -> None:
        with self._turn:
            path, _ = self._pop()
            try:
                with suppress(FileNotFoundError, NotADirectoryError):
                    path.unlink()
            except OSError as error:
                log.warning("cannot remove %s (%s); a later process sends it again", path, error)

    def set_oldest_aside(self) -> Path | None:
        """Where it is kept, if the disk lets it be."""
        with self._turn:
            path, held = self._pop()
            aside = path.with_suffix(".refused")
            try:
                if held:
                    write_durably({aside: held})
                else:
                    path.replace(aside)
            except OSError as error:
                log.warning("cannot write %s: %s", aside, error)
                return None if held else path
            return aside

    def _pop(self) -> tuple[Path, bytes | None]:
        path, size = self._files.popleft()
        self._bytes -= size
        return path, self._held.pop(path, None)
