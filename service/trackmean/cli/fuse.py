"""`trackmean fuse`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from trackmean.cli.output import check_not_an_input, tell, write_output
from trackmean.cli.setting_flags import with_setting_flags
from trackmean.settings import Settings


class Format(StrEnum):
    json = "json"
    mot = "mot"


@with_setting_flags
def fuse(
    files: Annotated[list[Path], typer.Argument(help="A scene file, or one file per node.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: standard output.")
    ] = None,
    format: Annotated[
        Format | None, typer.Option(help="mot reads and writes MOTChallenge files.")
    ] = None,
    **flags: object,
) -> None:
    """Fuse recorded tracks in one piece. Flags override the settings in the files."""
    from trackmean.formats.inputs import read_inputs
    from trackmean.formats.mot import write_mot
    from trackmean.formats.result_json import dumps, result_document
    from trackmean.scenes.recording import fuse_reports

    check_not_an_input(output, files)
    scene = read_inputs(files, format)
    given = {name: value for name, value in flags.items() if value is not None}
    result = fuse_reports(scene.reports, scene.nodes, Settings.parse({**scene.settings, **given}))
    as_mot = format == "mot" and (output is None or ".json" not in output.suffixes)
    write_output(
        output, write_mot(result.tracks) if as_mot else dumps(result_document(result)) + b"\n"
    )
    for warning in result.warnings:
        tell(f"warning: {warning}")
    tell(f"{len(result.tracks)} tracks from {len(result.nodes)} nodes, cost {result.cost:.6g}")
