"""`trackmean score`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from trackmean.cli import score_output
from trackmean.errors import TrackmeanError
from trackmean.settings import Distance, Metric, Settings, choices_of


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
    siap: Annotated[
        bool | None,
        typer.Option(
            help="Add completeness, ambiguity, spuriousness, position error and id changes. "
            "Default: on a terminal, with --json, and with --gate.",
            show_default=False,
        ),
    ] = None,
    gate: Annotated[
        float | None,
        typer.Option(help="For SIAP, how near a track must be to an object. Default: the cut-off."),
    ] = None,
) -> None:
    """Print the error and SIAP measures of each node, and of a result, against the truth."""
    from trackmean import scoring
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

    scored = [own.as_tracks() for own in states.values()]
    scored += [read_tracks_file(fused_file)] if fused_file else []
    if settings.frame == "wgs84" and truth:
        plane = Plane(truth[0].positions)
        truth, *scored = [list(map(plane.flat_track, tracks)) for tracks in (truth, *scored)]

    if siap is None:
        # Programs read the plain text as a name and a number on each line, and nothing else.
        siap = json or gate is not None or sys.stdout.isatty()
    if gate is None:
        gate = _usual_gate(penalty if cutoff is None else cutoff, distance, settings)
    gating: dict[str, Any] = {"gate": gate, "distance": distance, "step": step}
    assessed = scored if siap else []
    scores: score_output.Totals | score_output.OverTime
    if window is None:
        scores = score_output.Totals(
            [scoring.score(tracks, truth, **options) for tracks in scored],
            [scoring.siap(tracks, truth, **gating) for tracks in assessed],
        )
    else:
        scores = score_output.OverTime(
            [scoring.score_over_time(tracks, truth, window=window, **options) for tracks in scored],
            [scoring.siap_over_time(tracks, truth, window=window, **gating) for tracks in assessed],
        )
    if json:
        score_output.print_json(scores, list(states))
    else:
        scores.print_text([*states, "fused"][: len(scored)])


def _usual_gate(cutoff: float | None, distance: str, settings: Settings) -> float | None:
    if distance == "jeffreys":  # Its cut-off is no length, and SIAP compares positions.
        return settings.effective_penalty if settings.distance == "euclidean" else None
    return min(cutoff, 1) if distance == "iou" and cutoff is not None else cutoff
