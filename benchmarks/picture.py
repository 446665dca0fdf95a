"""From the last node's POST to the picture on the websocket, while the windows are fused too."""

import json
import re
import time
from statistics import median
from typing import NamedTuple

import httpx
from websockets.sync.client import ClientConnection

from benchmarks.service import service
from benchmarks.timing import Figures, median_seconds
from benchmarks.traffic import scan_report
from tests.support.live import LiveScene
from trackmean import Track, fuse

NODES, TIMED_SCANS = 4, 20


class Timed(NamedTuple):
    seconds: float
    bytes_per_object: float


def _one_scan(scene: LiveScene, stream: ClientConnection, scan: int, objects: int) -> Timed:
    """The nodes report one after the other, each once the picture shows the one before."""
    for body in [json.dumps(scan_report(node, scan, objects=objects)) for node in range(NODES)]:
        began, texts = time.perf_counter(), []
        scene.http.post(f"{scene.path}/reports", content=body).raise_for_status()
        # A message without objects may come between, when a window has told the picture something.
        while not texts or '"more":true' in texts[-1][:1000]:
            if re.search(r'"objects":\[\{', str(text := stream.recv(60))[:1000]):
                texts.append(str(text))
        took = time.perf_counter() - began
    changed = [each for text in texts for each in json.loads(text)["objects"]]
    assert len(changed) == objects
    assert all(each["updated"] == scan and len(each["sources"]) == NODES for each in changed)
    return Timed(took, sum(map(len, texts)) / objects)


def _timed(http: httpx.Client, objects: int, scans: int) -> list[Timed]:
    """The last scans of a window that holds so many."""
    scene = LiveScene(http, "picture").put([f"n{node}" for node in range(NODES)], method="robust")
    first = scans - TIMED_SCANS
    scene.send(*(scan_report(node, 0, first - 1, objects) for node in range(NODES)))
    sequence = scene.picture()["sequence"]
    with scene.picture_stream() as stream:
        while (message := json.loads(stream.recv(60)))["more"] or message["sequence"] < sequence:
            pass
        samples = [_one_scan(scene, stream, scan, objects) for scan in range(first, scans)]
    http.delete(scene.path)
    return samples


def _fusion_seconds(objects: int, scans: int) -> float:
    reports = (scan_report(node, 0, scans - 1, objects) for node in range(NODES))
    nodes = {report["node"]: [Track(**track) for track in report["tracks"]] for report in reports}
    fuse(nodes, method="robust")
    return median_seconds(lambda: fuse(nodes, method="robust"), budget=3)[0]


def measure() -> Figures:
    fusion = _fusion_seconds(1000, 100)
    with service() as http:
        times, sizes = zip(*_timed(http, 1000, 100), strict=True)
    yield (
        "Last POST to the picture's message: 4 nodes, 1,000 objects, a window of 100 scans",
        f"A fifth of its `robust` fusion, which takes {1e3 * fusion:.0f} ms",
        f"{1e3 * median(times):.0f} ms, or {median(times) / fusion:.2f}; "
        f"at worst {1e3 * max(times):.0f} ms",
    )
    yield "That message, per changed object", "500 bytes", f"{max(sizes):.0f} bytes"
    seconds = []
    for objects in 100, 1000, 10_000:
        with service() as http:
            seconds.append(median(each.seconds for each in _timed(http, objects, 30)))
    yield (
        "The same with 100, 1,000 and 10,000 objects, in a window of 30 scans",
        "13 times as long for each",
        f"{', '.join(f'{1e3 * each:.0f}' for each in seconds)} ms: "
        f"{seconds[1] / seconds[0]:.1f} and {seconds[2] / seconds[1]:.1f} times",
    )
