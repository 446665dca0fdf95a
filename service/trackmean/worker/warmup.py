"""Making a process ready to fuse, with compiled kernels or while they are being compiled."""

import gc
import logging
import threading
from collections.abc import Callable, Iterable

from trackmean.errors import TrackmeanError
from trackmean.fusion.kernels import cache
from trackmean.fusion.kernels.background import COMPILER
from trackmean.fusion.kernels.dispatch import compiling_here
from trackmean.worker.exercises import EXERCISES

log = logging.getLogger(__name__)

_compiling_in_a_thread = threading.Lock()


def exercise(exercises: Iterable[Callable[[], None]] = EXERCISES) -> None:
    """Load their kernels into this process, compiling those that are not in the cache."""
    with compiling_here():
        for each in exercises:
            each()


def collect_rarely() -> None:
    """For a process that only compiles, where collecting would take an eighth of the time."""
    gc.set_threshold(200_000, 20, 20)


def warm_up() -> None:
    """Returns as soon as this process can fuse. Any compiling that it starts ends with it."""
    if cache.is_complete():
        for load_its_kernels in EXERCISES:
            load_its_kernels()
    else:
        COMPILER.start(tied=True)
        if not COMPILER.is_running and _compiling_in_a_thread.acquire(blocking=False):
            threading.Thread(target=_compile_without_a_child, name="compiler", daemon=True).start()
        log.info(
            "compiling the kernels in the background, which takes a minute or two; "
            "until then small scenes are fused more slowly, and large ones wait"
        )
    # What is loaded by now stays, and walking it would stall each full collection.
    gc.collect()
    gc.freeze()


def _compile_without_a_child() -> None:
    try:
        exercise()
        cache.mark_complete()
        log.info("the kernels are compiled")
    finally:
        _compiling_in_a_thread.release()


def compiling() -> bool:
    """Whether kernels are still being compiled, so that fusion is slower than it will be."""
    return COMPILER.is_running or _compiling_in_a_thread.locked()


def compile_everything() -> None:
    """Returns when the cache is complete. A second process does the first half."""
    if cache.folder() is None:
        raise TrackmeanError("there is no folder to keep the kernels in; set NUMBA_CACHE_DIR")
    if cache.is_complete():
        return
    log.info("compiling the kernels, which takes a minute or two")
    COMPILER.start(tied=True)
    collect_rarely()
    half = len(EXERCISES) // 2
    exercise(EXERCISES[half:] + EXERCISES[:half])
    try:
        cache.mark_complete()
    except OSError as error:
        raise TrackmeanError(f"cannot write to {cache.folder()}: {error.strerror}") from None
