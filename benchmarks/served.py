"""A scene's fused tracks as the service gives them: window by window, then joined."""

import math
import time
from itertools import count
from typing import Any

import httpx

from benchmarks.scenes import Scene
from benchmarks.service import backlog
from trackmean import Track
from trackmean.formats.result_json import dumps, track_document
from trackmean.formats.scene_file import parse_tracks

_numbers = count()


def new_scene(http: httpx.Client, scene: Scene, **settings: Any) -> tuple[str, dict[str, Any]]:
    """With the nodes registered. Returns its path and the settings in effect."""
    path = f"/v1/scenes/served-{next(_numbers)}"
    chosen = http.put(path, json={**scene.settings, **settings}).raise_for_status().json()
    for node in scene.nodes:
        declared = {"coverage": scene.coverage.get(node)}
        http.put(f"{path}/nodes/{node}", json=declared).raise_for_status()
    return path, chosen


def post(http: httpx.Client, path: str, node: str, tracks: list[Track], **span: float) -> None:
    documents = [track_document(track) for track in tracks]
    for document in documents:
        document.pop("sources", None)
    body = dumps({"node": node, **span, "tracks": documents})
    headers = {"content-type": "application/json"}
    http.post(f"{path}/reports", content=body, headers=headers).raise_for_status()


def served(http: httpx.Client, scene: Scene, **settings: Any) -> list[Track]:
    """Each window is fused before the next is sent, as it would be live."""
    path, chosen = new_scene(http, scene, **settings)
    times = [track.times[[0, -1]] for own in scene.nodes.values() for track in own]
    first, last = min(each[0] for each in times), max(each[1] for each in times)
    length = chosen["window"] * chosen["step"]
    for window in range(math.floor(first / length), math.floor(last / length) + 1):
        start, end = window * length, min((window + 1) * length - 1e-4, last)
        for node, own in scene.nodes.items():
            parts = [part for track in own if len(part := track.between(start, end))]
            post(http, path, node, parts, start=start, end=end)
        while backlog(http):
            time.sleep(0.02)
    time.sleep(1.2)  # For a revision that waits for further corrections.
    answer = http.get(f"{path}/tracks", params={"start": first, "end": last}).raise_for_status()
    http.delete(path)
    return parse_tracks(answer.content)
