"""Every figure of speed and scale, as a Markdown table. Run it on an idle machine."""

from argparse import ArgumentParser
from itertools import chain
from statistics import median

from benchmarks import scaling, serving
from benchmarks.scenes import add_scene_arguments, chosen_scenes
from benchmarks.stone_soup import compare


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    add_scene_arguments(parser)
    scenes = list(chosen_scenes(parser.parse_args()))
    runs = [compare(scene) for scene in scenes]
    own, peer = median(run.seconds for run in runs), median(run.soup_seconds for run in runs)
    floor = median(scaling.floor_seconds(scene.nodes) for scene in scenes)
    against = f"{peer / own:.0f} times as fast: {1e3 * own:.1f} ms against {peer:.1f} s"
    against += f"; floor {1e3 * floor:.2f} ms"
    print("| What | Measured |\n|---|---|")
    for what, figure in chain(
        [("`greedy` against Stone Soup", against)], scaling.measure(), serving.measure()
    ):
        print(f"| {what} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
