"""The disk under a SQLite database: room that is kept back on it, and whether it is local."""

import os
import re
from contextlib import suppress
from pathlib import Path

_FILLING = os.urandom(2**18)  # Zeros take no room where files are compressed.
_SURPLUS = 16 * 2**20
_NETWORK = re.compile(r"nfs4?|cifs|smb3|9p|afs|ceph|lustre|fuse\.(sshfs|glusterfs|rclone|s3fs)")


class Reserve:
    """A file that only takes up room, to be given up when nothing else would let a deletion in."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def keep(self, size: int) -> None:
        """Raises `OSError` if there is not that much room."""
        lacking = size - size_of(self._path)
        if lacking < -_SURPLUS:
            os.truncate(self._path, size)
        elif lacking > 0:
            with self._path.open("ab") as file:
                file.writelines(_FILLING for _ in range(0, lacking, len(_FILLING)))

    def release(self, keeping: int = 0) -> None:
        with suppress(OSError):
            os.truncate(self._path, min(keeping, size_of(self._path)))


def size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def network_file_system(folder: Path, mounts: Path = Path("/proc/self/mounts")) -> str | None:
    """Its name, if the folder is on one. Only Linux tells."""
    try:
        entries = [line.split() for line in mounts.read_text(errors="replace").splitlines()]
    except OSError:
        return None
    kinds = {Path(point.replace(r"\040", " ")): kind for _, point, kind, *_ in entries}
    folder = folder.resolve()
    kind = next((kinds[each] for each in (folder, *folder.parents) if each in kinds), "")
    return kind if _NETWORK.fullmatch(kind) else None
