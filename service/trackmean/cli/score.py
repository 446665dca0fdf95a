"""`trackmean score`."""

from pathlib import Path
from typing import Annotated

import typer

from trackmean.errors import TrackmeanError
from trackmean.settings import Settings


def score(
    scene_file: Annotated[Path, typer.Argument(help="A scene file with `truth`.")],
    fused_file: Annotated[Path | None, typer.Argument(help="A result to score too.")] = None,
    cutoff: Annotated[float | None, typer.Option(help="Default: the penalty.")] = None,
    penalty: Annotated[
        float | None, typer.Option(help="Default: the cut-off if given, else the scene's.")
    ] = None,
    order: float = 1,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Print the OSPA(2) error of each node, and of a result, against the scene's truth."""
    from trackmean.formats.result_json import dumps
    from trackmean.formats.scene_file import read_scene_file, read_tracks_file
    from trackmean.scoring import ospa2
    from trackmean.track import Track

    scene = read_scene_file(scene_file)
    if (truth := scene.truth) is None:
        raise TrackmeanError(f"{scene_file} has no `truth` to score against")
    settings = Settings.parse(scene.settings)
    if cutoff is None:
        cutoff = settings.effective_penalty if penalty is None else penalty

    def error(tracks: list[Track]) -> float:
        return ospa2(tracks, truth, cutoff, penalty, order, step=settings.step)

    nodes = {node: error(tracks) for node, tracks in scene.tracks_by_node().items()}
    fused = {"fused": error(read_tracks_file(fused_file))} if fused_file else {}
    if json:
        print(dumps({"nodes": nodes, **fused}).decode())
        return
    for name, value in (*nodes.items(), *fused.items()):
        print(f"{name:16} {value:8.2f}")
