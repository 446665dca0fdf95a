"""The picture as an operator saw it, scan by scan through the service, with no hindsight.

In a folder, a file's kind is its name up to the last hyphen. The simulator uses seeds from 200,
over which no parameter was searched.
"""

import math
from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import httpx
import numpy as np

from benchmarks.accuracy import error_of, scenes_by_kind
from benchmarks.scenes import Scene, add_scene_arguments
from benchmarks.served import new_scene, post
from benchmarks.service import service
from trackmean import Track, siap

CHI_SQUARED_95 = 5.991
Objects = list[dict[str, Any]]


def _pictures(http: httpx.Client, path: str, scene: Scene) -> Iterator[tuple[float, Objects]]:
    before = -math.inf
    for now in np.unique(np.concatenate([track.times for track in scene.truth])).tolist():
        for node, own in scene.nodes.items():
            parts = [part for track in own if len(part := track.between(before + 1e-6, now))]
            if parts:
                post(http, path, node, parts)
        answer = http.get(f"{path}/picture", params={"at": now, "fresh": True})
        yield now, answer.raise_for_status().json()["objects"]
        before = now


def _inside(objects: Objects, truth: list[Track], now: float, gate: float) -> Iterator[bool]:
    """For each true position with an object within the gate: whether its ellipse holds it."""
    places = np.array([each["position"][:2] for each in objects])
    for track in truth if objects else ():
        for true in track.positions[track.times == now, :2]:
            nearest = np.linalg.norm(places - true, axis=1).argmin()
            off, spread = places[nearest] - true, np.array(objects[nearest]["covariance"])[:2, :2]
            if np.linalg.norm(off) < gate:
                yield off @ np.linalg.solve(spread, off) <= CHI_SQUARED_95


def _same_ids(objects: Objects, tracks: Objects) -> Iterator[bool]:
    """For each object that the window has too, by one of its sources."""
    ids = defaultdict(set)
    for track in tracks:
        for source in track["sources"]:
            ids[source["node"], source["id"]].add(track["id"])
    for each in objects:
        if theirs := {name for s in each["sources"] for name in ids[s["node"], s["id"]]}:
            yield each["id"] in theirs


def figures(http: httpx.Client, scene: Scene) -> list[float]:
    path, chosen = new_scene(http, scene, method="robust")
    gate, step = chosen["penalty"] / 2, chosen["step"]
    states, inside, same = defaultdict(list), [], []
    for scan, (now, objects) in enumerate(_pictures(http, path, scene), 1):
        for each in objects:
            states[each["id"]].append((now, each["position"]))
        inside += _inside(objects, scene.truth, now, gate)
        if not scan % 10:
            same += _same_ids(objects, http.get(f"{path}/windows/latest").json().get("tracks", []))
    http.delete(path)
    shown = [Track(name, *zip(*own, strict=True)) for name, own in states.items()]
    best = min(scene.nodes.values(), key=lambda own: error_of(scene, own))
    changes = (siap(each, scene.truth, gate=gate, step=step).id_changes for each in (shown, best))
    return [
        *(error_of(scene, each) for each in (shown, best)),
        *(count / len(scene.truth) for count in changes),
        *(float(np.mean(each)) for each in (inside, same)),
    ]


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.live", description=__doc__)
    add_scene_arguments(parser)
    parser.add_argument("--seeds", type=int, default=3, help="simulated scenes per kind")
    kinds = scenes_by_kind(parser.parse_args())
    print(
        "| Kind | Error | Share of the best node's | Id changes per object | The best node's "
        "| In the 95% ellipse | Same id as the window |\n|---|---|---|---|---|---|---|"
    )
    with service() as http:
        for kind, scenes in kinds.items():
            error, best, *changes, inside, same = np.mean(
                [figures(http, s) for s in scenes], axis=0
            )
            cells = [
                f"{error:#.3g}".rstrip("."),
                *(f"{each:.2f}" for each in (error / best, *changes)),
            ]
            print(f"| `{kind}` |", " | ".join(cells), f"| {inside:.0%} | {same:.0%} |", flush=True)


if __name__ == "__main__":
    main()
