"""`fuse` between its peer, Stone Soup, and its floor.

Each side is timed from tracks in its own types to fused tracks in its own types.
"""

from statistics import mean, median

import numpy as np

from benchmarks.scenes import Scene
from benchmarks.stone_soup import from_stone_soup, fuse_with_stone_soup, to_stone_soup
from benchmarks.timing import Figures, median_seconds
from trackmean import fuse, ospa2


def _own(scene: Scene, method: str) -> tuple[float, float]:
    """Seconds and error."""
    fuse(scene.nodes, method=method)  # Loads the kernels, as a service does before it is ready.
    seconds, result = median_seconds(lambda: fuse(scene.nodes, method=method))
    return seconds, ospa2(result.tracks, scene.truth)


def _peer(scene: Scene) -> tuple[float, float]:
    nodes = [[to_stone_soup(track) for track in tracks] for tracks in scene.nodes.values()]
    seconds, tracks = median_seconds(lambda: fuse_with_stone_soup(nodes))
    return seconds, ospa2(map(from_stone_soup, tracks), scene.truth)


def _floor(scene: Scene) -> float:
    states = np.concatenate([track.positions for own in scene.nodes.values() for track in own])
    fused = states[::-1].copy()

    def distances() -> np.ndarray:
        apart = states - fused
        return np.sqrt(np.einsum("ij,ij->i", apart, apart))

    return median_seconds(distances, budget=0.2)[0]


def measure(scenes: list[Scene]) -> Figures:
    runs = [(_own(scene, "greedy"), _own(scene, "robust"), _peer(scene)) for scene in scenes]
    greedy, robust, peer = (median(run[side][0] for run in runs) for side in range(3))
    errors = [mean(run[side][1] for run in runs) for side in range(3)]
    yield (
        "`greedy` against Stone Soup",
        "1,000 times as fast",
        f"{peer / greedy:,.0f}: {1e3 * greedy:.1f} ms against {peer:.1f} s, "
        f"with errors of {errors[0]:.1f} and {errors[2]:.1f} m",
    )
    floor = f"{1e3 * median(map(_floor, scenes)):.2f} ms"
    yield "The floor: each state's distance to one fused state, in NumPy", "", floor
    slower = f"{robust / greedy:.1f}: {1e3 * robust:.0f} ms"
    yield "`robust` against `greedy`", "5 times as long", slower
