"""The demo's traffic: nodes POST their scans, and a subscriber reads the websocket."""

import json
import time
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

import httpx
from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

from trackmean.errors import TrackmeanError
from trackmean.simulation import SimulatedScene

# A scene of its own leaves `default` free for the user's own reports.
SCENE_PATH = "/v1/scenes/demo"
_PATIENCE = 60.0

Result = dict[str, Any]


def feed(url: str, scene: SimulatedScene, seconds_per_scan: float) -> Iterator[Result]:
    """Send `scene` scan by scan to the service at `url`, and yield results up to the complete."""
    stream_url = f"ws{url.removeprefix('http')}{SCENE_PATH}/stream"
    try:
        # A proxy named in the environment could not reach a service on this machine's loopback.
        with httpx.Client(base_url=url, trust_env=False, timeout=_PATIENCE) as client:
            _send(client, "PUT", SCENE_PATH, {"window": scene.scans})
            # Registered first, so that the opening scan waits for all of them.
            for node in scene.nodes:
                _send(client, "PUT", f"{SCENE_PATH}/nodes/{node}", {})
            with connect(stream_url, proxy=None, max_size=None, max_queue=None) as stream:
                for result in _exchange(client, stream, scene, seconds_per_scan):
                    if result["status"] == "failed":
                        raise TrackmeanError(f"fusion failed: {result['error']}")
                    yield result
                    if result["status"] == "complete":
                        return
    except (httpx.TransportError, WebSocketException, OSError) as error:
        raise TrackmeanError(f"lost the service at {url}: {error}") from error
    raise TrackmeanError(f"no complete result came within {_PATIENCE:g} s of the last report")


def _exchange(
    client: httpx.Client, stream: ClientConnection, scene: SimulatedScene, seconds_per_scan: float
) -> Iterator[Result]:
    scans = groupby(scene.reports(span=1), key=itemgetter("start"))
    began = time.monotonic()
    for scan, reports in scans:
        yield from _listen(stream, until=began + scan * seconds_per_scan)
        for report in reports:
            _send(client, "POST", f"{SCENE_PATH}/reports", report)
    yield from _listen(stream, until=time.monotonic() + _PATIENCE)


def _listen(stream: ClientConnection, until: float) -> Iterator[Result]:
    while True:
        try:
            message = stream.recv(timeout=max(0.0, until - time.monotonic()))
        except TimeoutError:
            return
        yield json.loads(message)


def _send(client: httpx.Client, method: str, path: str, body: dict[str, Any]) -> None:
    response = client.request(method, path, json=body)
    if not response.is_success:
        raise TrackmeanError(f"{method} {path} answered {response.status_code}: {response.text}")
