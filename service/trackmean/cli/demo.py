"""`trackmean demo`: the service and eight simulated nodes."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from trackmean.errors import TrackmeanError

USUAL_PORT = 8000
ANY_FREE_PORT = 0


def demo(
    fast: Annotated[
        bool, typer.Option("--fast", help="Send at full speed and print the final comparison.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the objects and the noise.")] = 0,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help=f"By default {USUAL_PORT}, or a free one if that is taken or with --fast.",
        ),
    ] = None,
) -> None:
    """Run the service with eight simulated nodes, and compare their error with the fused one."""
    from rich.console import Console

    console = Console(highlight=False, soft_wrap=True)
    if port is None and fast:
        port = ANY_FREE_PORT
    try:
        console.print("Starting the service. A first start compiles kernels for up to a minute.")
        # Imported here so that the other commands start without NumPy.
        from trackmean.cli.demo_display import show_final, show_progress
        from trackmean.cli.demo_feed import SCENE_PATH, feed
        from trackmean.simulation import simulate

        scene = simulate(seed)
        with temporary_service(port) as url:
            console.print(f"Serving at {url} (API at {url}/docs)")
            console.print(f"Fused tracks: {url}{SCENE_PATH}/windows/latest")
            console.print(
                f"{len(scene.nodes)} nodes send {scene.scans} scans of {len(scene.truth)} objects "
                + ("at full speed." if fast else "in real time. Ctrl-C stops.")
            )
            results = feed(url, scene, seconds_per_scan=0.0 if fast else 1.0)
            (show_final if fast else show_progress)(console, scene, results)
    except KeyboardInterrupt:
        console.print("Stopped.")


@contextmanager
def temporary_service(port: int | None) -> Iterator[str]:
    """The URL of a service whose data is thrown away. Only a port asked for is insisted on."""
    from trackmean.api.server import running_service

    with ExitStack() as stack:
        data = Path(stack.enter_context(TemporaryDirectory(prefix="trackmean-demo-")))
        try:
            url = stack.enter_context(running_service(data, USUAL_PORT if port is None else port))
        except TrackmeanError:
            if port is not None:
                raise
            url = stack.enter_context(running_service(data, ANY_FREE_PORT))
        yield url
