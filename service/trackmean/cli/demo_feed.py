"""The demo's traffic: nodes POST their scans, and a subscriber reads the websocket."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import httpx
from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

from trackmean.errors import TrackmeanError
from trackmean.simulation import SimulatedScene
from trackmean.simulation.endless import EndlessScene

# A scene of its own leaves `default` free for the user's own reports.
SCENE_PATH = "/v1/scenes/demo"
_PATIENCE = 60.0
_LIVE_WINDOW, _HEAD_START = 100, 30

Result = dict[str, Any]


@contextmanager
def _session(
    url: str, token: str | None, settings: dict[str, Any], scene: SimulatedScene
) -> Iterator[tuple[httpx.Client, ClientConnection]]:
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    stream_url = f"ws{url.removeprefix('http')}{SCENE_PATH}/stream"
    try:
        # A proxy named in the environment could not reach a service on this machine's loopback.
        with httpx.Client(
            base_url=url, headers=headers, trust_env=False, timeout=_PATIENCE
        ) as client:
            client.delete(SCENE_PATH)
            _send(client, "PUT", SCENE_PATH, settings)
            # Registered first, so that the opening scan waits for all of them.
            for node in scene.nodes:
                declared = {"coverage": scene.coverage.get(node)}
                _send(client, "PUT", f"{SCENE_PATH}/nodes/{node}", declared)
            with connect(
                stream_url, additional_headers=headers, proxy=None, max_size=None, max_queue=None
            ) as stream:
                yield client, stream
    except (httpx.TransportError, WebSocketException, OSError) as error:
        raise TrackmeanError(f"lost the service at {url}: {error}") from error


def feed(url: str, scene: SimulatedScene, token: str | None = None) -> Iterator[Result]:
    """Send `scene` scan by scan at full speed, and yield results up to the complete one."""
    with _session(url, token, {"window": scene.scans}, scene) as (client, stream):
        for report in scene.reports(span=1):
            _send(client, "POST", f"{SCENE_PATH}/reports", report)
        for result in _listen(stream, until=time.monotonic() + _PATIENCE):
            yield result
            if result["status"] == "complete":
                return
    raise TrackmeanError(f"no complete result came within {_PATIENCE:g} s of the last report")


def feed_for_ever(url: str, scene: EndlessScene, token: str | None = None) -> Iterator[Result]:
    """Send a scan a second, after a head start that gives the picture its trails."""
    with _session(url, token, {"window": _LIVE_WINDOW}, scene.between(0, 0)) as (client, stream):
        start, began = 0, time.monotonic()
        for scan in count(_HEAD_START):
            for report in scene.reports(start, scan):
                _send(client, "POST", f"{SCENE_PATH}/reports", report)
            start = scan + 1
            yield from _listen(stream, until=began + start - _HEAD_START)


def _listen(stream: ClientConnection, until: float) -> Iterator[Result]:
    while True:
        try:
            message = stream.recv(timeout=max(0.0, until - time.monotonic()))
        except TimeoutError:
            return
        result = json.loads(message)
        if result["status"] == "failed":
            raise TrackmeanError(f"fusion failed: {result['error']}")
        yield result


def _send(client: httpx.Client, method: str, path: str, body: dict[str, Any]) -> None:
    response = client.request(method, path, json=body)
    if not response.is_success:
        raise TrackmeanError(f"{method} {path} answered {response.status_code}: {response.text}")
