"""`trackmean fuse`."""

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trackmean.cli.output import check_not_an_input, tell, write_output
from trackmean.cli.reading import PANELS, read_scene
from trackmean.cli.setting_flags import with_flags
from trackmean.errors import quoted
from trackmean.settings import Settings

if TYPE_CHECKING:
    from trackmean.track import FusionResult

_LEAST_SHARE = 0.005


class Format(StrEnum):
    json = "json"
    csv = "csv"
    geojson = "geojson"
    mot = "mot"


@with_flags(PANELS)
def fuse(
    files: Annotated[list[Path], typer.Argument(help="A scene file, or one file per node.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: standard output.")
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(help="Of the output, unless its name tells. mot also reads MOTChallenge."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the nodes and the result here.")] = None,
    **flags: object,
) -> None:
    """Fuse recorded tracks, JSON or CSV, in one piece. Flags override the files' settings."""
    from trackmean.estimation.recording import fuse_recording
    from trackmean.formats.exports import check_exportable

    for written in output, plot:
        check_not_an_input(written, files)
    scene, settings = read_scene(files, format, flags)
    ending = Path(output.name.lower().removesuffix(".gz")).suffix[1:] if output else ""
    writing = ending if ending in ("json", "csv", "tsv", "geojson") else format or "json"
    check_exportable(writing, settings.frame)

    fused = fuse_recording(scene.reports, scene.nodes, settings)
    result = fused.result
    write_output(output, _encode(result, writing, settings.frame))
    if plot is not None:
        from trackmean.formats.plot import plot as draw

        kind = plot.suffix[1:].lower() or "png"
        nodes = scene.tracks_by_node(settings)
        write_output(plot, draw(nodes, result.tracks, fused.omitted(), settings.frame, kind))
    for warning in (*scene.notices, *result.warnings):
        tell(f"warning: {warning}")
    for line in _summary(result, settings):
        tell(line)


def _summary(result: "FusionResult", settings: Settings) -> Iterator[str]:
    for node in result.nodes:
        facts, offset = [], result.offsets.get(node)
        if (share := result.left_out.get(node, 0.0)) >= _LEAST_SHARE:
            facts.append(f"{share:.0%} left out")
        if offset and any(offset.position):
            facts.append(f"offset ({', '.join(f'{axis:.4g}' for axis in offset.position)})")
        if offset and offset.rotation:
            facts.append(f"rotation {offset.rotation:.3g} degrees")
        if offset and offset.clock:
            facts.append(f"clock {offset.clock:+.3g} s")
        if facts:
            yield f"node {quoted(node)}: {', '.join(facts)}"
    line = f"tracks: {len(result.tracks)}, nodes: {len(result.nodes)}, cost: {result.cost:.6g}"
    found = settings.penalty_is_auto and result.penalty is not None
    yield f"{line}, penalty: {result.penalty:.4g}" if found else line


def _encode(result: "FusionResult", format: str, frame: str) -> bytes:
    import orjson

    from trackmean.formats.exports import export
    from trackmean.formats.mot import write_mot
    from trackmean.formats.result_json import dumps, result_document

    if format == "mot":
        return write_mot(result.tracks)
    text = dumps(result_document(result)) + b"\n"
    return text if format == "json" else export(orjson.loads(text)["tracks"], format, frame)
