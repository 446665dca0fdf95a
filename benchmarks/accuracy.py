"""Mean OSPA(2) error by kind of scene, and what each ingredient of `robust` gains.

In a folder, a file's kind is its name up to the last hyphen. The simulator uses seeds from 200,
on which nothing was tuned.
"""

from argparse import ArgumentParser
from collections import defaultdict
from contextlib import AbstractContextManager, nullcontext
from statistics import mean
from typing import Any
from unittest.mock import patch

from benchmarks.scenes import Scene, add_scene_arguments, chosen_scenes, simulated
from trackmean import Track, fuse, ospa2
from trackmean.estimation import network
from trackmean.fusion.robust import calibration, search, solve
from trackmean.simulation.scenario import KINDS

Variant = tuple[dict[str, Any], AbstractContextManager[Any]]
ROBUST = {"method": "robust"}


def _tuned(**changes: float) -> Variant:
    return ROBUST, patch.object(network, "TUNING", network.TUNING._replace(**changes))


VARIANTS: dict[str, Variant] = {
    "`greedy`": ({"method": "greedy"}, nullcontext()),
    "`robust`": (ROBUST, nullcontext()),
    "without declarations": (ROBUST | {"coverage": None}, nullcontext()),
    "without any coverage": (
        ROBUST | {"coverage": None},
        patch.object(search, "infer_region", lambda *_: None),
    ),
    "without cutting tracks": (ROBUST | {"join_cost": 1e9}, nullcontext()),
    "without motion's vote": _tuned(motion=0.0),
    "without allowing for late starts": _tuned(acquiring=0),
    "without smoothing": (ROBUST, patch.object(solve, "smooth", lambda tracks, *_: tracks.states)),
    "without offsets": (ROBUST, patch.object(calibration, "refine_offsets", lambda old, *_: old)),
}


def error_of(scene: Scene, tracks: list[Track]) -> float:
    return ospa2(tracks, scene.truth, scene.settings.get("penalty"), step=1)


def fused_error(scene: Scene, settings: dict[str, Any]) -> float:
    given = {"coverage": scene.coverage, **scene.settings, **settings}
    return error_of(scene, fuse(scene.nodes, **given).tracks)


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    add_scene_arguments(parser)
    parser.add_argument("--seeds", type=int, default=8, help="simulated scenes per kind")
    arguments = parser.parse_args()
    seeds = range(200, 200 + arguments.seeds)
    fresh = (simulated(seed, kind) for kind in KINDS for seed in seeds)
    kinds = defaultdict(list)
    for scene in chosen_scenes(arguments) if arguments.folder else fresh:
        kinds[scene.name.rpartition("-")[0]].append(scene)

    def row(name: str, measure: Any) -> None:
        cells = (f"{mean(map(measure, scenes)):.1f}" for scenes in kinds.values())
        print(f"| {name} |", " | ".join(cells), "|", flush=True)

    print("| |", " | ".join(f"`{kind}`" for kind in kinds), "|\n|---|" + "---|" * len(kinds))
    row("Average node", lambda scene: mean(error_of(scene, own) for own in scene.nodes.values()))
    for name, (settings, change) in VARIANTS.items():
        with change:
            row(name, lambda scene, settings=settings: fused_error(scene, settings))


if __name__ == "__main__":
    main()
