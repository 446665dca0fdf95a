"""A second process of lower priority, for work that would hold up everything else in this one.

Python runs one thread at a time, so a large fusion or export delays every report beside it. The
process starts when it is first needed, and ends with its parent.
"""

import gc
import itertools
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import IO, Any, Concatenate, ParamSpec, TypeVar

from trackmean.errors import TrackmeanError
from trackmean.fusion.kernels.background import COMPILER
from trackmean.options import ProcessOptions
from trackmean.store.database import Database
from trackmean.store.opening import database_of
from trackmean.telemetry import start_logging

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Any lower a priority, and other programs on a busy machine would starve it.
_NICENESS = 4
# It finds the modules that its parent found, and none that happen to lie in the current folder.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"


class SideProcessDiedError(TrackmeanError):
    """Most often the system has killed it for want of memory."""


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


class _Child:
    def __init__(self, options: ProcessOptions) -> None:
        command = [sys.executable, "-c", _PROGRAM, *sys.path]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._process.stdin
        assert self._process.stdout
        self._calls, self._answers = self._process.stdin, self._process.stdout
        self._waiting: dict[int, Future[Any]] = {}
        self._numbers, self._turn = itertools.count(), threading.Lock()
        self.end: SideProcessDiedError | None = None
        self._write(options)
        self._reader = threading.Thread(target=self._read, name="side", daemon=True)
        self._reader.start()

    def _write(self, message: object) -> None:
        with suppress(OSError):  # It has died, which the reader finds too.
            _send(self._calls, message)

    def submit(self, *call: object) -> Future[Any]:
        with self._turn:
            if self.end is not None:
                raise self.end
            future = self._waiting[number := next(self._numbers)] = Future[Any]()
            self._write((number, *call))
        return future

    def _read(self) -> None:
        with suppress(Exception):  # Whatever cut the answers short, the callers must hear of it.
            while True:
                self._deliver(*pickle.load(self._answers))
        self._process.kill()
        status = self._process.wait()
        with self._turn:
            self.end = SideProcessDiedError(
                f"the process for heavy work ended with status {status}; is memory short?"
            )
            for pipe in self._calls, self._answers:
                with suppress(OSError):
                    pipe.close()
        for future in self._waiting.values():
            future.set_exception(self.end)

    def _deliver(self, number: int, result: object, error: Exception | None) -> None:
        future = self._waiting.pop(number)
        future.set_exception(error) if error is not None else future.set_result(result)

    def close(self) -> None:
        self._process.kill()
        self._reader.join()


class SideProcess:
    """Any thread may call it. Each call has a thread of its own there."""

    def __init__(self, database: Database, options: ProcessOptions) -> None:
        self._database, self._options = database, options
        self._child: _Child | None = None
        self._turn, self._closed = threading.Lock(), False

    def call(
        self,
        work: Callable[Concatenate[Database, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """`work` is a module's function, and gets that process's own connection to the store."""
        with self._turn:
            if self._closed:
                raise SideProcessDiedError("the service is stopping")
            if self._child is None or self._child.end is not None:
                self._child = _Child(self._options)
            child = self._child
        try:
            result: Result = child.submit(work, args, kwargs).result()
        except Exception as error:
            self._database.note(error)
            raise
        return result

    def runner(
        self, work: Callable[Concatenate[Database, Arguments], Result], *, light: bool
    ) -> Callable[Arguments, Result]:
        """What is `light` is not worth the detour, and is done in the caller's thread."""
        return partial(work, self._database) if light else partial(self.call, work)

    def close(self) -> None:
        with self._turn:
            self._closed = True
            if self._child is not None:
                self._child.close()


def _portable(error: Exception) -> Exception:
    error.add_note("".join(traceback.format_tb(error.__traceback__)))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError("".join(traceback.format_exception(error)))
    return error


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    gc.set_threshold(50_000)  # Its work makes millions of lists, and none is in a cycle.
    calls, answers, turn = sys.stdin.buffer, os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # What a library prints must not get among the answers.

    def answer(number: int, work: Callable[..., object], args: Any, kwargs: Any) -> None:
        try:
            outcome: tuple[object, ...] = work(database, *args, **kwargs), None
        except Exception as error:
            outcome = None, _portable(error)
        with turn:
            try:
                _send(answers, (number, *outcome))
            except Exception:  # Ending is the only way left to tell the caller.
                os._exit(1)

    with suppress(EOFError, pickle.UnpicklingError):
        options: ProcessOptions = pickle.load(calls)
        start_logging(options.log_format)
        COMPILER.start(tied=True)  # Should it be needed, it must not outlive the service.
        database = database_of(options, owner=False)
        while True:
            threading.Thread(target=answer, args=pickle.load(calls), daemon=True).start()
    os._exit(0)
