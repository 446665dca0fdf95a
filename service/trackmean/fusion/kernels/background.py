"""Having the cache filled by another process, of which there is one however many ask."""

import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from trackmean.fusion.kernels import cache

log = logging.getLogger(__name__)

# Only the layers above know which kernels are needed, and with what types.
_PROGRAM = "trackmean.worker.compiler"
ANOTHER_WAS_FIRST = 75
"""The program's exit status if it does not get the lock."""
_POLL = 0.5


def _is_held(lock: Path) -> bool:
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True


class Compiler:
    """Starts the program, or waits for another's and takes over if that is stopped."""

    def __init__(self) -> None:
        self._forget()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._guard = threading.Lock()
        self._watcher: threading.Thread | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._asked = self._tied = False

    @property
    def is_running(self) -> bool:
        return self._watcher is not None and self._watcher.is_alive()

    def start(self, *, tied: bool = False) -> bool:
        """Returns whether this call began it. Unless it is `tied`, it outlives this process."""
        with self._guard:
            self._tied |= tied
            self._tell_child()
            asked, self._asked, folder = self._asked, True, cache.folder()
            # In a frozen or embedding program, the executable would not run a module.
            is_python = Path(sys.executable or "").name.lower().startswith("python")
            if asked or folder is None or not is_python or cache.is_complete():
                return False
            try:
                # Not left to the thread: a short program may have ended before that runs.
                self._spawn(folder)
            except OSError as error:
                log.warning("cannot compile in the background: %s", error)
                return False
            self._watcher = threading.Thread(
                target=self._watch, args=(folder,), name="compiler", daemon=True
            )
            self._watcher.start()
            return True

    def _spawn(self, folder: Path) -> None:
        lock, self._child = folder / "compiler.lock", None
        if _is_held(lock):
            return
        settings = {
            "NUMBA_CACHE_DIR": str(folder.parents[1]),
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        # It shares no stream and no process group, so it holds no pipeline open and gets no
        # Ctrl-C. In a session of its own, Linux would disregard its low priority.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", _PROGRAM, lock],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=folder,
            env=os.environ | settings,
            process_group=0,
        )
        self._tell_child()

    def _tell_child(self) -> None:
        """Once it has read anything, it ends when the pipe closes, even on a kill."""
        if self._tied and self._child and self._child.stdin:
            with suppress(OSError, ValueError):
                self._child.stdin.write(b"tied")

    def _watch(self, folder: Path) -> None:
        try:
            while self._wait() == ANOTHER_WAS_FIRST and not cache.is_complete():
                with self._guard:
                    self._spawn(folder)
        except OSError as error:
            log.warning("cannot compile in the background: %s", error)
        if cache.is_complete():
            log.info("the kernels are compiled")
        else:
            log.warning("compiling in the background has stopped; `trackmean warm` finishes it")

    def _wait(self) -> int:
        if self._child is None:
            time.sleep(_POLL)
            return ANOTHER_WAS_FIRST
        self._child.wait()
        with self._child:  # Closes the pipe.
            return self._child.returncode


COMPILER = Compiler()
