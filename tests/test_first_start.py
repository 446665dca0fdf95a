"""Real processes that find no compiled kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import trackmean
from tests.support.first_start import EXAMPLE, REPORT, compilers, empty_cache
from tests.support.live import eventually
from tests.support.processes import server_process

FUSED = "[[1.0, 0.0], [10.0, 1.0], [20.0, 2.0]]\n"
WAITER = """
import sys
from trackmean.fusion.kernels.background import COMPILER
COMPILER.start(tied=True)
print(COMPILER.is_running, flush=True)
sys.stdin.read()
"""
TOO_LARGE = """
import numpy as np
from trackmean.fusion.robust.regions import hulls_of
hulls = hulls_of(np.ones((10**6, 2)), np.zeros(10**6, np.int64), 1)
print(len(hulls), sum(hulls_of.entry.stats.cache_hits.values()))
"""


def python(program, env):
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=env)
    assert run.returncode == 0, run.stderr
    return run.stdout, run.stderr.splitlines()


def at_work(folder):
    """The one compiler, once it holds its lock."""

    def holders():
        return [each for each in compilers(folder) if "numpy" in str(each.memory_maps())]

    (compiler,) = eventually(holders, 120)
    return compiler


def test_a_first_fusion_answers_at_once_and_leaves_one_compiler_at_work():
    with empty_cache() as (folder, env):
        out, (notice,) = python(EXAMPLE, env)
        assert out == FUSED
        assert "compiling its kernels in the background" in notice
        compiler = at_work(folder)
        assert compiler.nice() > psutil.Process().nice()
        compiler.suspend()  # The test cannot afford its work.
        assert python(EXAMPLE, env) == (FUSED, [notice])
        assert compilers(folder) == [compiler]


def test_a_first_server_fuses_at_once_and_hands_its_compiling_on_when_killed(tmp_path):
    options = {"until": "/readyz", "stderr": subprocess.PIPE, "text": True}
    with (
        empty_cache() as (folder, env),
        server_process("--data", tmp_path, env=env, **options) as (server, http),
    ):
        scene = "/v1/scenes/default"
        http.post(f"{scene}/reports", json=REPORT).raise_for_status()
        (shown,) = http.get(f"{scene}/picture").json()["objects"]
        (track,) = eventually(lambda: http.get(f"{scene}/windows/latest").json().get("tracks"))
        assert shown["position"] == track["positions"][-1] == [19, 2]

        first, pipes = at_work(folder), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", WAITER], env=env, **pipes) as other:
            assert other.stdout.readline().strip() == b"True"
            assert compilers(folder) == [first]
            server.kill()
            eventually(lambda: [each.ppid() for each in compilers(folder)] == [other.pid], 120)
        eventually(lambda: not compilers(folder), 120)
        log = server.stderr.read()
    assert "compiling the kernels" in log
    assert "waiting" not in log


def test_a_large_problem_waits_for_the_compiler_and_says_so():
    # As if another process were compiling, so that none is started.
    holding = (
        "from filelock import FileLock; from trackmean.fusion.kernels.cache import folder\n"
        "lock = FileLock(folder() / 'compiler.lock'); lock.acquire()"
    )
    with empty_cache() as (_, env):
        out, notices = python(holding + TOO_LARGE, env)
        assert out == "1 0\n"
        assert "waiting for its kernels to compile" in notices[-1]
        assert python(holding + TOO_LARGE, env) == ("1 1\n", [])


@pytest.fixture
def unwritable(tmp_path):
    """An installation, a home and a chosen folder in which not even root can make a cache."""
    package, blocked = tmp_path / "trackmean", tmp_path / "blocked"
    original = Path(trackmean.__file__).parent
    shutil.copytree(original, package, ignore=shutil.ignore_patterns("trackmean-*", "*.nb[ic]"))
    shutil.rmtree(package / "__pycache__", ignore_errors=True)
    for path in package / "__pycache__", blocked:
        path.touch()
    places = {"NUMBA_CACHE_DIR": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": tmp_path}
    return os.environ | {name: str(at) for name, at in {**places, "PYTHONPATH": tmp_path}.items()}


def test_a_private_temporary_folder_is_the_last_resort(unwritable, tmp_path):
    program = "from trackmean.fusion.kernels.cache import folder; print(folder().parents[1])"
    out, (notice,) = python(program, unwritable)
    private = Path(out.strip())
    assert (private.parent, private.stat().st_mode & 0o777) == (tmp_path, 0o700)
    assert f"kernels are kept in {private}" in notice


def test_fusion_works_with_no_cache_and_shuns_one_that_others_can_write(unwritable, tmp_path):
    shared = tmp_path / f"trackmean-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    out, (notice,) = python(EXAMPLE, unwritable)
    assert out == FUSED
    assert "set NUMBA_CACHE_DIR" in notice
    assert not list(shared.iterdir())
