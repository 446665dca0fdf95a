"""How many single-scan reports a second the service stores and fuses, beside a bare route."""

import asyncio
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from statistics import median

import httpx

from benchmarks.service import backlog, service
from benchmarks.timing import Figures
from benchmarks.traffic import HANDSHAKE, scan_report
from tests.support.live import LiveScene, eventually
from tests.support.processes import answers, free_port

NODES, CONNECTIONS, SECONDS, ROUNDS = 8, 64, 5.0, 3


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


@contextmanager
def _bare_route() -> Iterator[int]:
    command = [sys.executable, "-m", "uvicorn", "benchmarks.bare_route:app", "--log-level", "error"]
    with subprocess.Popen([*command, "--port", str(port := free_port())]) as process:
        try:
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as probe:
                eventually(lambda: answers(probe, "/docs"))
            yield port
        finally:
            process.kill()


def _durable(http: httpx.Client, bodies: list[bytes], subscribers: int) -> tuple[float, int]:
    """The rate, and the most windows that were due at once."""
    scene, most = LiveScene(http, "ingest").put([f"n{node}" for node in range(NODES)]), 0
    with ThreadPoolExecutor(1) as thread:
        sending = thread.submit(rate, http.base_url.port, scene.name, bodies, subscribers)
        while not sending.done():
            time.sleep(0.5)
            most = max(most, backlog(http))
    http.delete(scene.path)
    return sending.result(), most


def measure() -> Figures:
    bodies = [json.dumps(scan_report(i % NODES, i // NODES)).encode() for i in range(24_000)]
    with service() as http, _bare_route() as port:
        rounds = [
            (rate(port, "bare", bodies), *_durable(http, bodies, 0), *_durable(http, bodies, 500))
            for _ in range(ROUNDS)
        ]
    bare, alone, due_alone, watched, due_watched = zip(*rounds, strict=True)
    for what, goal, rates, base, due in (
        (
            "Durable ingest, a scan of 20 tracks",
            "40% of a bare route",
            alone,
            bare,
            due_alone,
        ),
        ("The same with 500 subscribers", "50% of that", watched, alone, due_watched),
    ):
        figure = f"{median(rates) / median(base):.0%}: {median(rates):,.0f} a second"
        yield what, goal, f"{figure}, with at most {max(due)} windows due"
