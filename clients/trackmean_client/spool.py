"""Reports waiting on disk, oldest first. A later process with the same folder sends them."""

import hashlib
import os
import sys
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from trackmean_client.errors import SpoolFullError


def default_folder(scene_url: str, node: str) -> Path:
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return home / "trackmean" / hashlib.sha256(f"{scene_url}\n{node}".encode()).hexdigest()[:16]


class Spool:
    def __init__(self, folder: Path, most_bytes: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self._most = folder, most_bytes
        self._files = deque(
            (path, path.stat().st_size) for path in sorted(folder.glob("[0-9]*.json"))
        )
        self._bytes = sum(size for _, size in self._files)
        self._number = max([time.time_ns(), *(int(path.stem) for path, _ in self._files)])

    def __len__(self) -> int:
        return len(self._files)

    def extend(self, bodies: Sequence[bytes]) -> None:
        """The bound admits all of them or none."""
        if self._files and self._bytes + sum(map(len, bodies)) > self._most:
            raise SpoolFullError(f"{self.folder} is at its bound of {self._most:,} bytes")
        for body in bodies:
            self._write(body)

    def _write(self, body: bytes) -> None:
        self._number += 1
        path = self.folder / f"{self._number:020d}.json"
        try:
            with path.with_suffix(".part").open("wb") as file:
                file.write(body)
                file.flush()
                os.fsync(file.fileno())
            path.with_suffix(".part").replace(path)
        except OSError as error:
            raise SpoolFullError(f"cannot write to {self.folder}: {error.strerror}") from None
        self._files.append((path, len(body)))
        self._bytes += len(body)

    def lift_bound(self) -> None:
        self._most = sys.maxsize

    def oldest(self) -> bytes | None:
        return self._files[0][0].read_bytes() if self._files else None

    def remove_oldest(self, keep_as: str | None = None) -> Path:
        path, size = self._files.popleft()
        self._bytes -= size
        if keep_as:
            return path.replace(path.with_suffix(keep_as))
        path.unlink(missing_ok=True)
        return path
