"""The picture through real servers, on both stores."""

import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from websockets import ConnectionClosedError, InvalidStatus

from tests.support.feeding import moving, one_by_one
from tests.support.live import LiveScene, eventually, receive
from tests.support.processes import flags_of, server_process
from tests.support.reports import report
from tests.support.watching import ids_of, watch
from trackmean.worker import picture_keeper


def by_source(things):
    return {(s["node"], s["id"]): each["id"] for each in things for s in each["sources"]}


def test_the_document_and_its_time(http, new_scene):
    scene = new_scene()
    empty = {"scene": scene.name, "time": None, "sequence": 0, "warnings": [], "objects": []}
    assert scene.picture() == empty
    said = {"identity": {"mmsi": "999000001"}, "attributes": {"class": "vessel"}}
    scene.send({"node": "ais", "tracks": [moving("7", range(13), (0, 0), noise=0, **said)]})
    picture = scene.picture()
    assert scene.get("picture") == picture
    assert (picture["time"], picture["sequence"]) == (12, 1)
    (ship,), (later,) = picture["objects"], scene.picture(at="1970-01-01T00:00:20Z")["objects"]
    wanted = {
        "id": "1",
        "position": [120, 0],
        "updated": 12,
        "sources": [{"node": "ais", "id": "7"}],
    }
    assert ship == ship | wanted | said
    assert later["position"] == pytest.approx([200, 0], abs=2)
    assert later["updated"] == 12
    for at in "soon", "nan", "1e300":
        answer = http.get(f"{scene.path}/picture", params={"at": at})
        assert (answer.status_code, answer.json()["field"]) == (422, "at")
    assert http.get("/v1/scenes/nowhere/picture").status_code == 404


def test_as_csv_and_geojson(http, new_scene):
    scene, track = new_scene(frame="wgs84"), {"id": "7", "times": [5], "positions": [[10, 54]]}
    scene.send({"node": "a", "tracks": [track | {"attributes": {"name": "=1+1"}}]})
    (feature,) = scene.picture(format="geojson")["features"]
    assert feature["geometry"] == {"type": "Point", "coordinates": [10, 54]}
    assert (feature["id"], feature["properties"]["attributes"]) == ("1", {"name": "=1+1"})
    answer = http.get(f"{scene.path}/picture?at=6", headers={"accept": "text/csv"})
    (row,) = csv.DictReader(io.StringIO(answer.text))
    wanted = {"track": "1", "time": "6.0", "updated": "5.0", "longitude": "10.0"}
    assert row == row | wanted | {"attribute_name": "'=1+1"}
    assert http.get(f"{new_scene().path}/picture?format=geojson").status_code == 422


def test_the_stream_is_the_whole_picture_and_then_its_changes(new_scene):
    scene = new_scene()
    scene.send(report("a", 0, 4, 0, 500))
    with scene.picture_stream() as stream:
        first = receive(stream)
        assert first == scene.picture() | {"whole": True, "more": False, "ended": []}
        changes = []
        for time in 5, 6, 7:
            scene.send(report("a", time, time, 0))
            changes.append(receive(stream))
        assert [(m["time"], m["whole"], ids_of(m), m["ended"]) for m in changes] == [
            (5, False, ["1"], []),
            (6, False, ["1"], []),
            (7, False, ["1"], ["2"]),
        ]
        assert changes[-1]["objects"] == scene.picture()["objects"]


def test_a_rate_merges_changes_and_loses_none(new_scene):
    scene, held, count = new_scene(), {}, 0
    with scene.picture_stream("?rate=1") as stream:
        message = receive(stream)
        for time in range(20):
            scene.send(report("a", time, time, *[0, 500 * (1 + time // 5)]))
            last = scene.picture()
        while message["sequence"] < last["sequence"]:
            count, message = count + 1, receive(stream)
            held |= {each["id"]: each for each in message["objects"]}
            held = {name: each for name, each in held.items() if name not in message["ended"]}
    assert list(held.values()) == last["objects"]
    assert count < 10


def test_a_large_picture_fits_a_client_with_the_usual_limit(new_scene):
    scene, parts = new_scene(), []
    notes = {"attributes": dict.fromkeys("abcdefgh", "x" * 250)}
    scene.send(
        {"node": "a", "tracks": [moving(str(i), [0], (0, 500 * i), **notes) for i in range(1000)]}
    )
    with scene.picture_stream(max_size=2**20) as stream:
        while not parts or parts[-1]["more"]:
            parts.append(receive(stream))
    assert [part["whole"] for part in parts] == [True, False, False]
    assert [each for part in parts for each in part["objects"]] == scene.picture()["objects"]


def test_streams_that_cannot_be_had(http, new_scene):
    scene = new_scene()
    for rate in "0", "fast":
        with pytest.raises(InvalidStatus, match="422"), scene.picture_stream(f"?rate={rate}"):
            pass
    with scene.picture_stream() as stream:
        receive(stream)
        http.delete(scene.path)
        with pytest.raises(ConnectionClosedError, match="4404"):
            stream.recv(30)
    with pytest.raises(InvalidStatus, match="404"), scene.picture_stream():
        pass
    assert scene.put().picture()["objects"] == []


@pytest.mark.parametrize("method", ["greedy", "robust"])
@pytest.mark.parametrize("first", ["picture", "windows"])
def test_the_windows_have_the_same_ids_whichever_comes_first(new_bench, method, first):
    def view(seed):
        return [
            moving(f"t{i}", range(12 - 4 * i, 30), (0, 500 * i), seed=seed + i) for i in range(4)
        ]

    nodes = {"a": view(0), "b": view(10)}
    bench = new_bench(nodes, method=method, window=10)
    for each in one_by_one(nodes):
        bench.store(each)
        if first == "picture":
            bench.picture()
    bench.wait(10)
    ids = by_source(bench.picture()["objects"])
    assert ids == by_source(bench.result(2)["tracks"])
    assert sorted(set(ids.values())) == ["1", "2", "3", "4"]


def test_the_picture_takes_the_id_of_an_object_that_hindsight_joins(new_bench):
    tracks = [moving("1", range(20), (0, 0)), moving("2", range(38, 70), (0, 0), seed=1)]
    nodes = {"a": [*tracks, moving("3", range(70), (0, 900), seed=2)]}
    bench = new_bench(nodes, method="robust")
    last = watch(bench, nodes)[69]
    assert by_source(last["objects"]).items() <= by_source(bench.result(0)["tracks"]).items()


def test_it_resumes_after_a_kill_with_the_same_ids(place):
    heights, before = (1000, 0, 500), None
    for life in range(2):
        with server_process(*flags_of(place)) as (_, http):
            scene = LiveScene(http, "default")
            if life == 0:
                for time in range(6):
                    scene.send(report("a", time, time, *heights[: 1 + time // 2]))
                    before = scene.picture()
                scene.send(report("a", 6, 6, *heights))
                continue
            after = scene.get("picture")
    assert (after["time"], after["sequence"]) == (6, before["sequence"] + 1)
    assert by_source(after["objects"]) == by_source(before["objects"])
    assert [each["position"] for each in after["objects"]] == [[60, y] for y in heights]


@pytest.mark.parametrize("store", ["postgres"])
def test_every_server_of_a_cluster_shows_the_same(serve):
    scenes = [LiveScene(serve(), "default") for _ in range(2)]
    nodes = [
        one_by_one(
            {node: [moving(str(i), range(3 * i, 25), (0, 500 * i), seed=i + n) for i in range(6)]}
        )
        for n, node in enumerate("ab")
    ]
    with ExitStack() as stack, ThreadPoolExecutor(2) as pool:
        streams = [stack.enter_context(scene.picture_stream()) for scene in scenes]
        for reports in zip(*nodes, strict=True):
            list(pool.map(LiveScene.send, scenes, reports))
            one, other = pool.map(LiveScene.picture, scenes)
            assert one == other
        scenes[0].send(report("a", 25, 25))
        for stream in streams:
            eventually(lambda stream=stream: receive(stream)["time"] == 25)
    assert ids_of(one) == list("123456")
    assert scenes[0].get("picture") == scenes[1].get("picture")


def test_a_step_that_fails_is_said_and_the_picture_goes_on(new_bench, monkeypatch, caplog):
    bench, real = new_bench(), picture_keeper.take_in
    bench.send(report("a", 0, 4, 0), wait=5)
    with monkeypatch.context() as patch:
        patch.setattr(picture_keeper, "take_in", lambda *given: 1 / 0 if given[2] else real(*given))
        assert "the picture failed" in bench.picture()["warnings"][0]
    assert "ZeroDivisionError" in caplog.text
    bench.send(report("a", 5, 5, 0))
    assert (ids_of(bench.picture()), bench.picture()["warnings"]) == (["1"], [])


def test_a_message_has_at_most_500_bytes_per_object(new_scene):
    scene = new_scene()
    for seed in range(4):
        places = np.random.default_rng(0).uniform(-1e5, 1e5, (50, 2))
        tracks = [
            moving(str(1000 + i), 1.76e9 + np.arange(5), at, (0, 0), seed=50 * seed + i)
            for i, at in enumerate(places)
        ]
        scene.send({"node": f"radar-{seed}", "tracks": tracks})
    with scene.picture_stream() as stream:
        text = stream.recv(30)
    assert [len(each["sources"]) for each in json.loads(text)["objects"]] == [4] * 50
    assert len(text) <= 500 * 50
