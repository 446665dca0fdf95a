"""Writing files so that they outlast a loss of power."""

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path


def write_durably(bodies: Mapping[Path, bytes]) -> None:
    """No file is ever seen in part, and after an error none of them is left."""
    try:
        for path, body in bodies.items():
            with path.with_suffix(".part").open("wb") as file:
                file.write(body)
                file.flush()
                _sync(file.fileno())
            path.with_suffix(".part").replace(path)
    except OSError:
        for path in bodies:
            for left in path, path.with_suffix(".part"):
                with suppress(OSError):
                    left.unlink()
        raise
    for folder in {path.parent for path in bodies}:
        _sync_names(folder)


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # There, fsync leaves the data in the drive's cache.
        import fcntl

        with suppress(OSError):  # Not every file system has it.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync_names(folder: Path) -> None:
    # Windows cannot open a folder, and some file systems cannot sync one.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
