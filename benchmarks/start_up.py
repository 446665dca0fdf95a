"""How long the service and the command take to start."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from benchmarks.service import service
from benchmarks.timing import Figures, median_seconds
from tests.support.processes import start

DEPENDENCIES = "alembic.command, fastapi, numba, prometheus_client, sqlalchemy, typer, uvicorn"


def _python(*arguments: str) -> str:
    """What it writes to standard error."""
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stderr


def _until_ready() -> float:
    began = time.perf_counter()
    with service():
        return time.perf_counter() - began


def _first_start() -> str:
    began, told = time.perf_counter(), "It never says so"
    with tempfile.TemporaryDirectory() as empty:
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": empty}, "stderr": subprocess.PIPE}
        with start("serve", "--port", 0, "--data", empty, text=True, **options) as process:
            for line in process.stderr:
                if "compiling" in line:
                    told = f"It says so after {time.perf_counter() - began:.0f} s"
                if '"ready"' in line:
                    process.kill()
    return f"{told}, and is ready after {time.perf_counter() - began:.0f} s"


def measure() -> Figures:
    importing = median_seconds(lambda: _python("-c", f"import {DEPENDENCIES}"), budget=4)[0]
    ready = median(_until_ready() for _ in range(3))
    yield "Start to ready", "3 times the imports", f"{ready / importing:.1f}: {ready:.1f} s"
    yield "A first start", "Says that it is compiling", _first_start()
    seconds, imports = median_seconds(
        lambda: _python("-X", "importtime", "-m", "trackmean", "--help")
    )
    loads = "Loads Numba" if " numba\n" in imports else "No Numba"
    yield "`trackmean --help`", "No Numba", f"{loads}; {seconds:.1f} s"
