"""Processes that find no compiled kernels, for tests and benchmarks."""

import os
import tempfile
from contextlib import contextmanager, suppress

import psutil

EXAMPLE = """
from trackmean import Track, fuse

radar = [Track("7", [0, 1, 2], [[0, 0], [9, 1], [19, 2]])]
camera = [Track("a", [0, 1, 2], [[2, 0], [11, 1], [21, 2]])]
result = fuse({"radar": radar, "camera": camera})
print(result.tracks[0].positions.round(6).tolist())
"""
REPORT = {
    "node": "radar-1",
    "tracks": [{"id": "7", "times": [0, 1, 2], "positions": [[0, 0], [9, 1], [19, 2]]}],
}


def compilers(folder):
    """The processes that are filling a cache in `folder`. Each names its lock there."""
    return [
        process
        for process in psutil.process_iter(["cmdline"])
        if (words := process.info["cmdline"] or [])[-2:-1] == ["trackmean.worker.compiler"]
        and words[-1].startswith(f"{folder}{os.sep}")
    ]


@contextmanager
def empty_cache():
    """Yields its folder, and an environment that uses it. Its compilers are killed afterwards."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            yield folder, os.environ | {"NUMBA_CACHE_DIR": folder}
        finally:
            for process in compilers(folder):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
