"""How long the service and the command take to start, the first time and later."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from statistics import median

from benchmarks.timing import Figures, median_seconds
from tests.support.first_start import EXAMPLE, REPORT, empty_cache
from tests.support.live import eventually
from tests.support.processes import server_process

DEPENDENCIES = "alembic.command, fastapi, numba, prometheus_client, sqlalchemy, typer, uvicorn"
_GOAL = "10 times a later one"
_SCENE = "/v1/scenes/default"

Environment = Mapping[str, str] | None


def _python(*arguments: object, env: Environment = None) -> str:
    """What it writes to standard error."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, env=env).stderr


def _seconds(*arguments: object, env: Environment = None) -> float:
    return median_seconds(lambda: _python(*arguments, env=env), budget=0)[0]


def _serve(env: Environment = None) -> tuple[float, float, float]:
    """The seconds from its start until it is ready, shows a picture, and has fused a window."""
    with tempfile.TemporaryDirectory() as data:
        began = time.perf_counter()
        options = {"until": "/readyz", "stderr": subprocess.DEVNULL, "env": env}
        with server_process("--data", data, **options) as (_, http):

            def until(path: str, filled: str) -> float:
                eventually(lambda: http.get(f"{_SCENE}/{path}").json().get(filled))
                return time.perf_counter() - began

            ready = time.perf_counter() - began
            http.post(f"{_SCENE}/reports", json=REPORT).raise_for_status()
            return ready, until("picture", "objects"), until("windows/latest", "tracks")


def _ratio(first: float, later: float) -> str:
    return f"{first / later:.1f}: {first:.1f} s against {later:.1f} s"


def _first_fusions() -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        scene = Path(folder, "scene.json")
        _python("-m", "trackmean", "simulate", "-o", scene)
        command = "-m", "trackmean", "fuse", scene, "--method"
        for name, arguments in {
            "A first `fuse` in Python": ("-c", EXAMPLE),
            "A first `trackmean fuse`, `greedy`": (*command, "greedy"),
            "A first `trackmean fuse`, `robust`": (*command, "robust"),
        }.items():
            later = median(_seconds(*arguments) for _ in range(3))
            with empty_cache() as (_, env):
                first = _seconds(*arguments, env=env)
            yield name, _GOAL, _ratio(first, later)


def measure() -> Figures:
    _python("-m", "trackmean", "warm")
    importing = median_seconds(lambda: _python("-c", f"import {DEPENDENCIES}"), budget=4)[0]
    later = [median(each) for each in zip(*(_serve() for _ in range(3)), strict=True)]
    yield "Start to ready", "3 times the imports", f"{later[0] / importing:.1f}: {later[0]:.1f} s"
    with empty_cache() as (_, env):
        first = _serve(env)
    stages = "ready", "a picture", "a fused window"
    for stage, cold, warm in zip(stages, first, later, strict=True):
        yield f"A first start, to {stage}", _GOAL, _ratio(cold, warm)
    yield from _first_fusions()
    with empty_cache() as (_, env):
        seconds = _seconds("-m", "trackmean", "warm", env=env)
    yield "A first `trackmean warm`", "", f"{seconds:.0f} s"
    seconds, imports = median_seconds(
        lambda: _python("-X", "importtime", "-m", "trackmean", "--help")
    )
    loads = "Loads Numba" if " numba\n" in imports else "No Numba"
    yield "`trackmean --help`", "No Numba", f"{loads}; {seconds:.1f} s"
