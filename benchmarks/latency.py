"""From the last node's POST to the result on the websocket."""

import json
import time
from collections.abc import Iterator
from statistics import median
from typing import Any

import httpx

from benchmarks.service import backlog, service
from benchmarks.timing import Figures, median_seconds
from benchmarks.traffic import scan_report
from tests.support.live import LiveScene
from tests.support.reports import part
from trackmean import fuse
from trackmean.simulation import simulate

Reports = list[dict[str, Any]]


def _rounds(http: httpx.Client, rounds: list[Reports]) -> Iterator[tuple[float, float]]:
    """In a new scene. For each round of reports: the time to its result, and that of a POST."""
    scene = LiveScene(http, "latency").put([report["node"] for report in rounds[0]])
    with scene.stream() as stream:
        for reports in rounds:
            posts = []
            for body in [json.dumps(report).encode() for report in reports]:
                time.sleep(0.02)
                began = time.perf_counter()
                http.post(f"{scene.path}/reports", content=body).raise_for_status()
                posts.append(time.perf_counter() - began)
            through = None
            while through != reports[0]["end"]:
                message, received = stream.recv(30), time.perf_counter()
                through = json.loads(message)["through"]
            yield received - began, median(posts)
    http.delete(scene.path)


def _medians(samples: list[tuple[float, float]]) -> list[float]:
    return [1e3 * median(column) for column in zip(*samples, strict=True)]


def measure() -> Figures:
    simulated = simulate(0)
    whole = list(simulated.reports())
    scans = [[part(report, [scan]) for report in whole] for scan in range(100)]
    with service() as http:
        fuse(simulated.nodes)
        bare = 1e3 * median_seconds(lambda: fuse(simulated.nodes))[0]
        at_once = [sample for _ in range(15) for sample in _rounds(http, [whole])]
        # Only at its end is the window as large as the scene that `bare` fused.
        one_by_one = list(_rounds(http, scans))[-15:]
        for sent, samples in ("a window at a time", at_once), ("a scan at a time", one_by_one):
            delay, post = _medians(samples)
            goal = f"3 fusions and a POST: {3 * bare + post:.1f} ms"
            yield f"Last POST to websocket message, {sent}", goal, f"{delay:.1f} ms"

        heavy = LiveScene(http, "heavy").put(search="exact")
        heavy.send(*(scan_report(node, 0, 1999, objects=100) for node in range(8)))
        beside = [sample for _ in range(9) for sample in _rounds(http, [whole])]
        figure = f"{_medians(beside)[0]:.1f} ms, with {backlog(http)} heavy windows still due"
        yield "A window at a time, beside a scene that is seconds behind", "", figure
