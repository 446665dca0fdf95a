"""Mean OSPA(2) error by kind of scene, on whole files and through the service.

In a folder, a file's kind is its name up to the last hyphen. The simulator uses seeds from 200,
on which no parameter was chosen.
"""

from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from statistics import mean
from typing import Any

from benchmarks.scenes import Scene, add_scene_arguments, chosen_scenes, simulated
from benchmarks.served import served
from benchmarks.service import service
from trackmean import Track, fuse, ospa2
from trackmean.simulation.scenario import KINDS


def error_of(scene: Scene, tracks: list[Track]) -> float:
    penalty, step = scene.settings.get("penalty"), scene.settings.get("step", 1)
    return ospa2(tracks, scene.truth, penalty, step=step)


def fused_error(scene: Scene, method: str = "robust", **settings: Any) -> float:
    given = {"coverage": scene.coverage, **scene.settings, "method": method, **settings}
    return error_of(scene, fuse(scene.nodes, **given).tracks)


def undeclared(scene: Scene) -> Scene:
    nodes = {
        node: [Track(track.id, track.times, track.positions, track.covariances) for track in own]
        for node, own in scene.nodes.items()
    }
    return replace(scene, nodes=nodes, coverage={})


def scenes_by_kind(arguments: Namespace) -> dict[str, list[Scene]]:
    seeds = range(200, 200 + arguments.seeds)
    fresh = (simulated(seed, kind) for kind in KINDS for seed in seeds)
    kinds = defaultdict(list)
    for scene in chosen_scenes(arguments) if arguments.folder else fresh:
        kinds[scene.name.rpartition("-")[0]].append(scene)
    return kinds


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    add_scene_arguments(parser)
    parser.add_argument("--seeds", type=int, default=6, help="simulated scenes per kind")
    kinds = scenes_by_kind(parser.parse_args())

    with service() as http:
        columns: dict[str, Callable[[Scene], float]] = {
            "Best node": lambda scene: min(error_of(scene, own) for own in scene.nodes.values()),
            "`greedy`": lambda scene: fused_error(scene, "greedy"),
            "`robust`": fused_error,
            "Auto": lambda scene: fused_error(scene, penalty="auto"),
            "Undeclared": lambda scene: fused_error(undeclared(scene)),
            "Served": lambda scene: error_of(
                scene, served(http, scene, method="robust", window=25)
            ),
        }
        print("| Kind |", " | ".join(columns), "|\n|---|" + "---|" * len(columns))
        for kind, scenes in kinds.items():
            cells = (
                f"{mean(map(measure, scenes)):#.3g}".rstrip(".") for measure in columns.values()
            )
            print(f"| `{kind}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
