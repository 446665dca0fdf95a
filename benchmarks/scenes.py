"""The scenes a benchmark runs on: a folder of scene files, or the project's simulator."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trackmean import Track, TrackmeanError
from trackmean.formats.scene_file import read_scene_file
from trackmean.simulation import simulate

SIMULATED_SCENES = 3


@dataclass(frozen=True)
class Scene:
    name: str
    nodes: dict[str, list[Track]]
    truth: list[Track]
    coverage: dict[str, Any]
    settings: Mapping[str, Any]


def simulated(seed: int, kind: str = "cued") -> Scene:
    scene = simulate(seed, kind=kind)
    return Scene(f"{kind}-{seed}", scene.nodes, scene.truth, scene.coverage, scene.settings)


def add_scene_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, help="scene files with truth (default: the simulator)"
    )
    parser.add_argument("--glob", default="*.json*", help="which files of the folder to take")


def chosen_scenes(arguments: Namespace) -> Iterator[Scene]:
    if arguments.folder is None:
        yield from map(simulated, range(SIMULATED_SCENES))
        return

    paths = sorted(arguments.folder.glob(arguments.glob))
    if not paths:
        raise SystemExit(f"No file in {arguments.folder} matches {arguments.glob}")
    for path in paths:
        try:
            file = read_scene_file(path)
        except (OSError, TrackmeanError) as error:
            raise SystemExit(f"{path}: {error}") from None
        if file.truth is None:
            raise SystemExit(f"{path} holds no truth to score against")
        coverage = {name: node.coverage for name, node in file.nodes.items() if node.coverage}
        name = str(path.relative_to(arguments.folder))
        yield Scene(name, file.tracks_by_node(), file.truth, coverage, file.settings)
