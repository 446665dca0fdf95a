"""Memory and disk over a long run, with a short retention and a subscriber that never reads."""

import socket
import subprocess
import tempfile
import time
from argparse import ArgumentParser
from itertools import count
from pathlib import Path

import psutil

from benchmarks.traffic import HANDSHAKE, scan_report
from tests.support.live import LiveScene
from tests.support.processes import server_process

NODES, SCANS_PER_SECOND = 8, 3


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--minutes", type=int, default=10)
    parser.add_argument("--retention", type=float, default=60)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        flags = ("--data", folder, "--retention", given.retention)
        with server_process(*flags, until="/readyz", stderr=subprocess.DEVNULL) as (process, http):
            scene, stalled, began = LiveScene(http, "default"), None, time.monotonic()
            print("minute  memory MB  disk MB")
            for scan in count(1):
                # The server drops a subscriber that answers no ping, so another takes its place.
                if "trackmean_subscribers 0.0" in http.get("/metrics").text:
                    stalled = socket.create_connection((http.base_url.host, http.base_url.port))
                    stalled.sendall(HANDSHAKE)
                scene.send(*(scan_report(node, scan) for node in range(NODES)))
                time.sleep(max(began + scan / SCANS_PER_SECOND - time.monotonic(), 0))
                minute, rest = divmod(scan, 60 * SCANS_PER_SECOND)
                if not rest:
                    memory = psutil.Process(process.pid).memory_info().rss
                    disk = sum(path.stat().st_size for path in Path(folder).iterdir())
                    print(f"{minute:6} {memory / 1e6:10.1f} {disk / 1e6:8.1f}", flush=True)
                if minute == given.minutes:
                    break


if __name__ == "__main__":
    main()
