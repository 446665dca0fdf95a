"""Kill servers and workers under load, and compare the outcome with an undisturbed run.

With --store postgres it also restarts PostgreSQL. With --outage it stops the only server for that
many seconds instead, while the client library goes on sending.
"""

import random
import subprocess
import tempfile
import threading
import time
from argparse import ArgumentParser
from contextlib import ExitStack
from pathlib import Path

import httpx

from benchmarks.traffic import scan_report
from tests.support.live import LiveScene, eventually
from tests.support.processes import (
    ThrowAwayPostgres,
    answers,
    flags_of,
    free_port,
    server_process,
    start,
)
from tests.support.reports import shapes
from trackmean.options import StoreOptions
from trackmean_client import Node, subscribe

NODES, WINDOW, SETTINGS = 4, 10, {"window": 10, "lookback": 5, "node_timeout": 3600}


class Fleet:
    """Processes that can be killed and started again."""

    def __init__(self, place: StoreOptions, stack: ExitStack) -> None:
        ports = [free_port() for _ in range(2 if place.database else 1)]
        self.addresses = [f"http://127.0.0.1:{port}" for port in ports]
        self.commands = [("serve", "--port", port, *flags_of(place)) for port in ports]
        self.commands += [("worker", *flags_of(place))] * (2 if place.database else 0)
        self.processes = [self._start(i) for i in range(len(self.commands))]
        stack.callback(lambda: [process.kill() for process in self.processes])
        self.http = stack.enter_context(httpx.Client(base_url=self.addresses[0], trust_env=False))
        eventually(lambda: answers(self.http, "/readyz"), 300)

    def _start(self, which: int) -> subprocess.Popen:
        return start(*self.commands[which], stderr=subprocess.PIPE, text=True)

    def kill(self, which: int, down_for: float = 0.0) -> None:
        """Returns once its successor is at work, so that no kill hits an idle process."""
        self.processes[which].kill()
        self.processes[which].wait()
        time.sleep(down_for)
        self.processes[which] = self._start(which)
        log = self.processes[which].stderr
        next(line for line in log if '"ready"' in line)
        threading.Thread(target=log.read, daemon=True).start()


def send(addresses: list[str], stop: threading.Event, sent: list[dict]) -> None:
    """Retries until each report is acknowledged, and never sends one again after that."""
    with httpx.Client(trust_env=False, timeout=20) as http:
        while not stop.is_set() or len(sent) % (NODES * WINDOW):
            scan, node = divmod(len(sent), NODES)
            report = scan_report(node, scan, objects=6)
            try:
                answer = http.post(f"{random.choice(addresses)}/v1/scenes/s/reports", json=report)
                sent += [report] * (answer.status_code == 202)
            except httpx.TransportError:
                pass
            time.sleep(0.01)


def send_by_client(addresses: list[str], stop: threading.Event, sent: list[dict]) -> None:
    with ExitStack() as stack:
        spool = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        nodes = [
            stack.enter_context(Node(addresses[0], f"n{n}", scene="s", spool=spool / str(n)))
            for n in range(NODES)
        ]
        while not stop.is_set() or len(sent) % (NODES * WINDOW):
            scan, node = divmod(len(sent), NODES)
            sent.append(scan_report(node, scan, objects=6))
            for track in sent[-1]["tracks"]:
                nodes[node].add(track["id"], scan, track["positions"][0])
            time.sleep(0.025)


def settled(scene: LiveScene, count: int) -> dict[int, dict]:
    eventually(lambda: "trackmean_backlog_windows 0.0" in scene.http.get("/metrics").text, 300)
    scene.result(count - 1)
    time.sleep(3)
    return {number: scene.get(f"windows/{number}") for number in range(count)}


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("--store", choices=["sqlite", "postgres"], default="sqlite")
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--outage", type=float, default=0.0)
    given, stop, sent, streamed = parser.parse_args(), threading.Event(), [], {}
    kills, names = 1 if given.outage else given.kills, [f"n{node}" for node in range(NODES)]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres = stack.enter_context(ThrowAwayPostgres()) if given.store == "postgres" else None
        fleet = Fleet(
            StoreOptions(data=folder / "a", database=postgres and postgres.new_database()), stack
        )
        scene = LiveScene(fleet.http, "s").put(names, **SETTINGS)

        def follow() -> None:
            for result in subscribe(fleet.addresses[-1], "s", after=0):
                streamed[result["window"]] = result

        threading.Thread(target=follow, daemon=True).start()
        sender = threading.Thread(
            target=send_by_client if given.outage else send,
            args=(fleet.addresses, stop, sent),
            daemon=True,
        )
        sender.start()
        for kill in range(kills):
            time.sleep(random.uniform(0.2, 0.6))
            fleet.kill(kill % len(fleet.processes), given.outage)
            if postgres and kill == kills // 2:
                postgres.server.stop()
                postgres.server.start()
        stop.set()
        sender.join(300)
        count = len(sent) // (NODES * WINDOW)
        results = settled(scene, count)
        stored = sum(
            len(t["times"]) for own in scene.get("node-tracks")["nodes"].values() for t in own
        )
        time.sleep(5)

        _, http = stack.enter_context(
            server_process("--data", folder / "b", stderr=subprocess.DEVNULL)
        )
        calm = LiveScene(http, "s").put(names, **SETTINGS)
        calm.send(*sent)
        expected = settled(calm, count)
    states = sum(len(report["tracks"]) for report in sent)
    alike = sum(shapes(results[n]["tracks"]) == shapes(expected[n]["tracks"]) for n in range(count))
    current = sum(streamed.get(n) == results[n] for n in range(count))
    print(f"{given.store}: {kills} kills, {len(sent)} reports, {states - stored} states lost")
    print(f"of {count} windows, {alike} as undisturbed and {current} current at the subscriber")
    raise SystemExit((stored, alike, current) != (states, count, count))


if __name__ == "__main__":
    main()
