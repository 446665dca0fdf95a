"""`trackmean score`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trackmean.errors import TrackmeanError
from trackmean.settings import Distance, Metric, Settings, choices_of

if TYPE_CHECKING:
    from trackmean.track import Track


def score(
    scene_file: Annotated[Path, typer.Argument(help="A scene file with `truth`.")],
    fused_file: Annotated[Path | None, typer.Argument(help="A result to score too.")] = None,
    cutoff: Annotated[float | None, typer.Option(help="Default: the penalty.")] = None,
    penalty: Annotated[
        float | None, typer.Option(help="Default: the cut-off if given, else the scene's.")
    ] = None,
    order: Annotated[float, typer.Option(help="From 1, or inf.")] = 1,
    metric: Annotated[str, typer.Option(metavar="|".join(choices_of(Metric)))] = "ospa2",
    distance: Annotated[str, typer.Option(metavar="|".join(choices_of(Distance)))] = "euclidean",
    window: Annotated[
        float | None,
        typer.Option(
            help="Score at every time, over this many seconds; inf expands from the start."
        ),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Print the error of each node, and of a result, against the scene's truth."""
    from trackmean import scoring
    from trackmean.formats.result_json import dumps
    from trackmean.formats.scene_file import read_scene_file, read_tracks_file
    from trackmean.reports.geodesy import Plane
    from trackmean.timing.steps import step_for

    scene = read_scene_file(scene_file)
    if (truth := scene.truth) is None:
        raise TrackmeanError(f"{scene_file} has no `truth` to score against")
    settings = Settings.parse(scene.settings)
    if cutoff is None and penalty is None and distance == settings.distance:
        cutoff = settings.effective_penalty
    options: dict[str, Any] = {"cutoff": cutoff, "penalty": penalty, "order": order}
    states = scene.states_by_node(settings)
    step = step_for(states.values()) if settings.step_is_auto else settings.step
    options |= {"metric": metric, "distance": distance, "step": step}

    on_earth = settings.frame == "wgs84" and truth
    plane = Plane(truth[0].positions) if on_earth else None
    truth = [plane.flat_track(track) for track in truth] if plane else truth

    def error(tracks: list["Track"]) -> Any:
        tracks = [plane.flat_track(track) for track in tracks] if plane else tracks
        if window is None:
            return scoring.score(tracks, truth, **options)
        times, values = scoring.score_over_time(tracks, truth, window=window, **options)
        return {"times": times.tolist(), "errors": values.tolist()}

    nodes = {node: error(own.as_tracks()) for node, own in states.items()}
    fused = {"fused": error(read_tracks_file(fused_file))} if fused_file else {}
    rows = [*nodes.items(), *fused.items()]
    if json:
        print(dumps({"nodes": nodes, **fused}).decode())
    elif window is None:
        for name, value in rows:
            print(f"{name:16} {value:8.2f}")
    else:
        _print_over_time(rows)


def _print_over_time(rows: list[tuple[str, dict[str, list[float]]]]) -> None:
    columns = [dict(zip(row["times"], row["errors"], strict=True)) for _, row in rows]
    print(f"{'time':16}", *(f"{name:>12}" for name, _ in rows))
    for time in sorted({time for column in columns for time in column}):
        cells = (f"{column[time]:.2f}" if time in column else "-" for column in columns)
        print(f"{time:<16.15g}", *(f"{cell:>12}" for cell in cells))
