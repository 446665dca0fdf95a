"""`trackmean-client replay` and `trackmean-client watch`."""

import io
import json
import os
import sys
import time
from argparse import ArgumentParser, Namespace
from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import islice, pairwise
from pathlib import Path
from statistics import median_low

from trackmean_client import ClientError, Node, RefusedError, subscribe
from trackmean_client.recordings import read_recording


def _looks(times: list[float], span: list[float]) -> list[float]:
    """The states' times, and more at their usual interval wherever the recording saw nothing."""
    gaps = [later - earlier for earlier, later in pairwise(times)]
    interval, edges = median_low(gaps) if gaps else 1.0, sorted({*times, *span})
    looks = set(edges)
    for earlier, later in pairwise(edges if span else []):
        count = min(round((later - earlier) / interval), 100_000)
        looks.update(earlier + i * (later - earlier) / count for i in range(count))
    return sorted(looks)


def _configure(node: Node, settings: dict[str, object]) -> None:
    try:
        node.configure(**settings)
    except RefusedError as error:
        if error.status != 403:
            raise
        names = " and ".join(f"`{name}`" for name in settings)
        print(f"warning: this token cannot set the node's {names}; an admin must", file=sys.stderr)


def replay(given: Namespace) -> None:
    recording, scans = read_recording(given.file, given.node), defaultdict(list)
    for state in recording.states:
        scans[state["time"]].append(state)
    looks, began = _looks(sorted(scans), recording.span), time.monotonic()
    coverages = {
        look: coverage
        for start, end, coverage in recording.coverages
        for look in looks[bisect_left(looks, start) : bisect_right(looks, end)]
    }
    node = Node(
        given.url, recording.node, scene=given.scene, spool=given.spool, mode=recording.mode
    )
    if recording.settings:
        _configure(node, recording.settings)
    with node:
        for look in looks:
            if given.speed:
                time.sleep(max(began + (look - looks[0]) / given.speed - time.monotonic(), 0))
            node.scan(look, coverage=coverages.get(look))
            for state in scans[look]:
                node.add(**state)
    print(f"sent {len(recording.states)} states as {recording.node!r}", file=sys.stderr)


def watch(given: Namespace) -> None:
    for result in islice(subscribe(given.url, given.scene, after=given.after), given.count):
        line = "#{sequence} window {window} {status} through {through:.15g}: ".format(**result)
        line += f"{len(result['tracks'])} tracks from {len(result['nodes'])} nodes"
        line += f", missing {result['missing']}" if result["missing"] else ""
        lost = {node: share for node, share in result.get("left_out", {}).items() if share >= 0.01}
        line += "".join(f", {share:.0%} of {node!r} left out" for node, share in lost.items())
        print(json.dumps(result) if given.json else line, flush=True)


def main() -> None:
    parser = ArgumentParser("trackmean-client", description="A token is read from TRACKMEAN_TOKEN.")
    commands = parser.add_subparsers(required=True)
    sending = commands.add_parser("replay", help="send a recorded file as a node")
    sending.add_argument("file", type=Path, help="a report, a scene file or a plain CSV")
    sending.add_argument("--node", help="which of the file's nodes, or a new name for its only one")
    sending.add_argument("--speed", type=float, default=1.0, help="1 is real time, 0 full speed")
    sending.add_argument("--spool", type=Path, help="the folder for undelivered reports")
    watching = commands.add_parser("watch", help="print a scene's results as they come")
    watching.add_argument("--after", type=int, help="resume after this sequence")
    watching.add_argument("--count", type=int, help="stop after this many results")
    watching.add_argument("--json", action="store_true", help="print whole results")
    for command, run in (sending, replay), (watching, watch):
        command.add_argument(
            "--url", default=os.environ.get("TRACKMEAN_URL") or "http://localhost:8000"
        )
        command.add_argument("--scene", default="default")
        command.set_defaults(run=run)
    given = parser.parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):  # On Windows a pipe cannot encode every name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        given.run(given)
    except ClientError as error:
        sys.exit(f"error: {error}")
    except (KeyboardInterrupt, BrokenPipeError):
        sys.exit(130)
