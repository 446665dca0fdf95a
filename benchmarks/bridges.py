"""Messages a second through each `listen`, beside its bare decoder. Run it on an idle machine.

A bridge is a real process. It reads a TCP socket, syncs its spool and posts its reports, and is
timed until the last of them is acknowledged: by a stand-in that only counts, and by the service.
"""

import json
import socket
import tempfile
import threading
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from statistics import median

from benchmarks import bridge_mqtt
from benchmarks.bridge_traffic import TRAFFIC, Traffic
from benchmarks.service import service
from tests.support.bridging import bridge
from tests.support.codecs import decoder_of
from trackmean_client.feeds.events import Sighting
from trackmean_client.feeds.formats import READINGS


class _StandIn(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def do_GET(self) -> None:
        self._answer({"frame": "wgs84", "weight": 1})

    def do_POST(self) -> None:
        report = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        states = sum(len(track["times"]) for track in report["tracks"])
        said = {name: report[name] for name in ("node", "start", "end")}
        self._answer(said | {"scene": "s", "states": states, "duplicate": False})

    def _answer(self, document: dict[str, object]) -> None:
        body = json.dumps(document).encode()
        self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body))


@contextmanager
def _stand_in() -> Iterator[str]:
    with ThreadingHTTPServer(("127.0.0.1", 0), _StandIn) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def _bridge_seconds(traffic: Traffic, data: bytes, states: int, url: str) -> float:
    with tempfile.TemporaryDirectory() as name, socket.create_server(("127.0.0.1", 0)) as feed:
        folder, source = Path(name), f"tcp://127.0.0.1:{feed.getsockname()[1]}"
        command = "listen", traffic.format, source, "--url", url, "--scene", "s", *traffic.flags
        with bridge(folder, *command, "--stats", 0.01) as listening, feed.accept()[0] as connection:
            began = time.perf_counter()
            connection.sendall(data)
            while f" {states:,} states" not in listening.log or any(folder.rglob("*.json")):
                assert time.perf_counter() - began < 300, listening.log
                time.sleep(0.02)
            assert not any(folder.rglob("*.refused")), listening.log
            return time.perf_counter() - began


def _codec_seconds(traffic: Traffic, data: bytes) -> tuple[float, int]:
    """With the number of states."""
    reading, states, now = READINGS[traffic.format], 0, time.time()
    splitter, decoder, began = reading.splitter(), decoder_of(reading), time.perf_counter()
    for at in range(0, len(data), 2**16):
        for message in splitter.split(data[at : at + 2**16]):
            for event in decoder.decode(message, now):
                states += type(event) is Sighting
    return time.perf_counter() - began, states


def _library_seconds(library: Callable[[bytes], object], messages: list[bytes]) -> float:
    began = time.perf_counter()
    for message in messages:
        library(message)
    return time.perf_counter() - began


def _row(name: str, traffic: Traffic, rounds: int) -> str:
    messages = [*traffic.messages()]
    data, runs = b"".join(messages), []
    for _ in range(rounds):
        bare, states = _codec_seconds(traffic, data)
        bare = _library_seconds(traffic.library, messages) if traffic.library else bare
        with _stand_in() as url:
            runs.append((bare, _bridge_seconds(traffic, data, states, url)))
    with service() as http:
        served = _bridge_seconds(traffic, data, states, str(http.base_url))
    bare, bridged = (len(messages) / median(each) for each in zip(*runs, strict=True))
    share = median(bare / bridged for bare, bridged in runs)
    return (
        f"| {name} | {bare:,.0f} | {bridged:,.0f} | {share:.2f} | {len(messages) / served:,.0f} |"
    )


def _mqtt_row(rounds: int) -> str:
    with service() as http:
        runs = [bridge_mqtt.rates(str(http.base_url)) for _ in range(rounds)]
    bare, bridged = map(median, zip(*runs, strict=True))
    share = median(bridged / bare for bare, bridged in runs)
    return f"| MQTT | {bare:,.0f} | | {share:.2f} | {bridged:,.0f} |"


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.bridges", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*TRAFFIC, "MQTT"], default=[*TRAFFIC, "MQTT"])
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    print(
        "| Messages | Bare decoder | Bridge | Share (goal: 0.5) | Into the service |\n"
        + "|---" * 5
        + "|"
    )
    for name in given.only:
        row = _mqtt_row(given.rounds) if name == "MQTT" else _row(name, TRAFFIC[name], given.rounds)
        print(row, flush=True)


if __name__ == "__main__":
    main()
