"""The running service: latency, ingest, subscribers, workers and start-up."""

import asyncio
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from statistics import median

import httpx

from benchmarks.timing import median_seconds
from benchmarks.traffic import HANDSHAKE, scan_report
from tests.support.live import LiveScene, eventually
from tests.support.processes import (
    ThrowAwayPostgres,
    answers,
    flags_of,
    free_port,
    server_process,
    start,
)
from trackmean import fuse
from trackmean.options import StoreOptions
from trackmean.simulation import simulate

Figures = Iterator[tuple[str, str]]
NODES, CONNECTIONS, SECONDS = 8, 64, 5.0
DEPENDENCIES = (
    "alembic.command, fastapi, numba, prometheus_client, scipy.linalg, sqlalchemy, typer, uvicorn"
)


@contextmanager
def service(*flags: object) -> Iterator[httpx.Client]:
    with tempfile.TemporaryDirectory() as data:
        options = {"until": "/readyz", "stderr": subprocess.DEVNULL}
        with server_process("--data", data, *flags, **options) as (_, http):
            yield http


def latency(http: httpx.Client) -> Figures:
    simulated, delays, posts = simulate(0), [], []
    bare = median_seconds(lambda: fuse(simulated.nodes))[0]
    bodies = [json.dumps(report).encode() for report in simulated.reports()]
    for trial in range(15):
        scene = LiveScene(http, f"latency-{trial}").put(simulated.nodes)
        with scene.stream() as stream:
            for body in bodies:
                time.sleep(0.02)
                began = time.perf_counter()
                http.post(f"{scene.path}/reports", content=body).raise_for_status()
                posts.append(time.perf_counter() - began)
            stream.recv(30)
            delays.append(time.perf_counter() - began)
    delay, goal = 1e3 * median(delays), 1e3 * (3 * bare + median(posts))
    yield (
        "Last POST to websocket message",
        f"{delay:.1f} ms; 3 fusions and a POST are {goal:.1f} ms",
    )


async def _post_all(port: int, requests: Iterator[bytes]) -> float:
    """Reports a second. Plain sockets, so that the sender costs little of the machine."""
    began, done = time.perf_counter(), 0

    async def post() -> None:
        nonlocal done
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for request in requests:
            writer.write(request)
            head = (await reader.readuntil(b"\r\n\r\n")).lower()
            await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
            assert head.startswith(b"http/1.1 202"), head
            done += 1
            if time.perf_counter() - began > SECONDS:
                break
        writer.close()

    await asyncio.gather(*(post() for _ in range(CONNECTIONS)))
    return done / (time.perf_counter() - began)


async def _drain(port: int, scene: str, count: int) -> list[asyncio.BaseTransport]:
    transports = []
    for _ in range(count):
        transport, _ = await asyncio.get_running_loop().create_connection(
            asyncio.Protocol, "127.0.0.1", port
        )
        transport.write(HANDSHAKE.replace(b"default", scene.encode()))
        transports.append(transport)
    await asyncio.sleep(count / 250)
    return transports


def rate(port: int, scene: str, bodies: list[bytes], subscribers: int = 0) -> float:
    head = b"POST /v1/scenes/%b/reports HTTP/1.1\r\nHost: localhost\r\n" % scene.encode()
    head += b"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n%b"

    async def run() -> float:
        transports = await _drain(port, scene, subscribers)
        measured = await _post_all(port, (head % (len(body), body) for body in bodies))
        for transport in transports:
            transport.close()
        return measured

    return asyncio.run(run())


def ingest(http: httpx.Client) -> Figures:
    bodies = [json.dumps(scan_report(i % NODES, i // NODES)).encode() for i in range(24_000)]
    command = [sys.executable, "-m", "uvicorn", "benchmarks.bare_route:app", "--log-level", "error"]
    with subprocess.Popen([*command, "--port", str(port := free_port())]) as process:
        try:
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as probe:
                eventually(lambda: answers(probe, "/docs"))
            bare = rate(port, "bare", bodies)
        finally:
            process.kill()
    rates = []
    for subscribers in 0, 500:
        scene = LiveScene(http, f"ingest-{subscribers}").put([f"n{node}" for node in range(NODES)])
        rates.append(rate(http.base_url.port, scene.name, bodies, subscribers))
        backlog = http.get("/metrics").text.split("\ntrackmean_backlog_windows ")[1].split()[0]
        base, of = (rates[0], "that without") if subscribers else (bare, "a bare route's")
        figure = f"{rates[-1]:.0f} a second, {rates[-1] / base:.0%} of {of}"
        figure += f"; {float(backlog):.0f} windows due at the end"
        yield f"Durable ingest, {subscribers} subscribers", figure
        http.delete(scene.path)


def _throughput(place: StoreOptions, workers: int) -> float:
    """Windows a second, from a backlog over many scenes."""
    with ExitStack() as stack:
        http = stack.enter_context(service(*flags_of(place)))
        for _ in range(workers):
            worker = stack.enter_context(
                start("worker", *flags_of(place), stderr=subprocess.PIPE, text=True)
            )
            stack.callback(worker.kill)
            next(line for line in worker.stderr if '"ready"' in line)
        reports = [scan_report(node, 0, 199, objects=30) for node in range(NODES)]
        scenes = [
            LiveScene(http, f"s{i}").put([r["node"] for r in reports], grace=600) for i in range(12)
        ]
        for scene in scenes:
            scene.send(*reports)
        for scene in scenes:
            scene.result(1)
        began = time.perf_counter()
        for scene in scenes:
            scene.put(grace=600, search="exact")
        while "trackmean_backlog_windows 0.0" not in http.get("/metrics").text:
            time.sleep(0.2)
        return 2 * len(scenes) / (time.perf_counter() - began)


def workers() -> Figures:
    with ThrowAwayPostgres() as postgres:
        one, two = (_throughput(StoreOptions(database=postgres.new_database()), n) for n in (1, 2))
    yield "Two workers against one", f"{two / one:.2f} times"


def start_up() -> Figures:
    command = [sys.executable, "-c", f"import {DEPENDENCIES}"]
    importing, starts = median_seconds(lambda: subprocess.run(command, check=True), budget=3)[0], []
    for _ in range(3):
        began = time.perf_counter()
        with service():
            starts.append(time.perf_counter() - began)
    yield (
        "Start to ready",
        f"{median(starts):.1f} s, {median(starts) / importing:.1f} times the imports",
    )


def measure() -> Figures:
    with service() as http:
        yield from latency(http)
        yield from ingest(http)
    yield from workers()
    yield from start_up()
