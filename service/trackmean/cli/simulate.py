"""`trackmean simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from trackmean.cli.output import write_output

_KINDS = (
    "Eight like nodes: cued, eight, soup, coverage, skewed. A few: pair, agile, convoy, turned. "
    "Unlike sensors: harbour, air, crowd, airport."
)


def simulate(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Gzipped if it ends in .gz.")
    ] = None,
    kind: Annotated[str, typer.Option(help=_KINDS)] = "cued",
    seed: int = 0,
    objects: Annotated[
        int | None, typer.Option(help="Default: 20, or what suits the kind.")
    ] = None,
    scans: Annotated[int | None, typer.Option(help="Default: 100, or what suits the kind.")] = None,
) -> None:
    """Write a scene file: simulated objects, and what the nodes' trackers made of them."""
    from trackmean import simulation
    from trackmean.formats.result_json import dumps

    scene = simulation.simulate(seed, kind=kind, objects=objects, scans=scans)
    write_output(output, dumps(scene.scene_file()) + b"\n")
