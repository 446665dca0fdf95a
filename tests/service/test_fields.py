"""Identity, velocity, unknown heights and appending, through a real server."""

import csv
import io

import pytest

from tests.support.live import eventually, receive
from tests.support.reports import line, report

SHIP = {"identity": {"mmsi": "999000001"}, "attributes": {"class": "vessel", "length": 31}}


def one(node, track, **more):
    return {"node": node, "tracks": [track], **more}


def raised(track, height):
    return track | {"positions": [[*position, height] for position in track["positions"]]}


def method_of(scene):
    return scene.http.get(scene.path).json()["method"]


def test_every_field_is_stored_and_published(new_scene):
    scene = new_scene(["ais"], window=5, method="greedy")
    track = raised(line("7", range(10)), None) | SHIP | {"velocities": [[10, 0, None]] * 10}
    sent = one("ais", track, coverage={"center": [0, 0], "radius": 900})
    with scene.stream() as stream:
        assert not scene.send(sent)["duplicate"]
        assert receive(stream)["tracks"][0].items() >= SHIP.items()
    scene.result(1)
    assert scene.get("node-tracks")["nodes"]["ais"] == [track]
    (fused,) = scene.get("tracks")["tracks"]
    assert fused.items() >= (SHIP | {"positions": track["positions"]}).items()
    text = scene.http.get(f"{scene.path}/tracks?format=csv").text
    row = next(csv.DictReader(io.StringIO(text)))
    assert (row["z"], row["identity_mmsi"], row["attribute_length"]) == ("", "999000001", "31")
    assert scene.send(sent)["duplicate"]
    assert not scene.send(sent | {"mode": "append"})["duplicate"]


@pytest.mark.parametrize("flat_first", [True, False])
def test_a_flat_node_reports_to_a_scene_with_heights(new_scene, flat_first):
    scene = new_scene(["psr"], window=5, lookback=2, grace=0)
    flat, high = (
        one("psr", line("p", range(15))),
        one("adsb", raised(line("a", range(7, 10)), 3000)),
    )
    scene.send(flat if flat_first else high)
    if flat_first:
        assert scene.result(2)["tracks"][0]["positions"][0] == [100, 0]
    scene.send(high if flat_first else flat)
    scene.result(1, nodes=["adsb", "psr"])
    wanted = [[[10 * t, 0, 3000 if 7 <= t < 10 else None] for t in range(15)]]
    assert eventually(lambda: [t["positions"] for t in scene.get("tracks")["tracks"]] == wanted)


def test_one_object_per_report_needs_append(new_scene):
    def send_both(scene, **more):
        for time in range(3):
            first, second = (one("ais", line(name, [time], y), **more) for name, y in ships)
            answer = scene.send(first, second)
        return answer

    ships, scene = (("a", 0), ("b", 600)), new_scene(window=3)
    assert "`mode: append`" in send_both(scene)["warnings"][0]
    assert eventually(lambda: "`mode: append`" in "".join(scene.result(0)["warnings"]))

    scene = new_scene(window=3)
    assert send_both(scene, mode="append")["warnings"] == []
    assert eventually(lambda: [len(t["times"]) for t in scene.result(0)["tracks"]] == [3, 3])
    assert scene.send(one("ais", line("c", [1], 900), mode="append", issued=1))["warnings"] == []


def test_a_clock_that_steps_back_into_an_earlier_window_is_warned_of(new_bench):
    bench = new_bench("a", window=5, lookback=0)
    bench.send(*(report("a", start, start + 4, 0) for start in (0, 5, 10)), wait=1)
    bench.send(one("a", line("t0", range(15, 20)) | {"times": list(range(5))}), wait=2)
    assert ["stepped back" in text for text in bench.result(0)["warnings"]].count(True) == 1


def test_a_position_that_is_not_available_spoils_nothing_else(new_scene):
    scene = new_scene(window=3, frame="wgs84")
    tracks = [
        {"id": "a", "times": [0, 1, 2], "positions": [[4, 52], [4, 52], [4, 52]]},
        {"id": "b", "times": [0, 1], "positions": [[181, 91], [None, None]]},
    ]
    answer = scene.send({"node": "ais", "tracks": tracks})
    assert ["without a usable position" in text for text in answer["warnings"]] == [True, True]
    assert scene.send({"node": "ais", "tracks": tracks})["duplicate"]
    assert [track["id"] for track in scene.get("node-tracks")["nodes"]["ais"]] == ["a"]
    assert "track 'b' at time 0" in "".join(scene.result(0)["warnings"])


@pytest.mark.parametrize("stated", ["identity", "coverage"])
def test_a_report_chooses_robust_until_its_node_is_purged(new_scene, stated):
    scene = new_scene(window=5, lookback=0, grace=0)
    scene.send(report("radar", 0, 14, 0))
    assert scene.result(0)["method"] == "greedy"
    track, circle = line("7", range(10, 15)), {"center": [0, 0], "radius": 900}
    scene.send(
        one("ais", track | SHIP) if stated == "identity" else one("ais", track, coverage=circle)
    )
    scene.result(0, method="robust")
    scene.http.put(f"{scene.path}/nodes/ais", json={"weight": 2})
    scene.send(report("ais", 15, 15, 0))
    assert method_of(scene) == "robust"
    scene.http.delete(f"{scene.path}/nodes/ais?purge=true")
    assert method_of(scene) == "greedy"


def test_a_table_gives_identities_and_keeps_the_method(new_scene):
    scene = new_scene(window=2)
    for mmsi, y in (999000001, 0), (999000002, 600):
        answer = scene.http.post(
            f"{scene.path}/reports?node=ais&mode=append",
            content=f"time,MMSI,x,y\n0,{mmsi},0,{y}\n1,{mmsi},9,{y}\n",
            headers={"Content-Type": "text/csv"},
        )
        assert answer.status_code == 202
    wanted = [{"mmsi": "999000001"}, {"mmsi": "999000002"}]
    assert eventually(lambda: [t["identity"] for t in scene.result(0)["tracks"]] == wanted)
    assert method_of(scene) == "greedy"


def test_a_node_with_a_pose_sends_metres_to_a_scene_on_earth(new_scene):
    scene = new_scene(window=5, frame="wgs84", method="greedy")
    metres, node = report("lidar", 0, 4, 1113), f"{scene.path}/nodes/lidar"
    assert scene.http.post(f"{scene.path}/reports", json=metres).status_code == 422
    assert scene.http.put(node, json={"pose": {"origin": [4, 520]}}).json()["field"] == "pose"
    scene.http.put(node, json={"pose": {"origin": [4, 0], "heading": 90}}).raise_for_status()
    scene.send(metres)
    (placed,) = scene.get("node-tracks", placed=True)["nodes"]["lidar"]
    for track in scene.result(0)["tracks"][0], placed:
        assert track["positions"][0] == pytest.approx([4.01, 0], abs=1e-5)
    assert scene.get("node-tracks")["nodes"]["lidar"] == metres["tracks"]


def test_a_scene_takes_an_automatic_penalty_but_no_automatic_step(http, new_scene):
    scene = new_scene(penalty="auto")
    settings = http.get(scene.path).json()
    assert settings["penalty"] == "auto"
    assert http.put(scene.path, json=settings).json() == settings
    refusal = http.patch(scene.path, json={"step": "auto"})
    assert (refusal.status_code, refusal.json()["field"]) == (422, "step")


@pytest.mark.parametrize(("field", "value"), [("mode", "add"), ("coverage", {"radius": 9})])
def test_a_bad_mode_or_coverage_is_named(new_scene, field, value):
    scene = new_scene()
    refusal = scene.http.post(f"{scene.path}/reports", json=report("a", 0, 1, 0, **{field: value}))
    assert (refusal.status_code, refusal.json()["field"]) == (422, field)
