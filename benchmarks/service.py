"""A real server to measure."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import httpx

from tests.support.processes import server_process


@contextmanager
def service(*flags: object) -> Iterator[httpx.Client]:
    with tempfile.TemporaryDirectory() as data:
        options = {"until": "/readyz", "stderr": subprocess.DEVNULL}
        with server_process("--data", data, *flags, **options) as (_, http):
            yield http


def backlog(http: httpx.Client) -> int:
    """How many windows are due."""
    return int(float(http.get("/metrics").text.split("\ntrackmean_backlog_windows ")[1].split()[0]))
