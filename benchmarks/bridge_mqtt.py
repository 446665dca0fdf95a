"""Messages a second from a broker into the service, beside a bare paho subscriber."""

import json
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.service import service
from tests.support.live import LiveScene, client_of
from tests.support.mosquitto import Mosquitto, Peer

MESSAGES, NODES, OBJECTS, TOPIC = 40_000, 2, 100, "tracks"
_PATIENCE_SECONDS = 300.0


def _track(name: int, time: float) -> dict[str, object]:
    position = [1000.0 + 500 * name + 5 * time, 2000.0 + time]
    return {"id": name, "times": [time], "positions": [position], "velocities": [[5.0, 1.0]]}


def one_object(number: int) -> dict[str, object]:
    """Each node appends each of its objects once a second."""
    second, name = divmod(number // NODES, OBJECTS)
    track = _track(name, second + name / OBJECTS) | {"identity": {"mmsi": str(999_000_000 + name)}}
    return {"node": f"n{number % NODES}", "mode": "append", "tracks": [track]}


def one_scan(number: int) -> dict[str, object]:
    """Each node sees three objects, 25 times a second."""
    tracks = [_track(name, number // NODES / 25) for name in range(3)]
    return {"node": f"n{number % NODES}", "tracks": tracks}


def _bare_seconds(broker: Mosquitto) -> float:
    """By paho's default, MQTT 3.1.1, which it reads faster than 5."""
    client, count = Client(CallbackAPIVersion.VERSION2, "bare", clean_session=False), 0

    def take(_, __, message) -> None:
        nonlocal count
        json.loads(message.payload)
        if (count := count + 1) == MESSAGES:
            client.disconnect()

    client.on_message, began = take, time.perf_counter()
    client.connect("127.0.0.1", broker.port)
    client.loop_forever()
    return time.perf_counter() - began


def _bridge_seconds(broker: Mosquitto, url: str, scene: LiveScene, last: float) -> float:
    """From its connection until the service has every node's last state."""
    command = [sys.executable, "-m", "trackmean_client", "listen", "json", broker.url(TOPIC)]
    command += ["--url", url, "--scene", scene.name, "--client-id", "bridge"]
    command += ["--spool", str(broker.folder / "spool")]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as bridge:
        try:
            assert any("connected with" in line for line in bridge.stderr), "it did not connect"
            began = time.perf_counter()
            while len(scene.get("node-tracks", start=last, end=last)["nodes"]) < NODES:
                assert time.perf_counter() - began < _PATIENCE_SECONDS, "not all was delivered"
                time.sleep(0.05)
            return time.perf_counter() - began
        finally:
            bridge.terminate()


def rates(url: str, report: Callable[[int], dict] = one_object) -> tuple[float, float]:
    """The bare subscriber's and the bridge's. Both drain the same backlog, at QoS 1."""
    reports = [report(number) for number in range(MESSAGES)]
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder), max_queued_messages=2 * MESSAGES) as broker,
        client_of(url) as http,
    ):
        for session in "bare", "bridge":
            with Peer(broker.port, TOPIC, session):
                pass
        broker.publish(TOPIC, map(json.dumps, reports))
        bare = _bare_seconds(broker)
        scene = LiveScene(http, f"mqtt-{secrets.token_hex(4)}").put()
        bridged = _bridge_seconds(broker, url, scene, reports[-1]["tracks"][0]["times"][0])
        sent = sum(len(each["tracks"]) for each in reports)
        nodes = scene.get("node-tracks", start=0, end=MESSAGES)["nodes"].values()
        assert sum(len(track["times"]) for tracks in nodes for track in tracks) == sent
        http.delete(scene.path)
    return MESSAGES / bare, MESSAGES / bridged


if __name__ == "__main__":
    with service() as running:
        for each in one_object, one_scan:
            print(each.__name__, *map(round, rates(str(running.base_url), each)))
