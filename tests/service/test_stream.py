import json
import socket
from contextlib import ExitStack

import pytest
from websockets import ConnectionClosedError, InvalidStatus

from tests.support.live import receive
from tests.support.reports import report


def test_the_latest_first_or_everything_after_a_sequence_and_then_live(new_scene):
    scene = new_scene("a", window=5, lookback=0)
    scene.send(report("a", 0, 14, 0))
    scene.result(2)
    scene.send(report("a", 0, 4, 1))
    scene.result(0, sequence=4)
    with scene.stream() as fresh, scene.stream("?after=1") as resumed:
        assert receive(fresh) == scene.get("windows/2")
        assert [receive(resumed)["window"] for _ in range(3)] == [1, 2, 0]
        scene.send(report("a", 15, 15, 0))
        assert receive(fresh) == receive(resumed) == scene.get("windows/3")
    with scene.stream("?after=999") as from_another_life:
        assert receive(from_another_life)["sequence"] == 2


def test_a_slow_subscriber_skips_and_holds_nobody_up(http, new_scene):
    scene, revisions = new_scene("a", window=2000, lookback=0), 60
    narrow = socket.socket()
    narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    narrow.connect((http.base_url.host, http.base_url.port))
    heights = [y + 0.123456789 for y in range(0, 10_000, 500)]
    with scene.stream(sock=narrow, max_queue=1) as slow, scene.stream() as quick:
        scene.send(report("a", 0, 499, *heights))
        for scan in range(500, 500 + revisions):
            scene.send(report("a", scan, scan, *heights))
            while receive(quick)["through"] < scan:
                pass
        seen = [json.loads(slow.recv(30))["through"]]
        while seen[-1] < scan:
            seen.append(json.loads(slow.recv(30))["through"])
    assert len(seen) < revisions / 2


def test_streams_of_scenes_that_are_not_there(http, new_scene):
    scene = new_scene()
    with pytest.raises(InvalidStatus, match="422"), scene.stream("?after=soon"):
        pass
    with scene.stream() as stream:
        http.delete(scene.path)
        with pytest.raises(ConnectionClosedError, match="4404"):
            stream.recv(30)
    with pytest.raises(InvalidStatus, match="404"), scene.stream():
        pass


def test_many_subscribers_each_end_with_every_window(new_scene):
    scene = new_scene("a", window=2, lookback=0)
    with ExitStack() as stack:
        streams = [stack.enter_context(scene.stream("?after=0")) for _ in range(20)]
        scene.send(*(report("a", scan, scan, 0) for scan in range(12)))
        stored = {window: scene.result(window) for window in range(6)}
        for stream in streams:
            seen, sequences = {}, []
            while seen != stored:
                result = receive(stream)
                seen[result["window"]] = result
                sequences.append(result["sequence"])
            assert sequences == sorted(set(sequences))
