import gzip
import json

import pytest

from tests.support.live import eventually
from tests.support.reports import line, report


def test_the_default_scene_and_the_operating_routes(http):
    settings = http.get("/v1/scenes/default").json()
    assert (settings["window"], settings["penalty"], settings["method"]) == (100, 100, "greedy")
    assert settings["cutoff"] == pytest.approx(141.421356)
    assert [http.get(path).status_code for path in ("/healthz", "/readyz", "/docs")] == [200] * 3
    document = http.get("/openapi.json")
    names = {text.split('"')[0] for text in document.text.split("#/components/schemas/")[1:]}
    assert "ReportDocument" in names <= document.json()["components"]["schemas"].keys()


def test_a_scenes_life(http, new_scene):
    scene = new_scene("ab", window=5, order=2)
    assert http.put(scene.path, json=http.get(scene.path).json()).status_code == 200
    assert scene.name in [each["scene"] for each in http.get("/v1/scenes").json()["scenes"]]
    scene.send(report("a", 0, 4, 0), report("b", 0, 4, 10))
    assert scene.result(0)["tracks"][0]["positions"][0] == [0, 5]
    http.put(f"{scene.path}/nodes/b", json={"weight": 4})
    assert scene.result(0, sequence=2)["tracks"][0]["positions"][0] == pytest.approx([0, 8])
    scene.put(window=5)
    assert scene.result(0, sequence=3)["tracks"][0]["positions"][0] == [0, 10]
    assert http.put(scene.path, json={"window": 6}).status_code == 409
    assert http.delete(scene.path).status_code == 204
    assert http.post(f"{scene.path}/reports", json=report("a", 0, 4)).status_code == 404
    assert scene.put().get("windows") == {"windows": [], "next": None}


def test_nodes_health_and_deletion(http, new_scene):
    scene = new_scene(["a", "b/ü 1", "idle"], window=5, grace=600)
    scene.send(report("a", 0, 4, 0), report("b/ü 1", 0, 4, 10))
    assert [node["status"] for node in scene.get("nodes")["nodes"]] == ["ok", "ok", "waiting"]
    assert http.delete(f"{scene.path}/nodes/idle").status_code == 204
    scene.result(0)
    health = scene.get("nodes/b/ü 1")
    assert (health["lag"], health["distance"], health["weight"]) == (0, pytest.approx(5), 1)
    http.delete(f"{scene.path}/nodes/a", params={"purge": True})
    assert scene.result(0, nodes=["b/ü 1"])["tracks"][0]["positions"][0] == [0, 10]
    assert http.delete(f"{scene.path}/nodes/a").status_code == 404


def test_pages_and_joined_tracks(http, new_scene):
    scene = new_scene("a", window=5)
    scene.send(report("a", -5, 19, 0, 500))
    assert scene.result(3) == scene.get("windows/latest")
    numbers, page = [], {"next": f"{scene.path}/windows?limit=2"}
    while page["next"]:
        page = http.get(page["next"]).json()
        numbers.append([result["window"] for result in page["windows"]])
    assert numbers == [[-1, 0], [1, 2], [3]]
    low, high = scene.get("tracks", start=3, end="1970-01-01T01:00:11+01:00")["tracks"]
    assert low["times"] == high["times"] == list(range(3, 12))
    assert low["sources"] == [{"node": "a", "id": "t0"}]
    assert len(scene.get("tracks")["tracks"][0]["positions"]) == 25


def test_a_repeated_time_is_a_warning_in_the_answer_and_the_result(new_scene):
    scene = new_scene("a", window=2)
    track = {"id": "x", "times": [0, 1, 1], "positions": [[0], [1], [5]]}
    assert "'x' repeats time 1" in scene.send({"node": "a", "tracks": [track]})["warnings"][0]
    assert scene.result(0)["tracks"][0]["positions"] == [[0], [5]]
    assert "'x' repeats time 1" in scene.result(0)["warnings"][0]
    assert scene.send({"node": "a", "tracks": [track]})["duplicate"]


@pytest.mark.parametrize(
    "encode",
    [str.encode, lambda t: t.encode("utf-8-sig"), lambda t: gzip.compress(t.encode("utf-16"))],
)
def test_stateless_fusion(http, encode):
    scene = {
        "reports": [report("a", 0, 2, 0), report("b", 0, 2, 10), {"node": "c", "tracks": []}],
        "nodes": {"b": {"weight": 4}},
        "settings": {"order": 2},
        "truth": "never read",
    }
    result = http.post("/v1/fuse", content=encode(json.dumps(scene))).json()
    assert result["tracks"][0]["positions"][2] == pytest.approx([20, 8])
    assert result["cost"] == pytest.approx(64 + 4 * 4 + 100**2)


def test_gaussians_reach_the_result_and_are_required(http, new_scene):
    scene = new_scene("a", window=1, distance="jeffreys")
    bare = {"node": "a", "tracks": [line("x", [0])]}
    refusal = http.post(f"{scene.path}/reports", json=bare)
    assert (refusal.status_code, refusal.json()["track"]) == (422, "x")
    bare["tracks"][0]["covariances"] = [[[4, 0], [0, 9]]]
    scene.send(bare)
    assert scene.result(0)["tracks"][0]["covariances"] == [[[4, 0], [0, 9]]]
    assert eventually(lambda: scene.get("tracks")["tracks"])[0]["covariances"] == [[[4, 0], [0, 9]]]


def test_declaring_coverage_turns_to_robust_and_ids_survive_handover(http, new_scene):
    scene = new_scene(window=10)
    for node, x in ("a", 100), ("b", 400):
        circle = {"coverage": {"center": [x, 0], "radius": 170}}
        assert http.put(f"{scene.path}/nodes/{node}", json=circle).status_code == 200
    assert http.get(scene.path).json()["method"] == "robust"
    for node, times in ("a", range(27)), ("b", range(24, 50)):
        scene.send({"node": node, "start": 0, "end": 49, "tracks": [line("x", times)]})
    scene.result(4)
    (track,) = scene.get("tracks")["tracks"]
    assert [len(track[name]) for name in ("times", "velocities", "covariances", "support")] == [
        50
    ] * 4
    assert [tuple(s.values()) for s in track["sources"]] == [("a", "x", 0, 26), ("b", "x", 24, 49)]


def test_health_shows_an_offset(new_scene):
    scene = new_scene("abc", method="robust")
    scene.send(report("a", 0, 99, 0, 900), report("b", 0, 99, 0, 900), report("c", 0, 99, 30, 930))
    scene.result(0)
    assert scene.get("nodes/c")["offset"] == pytest.approx([0, 30], abs=0.5)
    assert scene.get("nodes/a")["clock_offset"] == 0


def test_csv_in_and_csv_and_geojson_out_across_the_180th_meridian(http, new_scene):
    scene = new_scene(window=2, frame="wgs84")
    rows = [
        f"{node};{t};=1+1;{(359.9997 + 0.0002 * t) % 360 - 180:.4f};70"
        for node in "ab"
        for t in range(4)
    ]

    def post(header, lines, **query):
        content, kind = "\n".join([header, *lines]).replace(".", ","), {"Content-Type": "text/csv"}
        return http.post(f"{scene.path}/reports", content=content, headers=kind, params=query)

    assert "wgs84" in post("node;time;id;x;y", rows).json()["detail"]
    assert post("node;time;id;lon;lat", [*rows, "c;0;1;0;0", "c;9999999;1;0;0"]).status_code == 413
    assert post("who;time;id;lon;lat", rows).json()["field"] == "node"
    assert scene.get("nodes")["nodes"] == []
    assert post("who;time;id;lon;lat", rows, node_column="who").json()["states"] == 8
    scene.result(1)
    (feature,) = scene.get("tracks", format="geojson")["features"]
    assert [len(part) for part in feature["geometry"]["coordinates"]] == [3, 3]
    header, *table = http.get(
        f"{scene.path}/windows/1", headers={"Accept": "text/csv"}
    ).text.split()
    assert header == "track,time,longitude,latitude"
    assert [float(cell) for cell in table[0].split(",")] == pytest.approx([1, 2, -179.9999, 70])
    assert new_scene().http.get("/v1/scenes/default/tracks?format=geojson").status_code == 422


def test_a_patch_keeps_other_settings_and_leaves_defaults_as_defaults(http, new_scene):
    scene, circle = new_scene(window=7, order=2), {"center": [0, 0], "radius": 9}
    settings = http.patch(scene.path, json={"penalty": 20, "order": None}).json()
    assert (settings["window"], settings["order"]) == (7, 1)
    assert settings["cutoff"] == pytest.approx(20 * 2**0.5)
    assert http.patch(scene.path, json={"penalti": None}).status_code == 422
    assert http.patch(f"{scene.path}/nodes/a", json={}).status_code == 404
    http.put(f"{scene.path}/nodes/a", json={"coverage": circle})
    node = http.patch(f"{scene.path}/nodes/a", json={"weight": 2}).json()
    assert node == {"weight": 2, "coverage": circle, "detection": None, "pose": None}
    assert http.get(scene.path).json()["method"] == "robust"
    assert http.patch("/v1/scenes/none", json={}).status_code == 404


def test_a_report_that_a_later_issue_overrules_is_told_so(new_scene):
    scene = new_scene("ab")
    assert not scene.send(report("a", 0, 4, 0), report("a", 8, 9, 0))["warnings"]
    assert "later `issued`" in scene.send(report("a", 4, 5, 1, issued=7))["warnings"][0]
    for unopposed in report("a", 6, 7, issued=7), report("b", 0, 4, issued=7), report("a", 0, 9, 2):
        assert not scene.send(unopposed)["warnings"]


def test_node_health_carries_the_latest_results_warnings(new_scene):
    scene = new_scene()
    assert scene.get("nodes")["warnings"] == []
    # Names that look like the start of the result's own tracks.
    scene.send(
        report("tracks", 0, 99, 0), {"node": ',"tracks":[', "tracks": [line("x", [0, 1, 1, 99])]}
    )
    warnings = scene.result(0, nodes=[',"tracks":[', "tracks"], status="complete")["warnings"]
    assert "'x' repeats time 1" in warnings[0]
    health = scene.get("nodes")
    assert (health["warnings"], health["error"]) == (warnings, None)
