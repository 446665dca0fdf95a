"""`trackmean serve`."""

import logging
from pathlib import Path
from typing import Annotated

import typer


def serve(
    port: Annotated[int, typer.Option(envvar="TRACKMEAN_PORT")] = 8000,
    host: Annotated[
        str, typer.Option(envvar="TRACKMEAN_HOST", help="A loopback address.")
    ] = "127.0.0.1",
    data: Annotated[
        Path, typer.Option(envvar="TRACKMEAN_DATA", help="The folder for the database.")
    ] = Path("trackmean-data"),
) -> None:
    """Run the service."""
    from trackmean.api import server

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("trackmean").setLevel(logging.INFO)
    server.serve(data, host, port)
