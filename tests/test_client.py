import asyncio
import json
import subprocess
import sys
import time
from contextlib import aclosing
from pathlib import Path

import numpy as np
import pytest

from tests.support.live import eventually
from tests.support.processes import free_port
from tests.support.reports import report
from tests.support.stand_in_proxy import StandInProxy, run_client
from trackmean_client import (
    AsyncNode,
    ClientError,
    Node,
    RefusedError,
    SpoolFullError,
    subscribe,
    subscribe_async,
)
from trackmean_client.retries import wait_after

EXAMPLES = Path(__file__).parents[1] / "clients" / "examples"


@pytest.fixture(autouse=True)
def own_spool(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))


@pytest.fixture
def url(http):
    return str(http.base_url).rstrip("/")


def test_a_scan_split_over_reports_and_a_late_state_lose_nothing(url, new_scene):
    scene = new_scene(window=4, max_gap=0)
    with Node(url, "n", scene=scene.name, interval=0.01) as node:
        for track, scan in ("a", 0), ("b", 0), ("a", 2), ("a", 1), ("b", 2):
            node.add(track, scan, np.array([scan, 500 * (track == "b")]), np.eye(2))
            node.flush()
        node.scan(3)
    eventually(lambda: [t["times"] for t in scene.result(0)["tracks"]] == [[0, 1, 2], [0, 2]])


def test_the_spool_is_bounded_and_a_later_process_sends_it(http, new_scene, tmp_path):
    nowhere, options = f"http://127.0.0.1:{free_port()}", {"spool": tmp_path, "interval": 0.001}
    added = []

    def fill():
        with Node(nowhere, "n", spool_bytes=500, **options) as node:
            for scan in range(5000):
                node.add("a", scan, [scan])
                added.append(scan)
                time.sleep(0.002)

    with pytest.raises(SpoolFullError, match="500 bytes"):
        fill()
    with StandInProxy(http) as proxy, Node(proxy.url, "n", scene=new_scene().name, **options):
        pass
    assert [t for *_, body in proxy.seen for t in json.loads(body)["tracks"][0]["times"]] == added


def test_retry_after_is_honoured_and_a_refused_report_is_kept(http, new_scene, tmp_path):
    scene = new_scene(frame="wgs84")
    with (
        StandInProxy(http, (503, b"", {}), (429, b"", {"Retry-After": "0.5"})) as proxy,
        Node(proxy.url, "n", scene=scene.name, spool=tmp_path, interval=0.01) as node,
    ):
        node.add("a", 0, [0, 500])
        with pytest.raises(RefusedError, match=r"422.*\.refused"):
            node.flush()
        node.add("a", 1, [0, 50])
    times, _, bodies = zip(*proxy.seen, strict=True)
    assert [json.loads(body)["start"] for body in bodies] == [0, 0, 0, 1]
    assert times[2] - times[1] >= 0.5
    assert next(tmp_path.glob("*.refused")).read_bytes() == bodies[0]


def test_waits_double_with_jitter_up_to_a_ceiling():
    for failures, longest in (0, 0.1), (3, 0.8), (5000, 5):
        waits = {wait_after(failures, "soon") for _ in range(20)}
        assert len(waits) > 1
        assert longest / 2 <= min(waits) <= max(waits) <= longest


@pytest.mark.parametrize(
    ("state", "message"),
    [((0, [np.nan, 0]), "finite"), ((0, [0]), "one dimension"), ((0, [0, 0], [[1]]), "dimension")],
)
def test_a_bad_state_is_refused_before_it_spoils_a_report(url, state, message):
    node = Node(url, "n")
    node.add("a", 0, [0, 0])
    with pytest.raises(ClientError, match=message):
        node.add("b", *state)


def test_the_async_pair(url, new_scene):
    scene = new_scene(window=1)

    async def exchange():
        async with AsyncNode(url, "n", scene=scene.name, interval=0.01) as node:
            node.add(7, 0, [1, 2])
        async with aclosing(subscribe_async(url, scene.name)) as results:
            return await anext(results)

    assert asyncio.run(exchange())["tracks"][0]["positions"] == [[1, 2]]
    with pytest.raises(RefusedError, match="no scene 'nowhere'"):
        next(subscribe(url, "nowhere"))


@pytest.mark.parametrize(
    "text", [json.dumps(report("n", 0, 1, 5)), "Time,Track,X,Y\n0,a,0,5\n1,a,10,5\n"]
)
def test_replay_and_watch(url, new_scene, tmp_path, monkeypatch, capsys, text):
    scene = new_scene(window=2)
    (tmp_path / "n.txt").write_text(text, "utf-8-sig")
    monkeypatch.setenv("TRACKMEAN_URL", url)

    def run(*arguments):
        run_client(*arguments, "--scene", scene.name)
        return capsys.readouterr().out

    run("replay", tmp_path / "n.txt", "--speed", "0")
    assert scene.result(0)["tracks"][0]["positions"] == [[0, 5], [10, 5]]
    assert "window 0 complete through 1: 1 tracks from 1 nodes" in run("watch", "--count", "1")


def test_the_curl_example(url, new_scene):
    scene = new_scene(["radar", "camera"], window=2)
    subprocess.run(["sh", EXAMPLES / "report.sh", url, scene.name], check=True)
    assert scene.result(0)["tracks"][0]["positions"] == [[1, 0], [10, 1]]


def test_the_stone_soup_example(url, new_scene):
    scene = new_scene(window=20)
    subprocess.run([sys.executable, EXAMPLES / "stone_soup_node.py", url, scene.name], check=True)
    tracks = scene.result(1767225600 // 20)["tracks"]
    ends = sorted((track["positions"][-1] for track in tracks), key=lambda end: end[1])
    np.testing.assert_allclose(ends, [[190, 0], [190, 500]], atol=6)


def test_the_client_needs_nothing_of_the_service():
    program = "import trackmean_client.cli, trackmean_client.stone_soup, sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"trackmean", "numpy", "pydantic", "stonesoup"} & set(loaded)


def test_dates_as_text_and_a_covariance_on_only_some_states(url, new_scene):
    scene = new_scene(window=2)
    with Node(url, "n", scene=scene.name, interval=1) as node:
        node.add("a", "1970-01-01T01:00:00+01:00", [0], [[4]])
        node.add("a", 1, [9])
        with pytest.raises(ClientError, match="RFC 3339"):
            node.add("a", "soon", [0])
    assert scene.result(0)["tracks"][0]["positions"] == [[0], [9]]
    assert scene.get("node-tracks", end=0)["nodes"]["n"][0]["covariances"] == [[[4]]]
