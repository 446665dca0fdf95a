"""How fusion grows with objects, scans and nodes, and the floor under its time."""

import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.timing import median_seconds
from trackmean import Track, fuse
from trackmean.simulation.kinds import SENSORS, Node
from trackmean.simulation.scenario import simulate, simulate_with

Nodes = dict[str, list[Track]]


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


def floor_seconds(nodes: Nodes) -> float:
    """The time to compute each state's distance to one fused state, once, in NumPy."""
    states = np.concatenate([track.positions for own in nodes.values() for track in own])
    fused = states[::-1].copy()

    def distances() -> np.ndarray:
        apart = states - fused
        return np.sqrt(np.einsum("ij,ij->i", apart, apart))

    return median_seconds(distances, budget=0.2)[0]


def peak_megabytes(nodes: Nodes, method: str) -> float:
    fuse(tiled(nodes, 10, 10), method=method)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def measure() -> Iterator[tuple[str, str]]:
    base = simulate(0).nodes
    setups = {
        f"{name}-{copy}": Node(sensor) for copy in range(10) for name, sensor in SENSORS.items()
    }
    many = simulate_with(np.random.default_rng(0), setups, 20, 100).nodes
    larger = {"objects": tiled(base, 2, 5), "scans": tiled(base, 1, 1, 10), "nodes": many}
    times = {}
    for method in "greedy", "robust":
        fuse(base, method=method)

        def seconds(nodes: Nodes, method: str = method) -> float:
            return median_seconds(lambda: fuse(nodes, method=method))[0]

        times[method] = seconds(base)
        for what, nodes in larger.items():
            yield f"`{method}`, 10 times the {what}", f"{seconds(nodes) / times[method]:.1f} times"
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            peak = fresh.submit(peak_megabytes, base, method).result()
        yield f"`{method}`, 2,000 objects: peak memory of the process", f"{peak:.0f} MB"
    ratio = times["robust"] / times["greedy"]
    yield "`robust` against `greedy`", f"{ratio:.1f} times ({1e3 * times['robust']:.1f} ms)"
