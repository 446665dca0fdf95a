"""`trackmean fuse`."""

from pathlib import Path
from typing import Annotated

import typer

from trackmean.cli.output import check_not_an_input, tell, write_output
from trackmean.cli.setting_flags import with_setting_flags
from trackmean.settings import Settings


@with_setting_flags
def fuse(
    files: Annotated[list[Path], typer.Argument(help="A scene file, or one report per file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: standard output.")
    ] = None,
    **flags: object,
) -> None:
    """Fuse recorded tracks in one piece. Flags override the settings in the files."""
    from trackmean.formats.result_json import dumps, result_document
    from trackmean.formats.scene_file import read_scene_files
    from trackmean.scenes.recording import fuse_reports

    check_not_an_input(output, files)
    scene = read_scene_files(files)
    given = {name: value for name, value in flags.items() if value is not None}
    result = fuse_reports(scene.reports, scene.nodes, Settings.parse({**scene.settings, **given}))
    write_output(output, dumps(result_document(result)) + b"\n")
    for warning in result.warnings:
        tell(f"warning: {warning}")
    tell(f"{len(result.tracks)} tracks from {len(result.nodes)} nodes, cost {result.cost:.6g}")
