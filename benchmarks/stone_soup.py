"""Time and error of trackmean.fuse beside Stone Soup's track-to-track fusion.

Needs the `bench` extra. Errors are OSPA(2) of order 1, with a cut-off and penalty of 100.
Each side is timed from tracks in its own types to fused tracks in its own types.
"""

from argparse import ArgumentParser
from statistics import mean, median
from typing import NamedTuple

from benchmarks.scenes import Scene, add_scene_arguments, chosen_scenes
from benchmarks.stone_soup_fusion import from_stone_soup, fuse_with_stone_soup, to_stone_soup
from benchmarks.timing import median_seconds
from trackmean import Track, fuse, ospa2

ROW = "{:<24}{:>14}{:>8}{:>15}{:>8}{:>10}"


class Comparison(NamedTuple):
    seconds: float
    error: float
    soup_seconds: float
    soup_error: float


def compare(scene: Scene) -> Comparison:
    def error(tracks: list[Track]) -> float:
        return ospa2(tracks, scene.truth, cutoff=100, penalty=100, order=1)

    fuse(scene.nodes)  # loads the compiled kernels, as a service does before it is ready
    seconds, result = median_seconds(lambda: fuse(scene.nodes))

    soup_nodes = [[to_stone_soup(track) for track in tracks] for tracks in scene.nodes.values()]
    soup_seconds, soup_tracks = median_seconds(lambda: fuse_with_stone_soup(soup_nodes))
    soup_error = error([from_stone_soup(track) for track in soup_tracks])
    return Comparison(seconds, error(result.tracks), soup_seconds, soup_error)


def print_row(name: str, comparison: Comparison) -> None:
    seconds, error, soup_seconds, soup_error = comparison
    figures = (f"{value:.1f}" for value in (1e3 * seconds, error, 1e3 * soup_seconds, soup_error))
    print(ROW.format(name, *figures, f"{soup_seconds / seconds:.0f}x"), flush=True)


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.stone_soup", description=__doc__)
    add_scene_arguments(parser)
    arguments = parser.parse_args()

    print(ROW.format("scene", "trackmean ms", "error", "Stone Soup ms", "error", "speed-up"))
    comparisons = []
    for scene in chosen_scenes(arguments):
        comparisons.append(compare(scene))
        print_row(scene.name, comparisons[-1])
    seconds, errors, soup_seconds, soup_errors = zip(*comparisons, strict=True)
    overall = Comparison(median(seconds), mean(errors), median(soup_seconds), mean(soup_errors))
    print_row("median time, mean error", overall)


if __name__ == "__main__":
    main()
