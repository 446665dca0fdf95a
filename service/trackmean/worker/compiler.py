"""The process that fills the cache of kernels. `fusion/kernels/background.py` starts it."""

import os
import sys
import threading

from filelock import FileLock, Timeout

from trackmean.fusion.kernels.background import ANOTHER_WAS_FIRST

_NICENESS = 10
# Others take the lock for a moment, to see whether it is held.
_GLANCE = 0.2


def _end_with_the_parent_if_tied() -> None:
    tied = False
    while os.read(sys.stdin.fileno(), 64):
        tied = True
    if tied:
        os._exit(1)


def main(lock: str) -> None:
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    threading.Thread(target=_end_with_the_parent_if_tied, daemon=True).start()
    try:
        held = FileLock(lock, timeout=_GLANCE).acquire()
    except Timeout:
        sys.exit(ANOTHER_WAS_FIRST)
    with held:
        # Imported here so that a process that is not needed costs little.
        from trackmean.fusion.kernels.cache import mark_complete
        from trackmean.worker.warmup import collect_rarely, exercise

        collect_rarely()
        exercise()
        mark_complete()


if __name__ == "__main__":
    main(sys.argv[1])
