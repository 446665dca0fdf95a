"""`trackmean simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from trackmean.cli.output import write_output


def simulate(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Gzipped if it ends in .gz.")
    ] = None,
    kind: Annotated[str, typer.Option(metavar="cued|eight|soup|coverage|skewed")] = "cued",
    seed: int = 0,
    objects: int = 20,
    scans: int = 100,
) -> None:
    """Write a scene file: simulated objects, and what eight nodes' trackers made of them."""
    from trackmean import simulation
    from trackmean.formats.result_json import dumps

    scene = simulation.simulate(seed, kind=kind, objects=objects, scans=scans)
    write_output(output, dumps(scene.scene_file()) + b"\n")
