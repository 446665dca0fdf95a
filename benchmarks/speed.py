"""Every figure of speed and scale, as a Markdown table. Run it on an idle machine."""

from argparse import ArgumentParser

from benchmarks import fairness, ingest, latency, peer, picture, scaling, start_up, workers
from benchmarks.scenes import add_scene_arguments, chosen_scenes


def main() -> None:
    parts = {
        "peer": lambda: peer.measure(list(chosen_scenes(arguments))),
        "scaling": scaling.measure,
        "latency": latency.measure,
        "picture": picture.measure,
        "fairness": fairness.measure,
        "ingest": ingest.measure,
        "workers": workers.measure,
        "start": start_up.measure,
    }
    parser = ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    add_scene_arguments(parser)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    print("| What | Goal | Measured |\n|---|---|---|")
    for part in arguments.only:
        for row in parts[part]():
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
