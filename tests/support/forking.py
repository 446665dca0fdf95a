"""A real `trackmean` process in a tenth of the time: a copy of one that has done the imports."""

import multiprocessing
import multiprocessing.forkserver
import os
import resource
import signal
import sys
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from unittest.mock import patch


@cache
def _context():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.support.preloaded"])
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
    given = {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "OPENBLAS_NUM_THREADS": "1"}
    with patch.dict(os.environ, given):
        multiprocessing.forkserver.ensure_running()
    return context


def _run(arguments, environment, log, constants, open_files):
    from trackmean.cli.main import main

    os.environ.clear()
    os.environ.update(environment)
    if log is not None:
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
    for name, value in constants.items():
        patch(name, value).start()
    if open_files is not None:
        resource.setrlimit(resource.RLIMIT_NOFILE, open_files)
    sys.argv = ["trackmean", *arguments]
    main()


class Forked:
    """Much as `Popen`. It appends its `log` to a file, and has `constants` set by dotted name."""

    def __init__(self, *arguments, log=None, constants=None, open_files=None):
        given = [*map(str, arguments)], dict(os.environ), log, constants or {}, open_files
        self._process = _context().Process(target=_run, args=given, daemon=True)
        # Otherwise the copy would import the program that started it.
        with patch.object(sys.modules["__main__"], "__spec__", ModuleSpec("__main__", None)):
            self._process.start()
        self.pid = self._process.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.wait()

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def wait(self, timeout=None):
        self._process.join(timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)
