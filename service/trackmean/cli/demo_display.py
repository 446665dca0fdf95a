"""The demo's output: the nodes' error beside the fused error."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import mean

from rich.console import Console
from rich.live import Live
from rich.table import Table

from trackmean.cli.demo_feed import Result
from trackmean.scoring import ospa2
from trackmean.simulation import SimulatedScene
from trackmean.simulation.endless import EndlessHarbour
from trackmean.simulation.scenario import tracks_between
from trackmean.track import Track

_CUTOFF = 100.0
_BAR_WIDTH = 40


@dataclass(frozen=True)
class Errors:
    """OSPA(2) errors in metres, from `start` to `through` seconds."""

    start: float
    through: float
    nodes: dict[str, float]
    fused: float

    @property
    def average_node(self) -> float:
        return mean(self.nodes.values())


def score(scene: SimulatedScene, result: Result) -> Errors:
    """The nodes are judged on just the scans that the result covers."""
    start, through = result["start"], result["through"]
    truth = tracks_between(scene.truth, start, through)

    def error(tracks: list[Track]) -> float:
        so_far = tracks_between(tracks, start, through)
        return ospa2(so_far, truth, cutoff=_CUTOFF, penalty=_CUTOFF, order=1)

    fused = [Track(track["id"], track["times"], track["positions"]) for track in result["tracks"]]
    nodes = {node: error(tracks) for node, tracks in scene.nodes.items()}
    return Errors(start, through, nodes, error(fused))


def show_final(console: Console, scene: SimulatedScene, results: Iterable[Result]) -> None:
    (last,) = deque(results, maxlen=1)
    console.print(_table(score(scene, last), bars=console.is_terminal))


def show_progress(console: Console, scene: EndlessHarbour, results: Iterable[Result]) -> None:
    """A table that redraws itself on a terminal; elsewhere a line per step, then the table."""
    shown = -1.0
    with Live(console=console, auto_refresh=False) as live:
        for result in results:
            if result["through"] <= shown:
                continue  # the same scans, fused again
            shown = result["through"]
            errors = score(scene.between(result["start"], result["through"]), result)
            live.update(_table(errors, bars=console.is_terminal), refresh=True)
            if not console.is_interactive:
                console.print(
                    f"{errors.through:3g} s  average node {errors.average_node:5.1f} m  "
                    f"best node {min(errors.nodes.values()):5.1f} m  fused {errors.fused:5.1f} m"
                )
    if not console.is_interactive:
        console.line()  # Live ends the table's last line only when it was redrawing


def _table(errors: Errors, *, bars: bool) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column(f"{errors.start:g} to {errors.through:g} s", min_width=12)
    table.add_column("OSPA(2) error", justify="right")
    if bars:
        table.add_column(no_wrap=True, overflow="crop")
    rows = [(node, error, "dim") for node, error in errors.nodes.items()]
    rows += [("average node", errors.average_node, "bold"), ("fused", errors.fused, "bold green")]
    for name, error, style in rows:
        bar = ["#" * round(_BAR_WIDTH * error / _CUTOFF)] if bars else []
        table.add_row(name, f"{error:.1f} m", *bar, style=style)
    return table
