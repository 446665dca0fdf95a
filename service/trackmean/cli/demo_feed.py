"""The demo's traffic: nodes POST their scans, and a subscriber reads the websocket."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import httpx
import numpy as np
from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

from trackmean.errors import TrackmeanError
from trackmean.simulation import SimulatedScene
from trackmean.simulation.chart import chart, to_metres
from trackmean.simulation.endless import SETTINGS, EndlessHarbour

# A scene of its own leaves `default` free for the user's own reports.
SCENE_PATH = "/v1/scenes/demo"
_PATIENCE = 60.0
_HEAD_START = 60

Result = dict[str, Any]


@contextmanager
def _session(
    url: str, token: str | None, settings: dict[str, Any], nodes: dict[str, dict[str, Any]]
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
            for node, declared in nodes.items():
                _send(client, "PUT", f"{SCENE_PATH}/nodes/{node}", declared)
            with connect(
                stream_url, additional_headers=headers, proxy=None, max_size=None, max_queue=None
            ) as stream:
                yield client, stream
    except (httpx.TransportError, WebSocketException, OSError) as error:
        raise TrackmeanError(f"lost the service at {url}: {error}") from error


def feed(url: str, scene: SimulatedScene, token: str | None = None) -> Iterator[Result]:
    """Send `scene` scan by scan at full speed, and yield results up to the complete one."""
    nodes = {node: scene.declarations.get(node, {}) for node in scene.nodes}
    with _session(url, token, {"window": scene.scans}, nodes) as (client, stream):
        for report in scene.reports(span=1):
            _send(client, "POST", f"{SCENE_PATH}/reports", report)
        for result in _listen(stream, until=time.monotonic() + _PATIENCE):
            yield result
            if result["status"] == "complete":
                return
    raise TrackmeanError(f"no complete result came within {_PATIENCE:g} s of the last report")


def feed_for_ever(url: str, harbour: EndlessHarbour, token: str | None = None) -> Iterator[Result]:
    """Send in real time, after a head start that gives the tracks their trails.

    The results' positions are turned into metres, as the harbour's truth is.
    """
    with _session(url, token, SETTINGS, harbour.declarations) as (client, stream):
        _send(client, "PUT", f"{SCENE_PATH}/background", chart())
        began = time.monotonic()
        for second in count():
            for report in harbour.reports(second):
                _send(client, "POST", f"{SCENE_PATH}/reports", report)
            if second < _HEAD_START:
                began = time.monotonic()
                continue
            for result in _listen(stream, until=began + second + 1 - _HEAD_START):
                for track in result["tracks"]:
                    track["positions"] = to_metres(np.array(track["positions"]))
                yield result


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
