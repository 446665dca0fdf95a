import io
import re
import socket
from contextlib import closing
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from rich.console import Console
from typer.testing import CliRunner

from tests.support.live import LiveScene
from trackmean import Track, TrackmeanError
from trackmean.cli import demo
from trackmean.cli.demo_display import score, show_progress
from trackmean.cli.demo_feed import feed, feed_for_ever
from trackmean.cli.main import app
from trackmean.simulation import SimulatedScene, simulate
from trackmean.simulation.chart import chart, on_water
from trackmean.simulation.endless import FLAKY_NODE, EndlessHarbour
from trackmean.simulation.kinds import SENSORS

# The near node is 10 m off, then 30 m. The far one is 40 m off throughout.
TINY_SCENE = SimulatedScene(
    truth=[Track(1, [0, 1], [[0, 0], [0, 0]])],
    nodes={
        "near": [Track(1, [0, 1], [[10, 0], [30, 0]])],
        "far": [Track(1, [0, 1], [[0, 40], [0, 40]])],
    },
    scans=2,
)
TINY_RESULTS = [
    {"start": 0, "through": 0, "tracks": [{"id": "1", "times": [0], "positions": [[3, 4]]}]},
    {
        "start": 0,
        "through": 1,
        "tracks": [{"id": "1", "times": [0, 1], "positions": [[3, 4], [0, 1]]}],
    },
]


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def error_of(name, output):
    return float(re.search(rf"^{name} +([\d.]+) m", output, re.MULTILINE)[1])


def test_the_fast_demo_beats_every_node_and_ignores_proxies(taken_port):
    proxy = f"http://127.0.0.1:{taken_port}"
    environment = {"http_proxy": proxy, "https_proxy": proxy, "all_proxy": proxy}
    environment |= {"no_proxy": None, "NO_PROXY": None}
    run = CliRunner().invoke(app, ["demo", "--fast"], env=environment)
    assert run.exit_code == 0, run.output
    assert "http://127.0.0.1:" in run.output
    assert "0 to 99 s" in run.output
    assert error_of("average node", run.output) == pytest.approx(48, abs=8)
    assert error_of("fused", run.output) < 22
    assert min(error_of(node, run.output) for node in SENSORS) > 25


def test_results_arrive_in_order_until_the_window_is_complete():
    scene = simulate(objects=2, scans=8)
    with demo.temporary_service(0) as url:
        results = list(feed(url, scene))
    reached = [result["through"] for result in results]
    assert reached == sorted(reached)
    assert (reached[-1], results[-1]["status"]) == (7, "complete")
    assert set(results[-1]["nodes"]) == set(scene.nodes)


def test_only_a_port_asked_for_is_insisted_on(taken_port, monkeypatch):
    monkeypatch.setattr("trackmean.cli.temporary_service.USUAL_PORT", taken_port)
    with demo.temporary_service(None) as url:
        assert httpx.URL(url).port != taken_port
        assert httpx.get(f"{url}/readyz", trust_env=False).status_code == 200
    with pytest.raises(TrackmeanError, match=str(taken_port)), demo.temporary_service(taken_port):
        pass


def test_an_interrupt_stops_the_demo_and_removes_its_data(tmp_path, monkeypatch):
    def interrupted(*_, **__):
        assert list(tmp_path.iterdir())
        raise KeyboardInterrupt

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("trackmean.cli.demo_feed.feed_for_ever", interrupted)
    run = CliRunner().invoke(app, ["demo", "--port", "0"])
    assert (run.exit_code, run.output.splitlines()[-1]) == (0, "Stopped.")
    assert not list(tmp_path.iterdir())


def test_nodes_are_judged_only_as_far_as_the_result_goes():
    errors = score(TINY_SCENE, TINY_RESULTS[0])
    assert errors.nodes == pytest.approx({"near": 10, "far": 40})
    assert errors.fused == pytest.approx(5)


def test_progress_is_plain_lines_when_not_on_a_terminal():
    output = io.StringIO()
    endless = SimpleNamespace(between=lambda *_: TINY_SCENE)
    show_progress(Console(file=output, force_terminal=False), endless, TINY_RESULTS)
    assert [" ".join(line.split()) for line in output.getvalue().strip().splitlines()] == [
        "0 s average node 25.0 m best node 10.0 m fused 5.0 m",
        "1 s average node 30.0 m best node 20.0 m fused 3.0 m",
        "0 to 1 s OSPA(2) error",
        "near 20.0 m",
        "far 40.0 m",
        "average node 30.0 m",
        "fused 3.0 m",
    ]


def test_the_vessels_stay_on_the_water_and_their_laps_close():
    for vessel in EndlessHarbour(0).fleet:
        places = vessel.at(np.arange(len(vessel.lap) + 1.0))
        assert all(on_water(places + aside).all() for aside in (0, 30, -30, 30j, -30j))
        assert np.abs(np.diff(places)).max() < 12
    assert on_water(np.array([-1000j, 2500j, 1750 - 1100j])).tolist() == [True, False, False]


def test_a_radar_drops_out_and_comes_back():
    harbour = EndlessHarbour(0)
    senders = [[each["node"] for each in harbour.reports(time)] for time in (178, 180, 238, 240)]
    assert [FLAKY_NODE in nodes for nodes in senders] == [True, False, False, True]


def test_the_harbour_has_a_shore_named_ships_and_a_boat_without_ais(http):
    harbour, scene = EndlessHarbour(0), LiveScene(http, "demo")
    with closing(feed_for_ever(str(http.base_url).rstrip("/"), harbour)) as results:
        result = next(result for result in results if result["through"] >= 58)
    errors = score(harbour.between(0, result["through"]), result)
    assert errors.fused < min(errors.nodes.values())
    named = [track for track in result["tracks"] if "identity" in track]
    assert (result["method"], len(named), len(result["tracks"])) == ("robust", 11, 12)
    assert all(t["identity"]["mmsi"].startswith("999") and t["attributes"]["name"] for t in named)
    assert scene.get("background") == chart()
    assert [bool(node["coverage"]) for node in scene.get("nodes")["nodes"]].count(True) == 3
