"""How fusion grows with objects, scans and nodes."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median

import numpy as np

from benchmarks.timing import Figures, median_seconds
from trackmean import Track, fuse
from trackmean.simulation.kinds import SENSORS, Node
from trackmean.simulation.scenario import simulate, simulate_with

Nodes = dict[str, list[Track]]
METHODS = ("greedy", "robust")


def tiled(nodes: Nodes, across: int, up: int, later: int = 1) -> Nodes:
    """Copies side by side and one after the other, so that the density stays the same."""
    return {
        name: [
            Track(
                f"{i}.{j}.{k}.{t.id}",
                t.times + 100 * k,
                t.positions + np.array([2000 * i, 1000 * j]),
                t.covariances,
            )
            for i, j, k in np.ndindex(across, up, later)
            for t in own
        ]
        for name, own in nodes.items()
    }


def peak_megabytes(nodes: Nodes, method: str) -> float:
    fuse(tiled(nodes, 10, 10), method=method)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def growth(base: Nodes, larger: Nodes, method: str) -> float:
    """The two take turns, so that a change in the machine's speed hits both."""

    def seconds(nodes: Nodes) -> float:
        return median_seconds(lambda: fuse(nodes, method=method), budget=0.3)[0]

    return median(seconds(larger) / seconds(base) for _ in range(5))


def measure() -> Figures:
    base = simulate(0).nodes
    setups = {
        f"{name}-{copy}": Node(sensor) for copy in range(10) for name, sensor in SENSORS.items()
    }
    many = simulate_with(np.random.default_rng(0), setups, 20, 100).nodes
    for what, goal, larger in (
        ("objects", 13, tiled(base, 2, 5)),
        ("scans", 13, tiled(base, 1, 1, 10)),
        ("nodes", 40, many),
    ):
        both = " and ".join(f"{growth(base, larger, method):.1f}" for method in METHODS)
        yield f"10 times the {what}, `greedy` and `robust`", f"{goal} times as long", both
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        peaks = [fresh.submit(peak_megabytes, base, method).result() for method in METHODS]
    yield "2,000 objects: peak memory of the process", "1 GB", "{:.0f} and {:.0f} MB".format(*peaks)
