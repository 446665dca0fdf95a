"""A light scene's delay beside heavy work, against its delay alone."""

import json
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from statistics import median, quantiles

import httpx

from benchmarks.service import backlog, service
from benchmarks.timing import Figures
from benchmarks.traffic import scan_report
from tests.support.live import LiveScene, eventually
from tests.support.processes import ThrowAwayPostgres, flags_of, worker_process
from trackmean.options import StoreOptions

SAMPLES, EXPORTS, NODES = 60, 60, ["n0", "n1", "n2", "n3"]
HEAVY = {
    "gibbs": ({"method": "gibbs", "iterations": 500}, 100, 1),
    "robust": ({"method": "robust"}, 1000, 4),
}
"""The settings, the objects and the windows of each."""


def _delays(scene: LiveScene, windows: Iterator[int], going: Callable[[], bool]) -> list[float]:
    """From a report's POST to its window's result on the websocket."""
    delays: list[float] = []
    with scene.stream() as stream:
        while len(delays) < SAMPLES and going():
            number = next(windows)
            body = json.dumps(scan_report(0, 10 * number, 10 * number + 9, objects=3))
            time.sleep(0.05)
            began = time.perf_counter()
            scene.http.post(f"{scene.path}/reports", content=body).raise_for_status()
            while json.loads(stream.recv(120))["window"] != number:
                pass
            delays.append(time.perf_counter() - began)
    return delays


def _fill(scene: LiveScene, objects: int, windows: int) -> None:
    for start in range(0, 100 * windows, 100):
        scene.send(*(scan_report(node, start, start + 99, objects) for node in range(4)))


@contextmanager
def _heavy_scenes(http: httpx.Client, kind: str) -> Iterator[Callable[[], bool]]:
    """Two, whose windows all fall due at once. Yields whether they are still being fused."""
    settings, objects, windows = HEAVY[kind]
    scenes = [LiveScene(http, f"{kind}{n}").put(NODES, grace=600) for n in range(2)]
    for scene in scenes:
        _fill(scene, objects, windows)
        scene.result(windows - 1)
    eventually(lambda: not backlog(http), 300)
    for scene in scenes:
        scene.put(grace=600, **settings)
    yield lambda: backlog(http) >= 2
    eventually(lambda: not backlog(http), 300)


@contextmanager
def _exports(http: httpx.Client) -> Iterator[Callable[[], bool]]:
    """Of a scene with 400,000 fused states, all asked for at once."""
    done, request = [], "GET /v1/scenes/robust0/tracks?format=csv"

    def export() -> None:
        with suppress(httpx.TransportError), other.stream(*request.split()) as answer:
            done.append(sum(map(len, answer.raise_for_status().iter_raw())))

    with httpx.Client(base_url=http.base_url, trust_env=False, timeout=300) as other:
        for _ in range(EXPORTS):
            threading.Thread(target=export, daemon=True).start()
        yield lambda: len(done) < EXPORTS


def _rows(http: httpx.Client, form: str) -> Figures:
    light, windows = LiveScene(http, "light").put(["n0"], window=10), count()
    _delays(light, windows, lambda: True)
    alone = _delays(light, windows, lambda: True)
    loads = {f"two `{kind}` scenes": _heavy_scenes(http, kind) for kind in HEAVY}
    for name, load in (loads | {f"{EXPORTS} exports": _exports(http)}).items():
        with load as going:
            beside = _delays(light, windows, going)
        ratio, worst = median(beside) / median(alone), quantiles(beside, n=10)[-1] / median(alone)
        figure = f"{ratio:.1f} times {1e3 * median(alone):.1f} ms; nine in ten within {worst:.1f}"
        figure += f", and the worst of {len(beside)} {1e3 * max(beside):.0f} ms"
        yield f"{form}: a light scene beside {name}", "5 times its delay alone", figure


def measure() -> Figures:
    with service() as http:
        yield from _rows(http, "Embedded")
    with ThrowAwayPostgres() as postgres, ExitStack() as stack:
        place = StoreOptions(database=postgres.new_database())
        stack.enter_context(worker_process(place, stderr=subprocess.DEVNULL))
        yield from _rows(stack.enter_context(service(*flags_of(place))), "One worker")
