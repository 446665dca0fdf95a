"""`listen json` and `publish json` as processes, between a real broker and a real service."""

import json
import time
from contextlib import ExitStack

import pytest

from tests.support import bridging
from tests.support.live import LiveScene, client_of, eventually
from tests.support.mosquitto import Mosquitto, Peer
from tests.support.processes import free_port
from trackmean.api.server import running_service


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, persistence="true", max_queued_messages=10_000) as running:
        yield running


@pytest.fixture
def start(broker, tmp_path):
    def start(command, url, scene, *flags):
        arguments = [command, "json", broker.url("t"), "--url", url, "--scene", scene, *flags]
        bridges.append(stack.enter_context(bridging.bridge(tmp_path, *arguments)))
        # Only the first has to subscribe; a later one's backlog may come before that.
        return bridges[-1].logs("connected with" if bridges[1:] else "subscribed to")

    bridges = []
    with ExitStack() as stack:
        yield start


def message(number, x=0):
    track = {"id": number % 10, "times": [number // 10], "positions": [[x, 500 * (number % 10)]]}
    return json.dumps({"node": "n", "mode": "append", "tracks": [track]})


def states(scene):
    tracks = scene.get("node-tracks", start=0, end=10_000)["nodes"].get("n", [])
    return [x for track in tracks for x, _ in track["positions"]]


def test_killing_the_bridge_or_restarting_the_broker_in_mid_flow_loses_nothing(
    broker, start, new_scene
):
    scene = new_scene(window=1000)
    bridge = start("listen", scene.http.base_url, scene.name)
    # Each state is sent wrong and then corrected, so that the order shows too.
    flow = [message(first + n, x) for first in range(0, 900, 50) for x in (9, 0) for n in range(50)]
    broker.publish("t", flow[:100])
    eventually(lambda: states(scene))
    broker.publish("t", flow[100:650])
    bridge.kill()
    broker.publish("t", flow[650:1000])
    bridge = start("listen", scene.http.base_url, scene.name)
    broker.publish("t", flow[1000:1450])
    broker.restart()
    broker.publish("t", flow[1450:])
    eventually(lambda: states(scene) == [0] * 900)
    assert "lost our session" not in bridge.log


def test_while_the_service_is_down_the_spool_fills_and_then_the_broker(broker, start, place):
    port = free_port()
    url, flags = f"http://127.0.0.1:{port}", ["--spool-size", 0.002, "--frame", "cartesian"]
    bridge = start("listen", url, "default", *flags)
    broker.publish("t", map(message, range(100)))
    eventually(lambda: [*broker.folder.glob("trackmean/*/*/*.json")])
    broker.publish("t", map(message, range(100, 300)))
    bridge.logs("the feed waits").kill()
    start("listen", url, "default", *flags)
    with running_service(**vars(place), port=port), client_of(url) as http:
        eventually(lambda: len(states(LiveScene(http, "default"))) == 300)


def test_a_steady_trickle_does_not_become_a_file_for_each_message(broker, start):
    start("listen", f"http://127.0.0.1:{free_port()}", "default")
    with Peer(broker.port) as sensor:
        for number in range(80):
            sensor.until(sensor.client.publish("t", message(number), 1).is_published)
            time.sleep(0.005)
    assert len(eventually(lambda: [*broker.folder.glob("trackmean/*/*/*.json")])) < 30


def test_publishing_and_listening_on_one_topic_do_not_loop(broker, start, new_scene):
    scene = new_scene()
    listener = start("listen", scene.http.base_url, scene.name, "--stats", 0.1)
    with Peer(broker.port, "t") as display:
        start("publish", scene.http.base_url, scene.name, "--rate", 10)
        broker.publish("t", map(message, range(0, 50, 10)))
        display.until(lambda: any(json.loads(each).get("objects") for each in display.heard))
    pictures = [each for each in map(json.loads, display.heard) if "objects" in each]
    assert (pictures[0]["scene"], pictures[0]["whole"]) == (scene.name, True)
    listener.logs("the scene's own output")
    eventually(lambda: states(scene) == [0] * 5)
    assert [node["node"] for node in scene.get("nodes")["nodes"]] == ["n"]
    assert "\nskipped" not in listener.log
