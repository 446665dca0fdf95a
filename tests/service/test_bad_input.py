import gzip
import json
from functools import partial

import pytest

from tests.support.reports import report
from trackmean import limits

# The time would otherwise be part of the bytes, and so of the tests' names.
packed = partial(gzip.compress, mtime=0)

GOOD = {"id": "k7", "times": [0, 1], "positions": [[0, 0], [1, 1]]}
UNIT = [[1, 0], [0, 1]]


@pytest.fixture
def scene(new_scene):
    """Has a dimension, and checks afterwards that nothing more was stored."""
    scene = new_scene(["first"], window=2)
    scene.send(report("first", 0, 1, 0))
    yield scene
    assert [node["node"] for node in scene.get("nodes")["nodes"]] == ["first"]
    assert scene.result(0)["nodes"] == ["first"]


def problem(answer, status):
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    assert answer.json()["status"] == status
    assert len(answer.content) < 2000
    return answer.json()


def post(scene, content):
    return scene.http.post(f"{scene.path}/reports", content=content)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("positions", [[0, 0], [float("nan"), 1]]),
        ("positions", [[0, 0], [float("inf"), 1]]),
        ("positions", [[0, 0], [1e300, 1]]),
        ("positions", [[0, 0], [10**400, 1]]),
        ("positions", [[0, 0], [1]]),
        ("positions", [[0, 0]]),
        ("positions", [[], []]),
        ("positions", [0, 1]),
        ("positions", [[0, 0], ["1", None]]),
        ("positions", [[0, 0], [True, 1]]),
        ("positions", [[0, 0, 0, 0], [1, 1, 1, 1]]),
        ("positions", [[0, 0], [1, 1, 1]]),
        ("times", [0, 2]),
        ("times", [-1, 1]),
        ("times", [0, 1.7e12]),
        ("times", [0, "1970-01-01T00:00:01"]),
        ("times", [0, "1970-13-01T00:00:01Z"]),
        ("times", [0, {}]),
        ("covariances", [UNIT]),
        ("covariances", [UNIT, [[1, 5], [5, 1]]]),
        ("covariances", [UNIT, [[1, 0], [0]]]),
        ("covariances", [UNIT, [[1e200, 0], [0, 1]]]),
        ("covariances", [UNIT, [[float("nan"), 0], [0, 1]]]),
        ("covariances", [UNIT, [[None, 0], [0, 1]]]),
        ("velocity", [1, 1]),
        ("velocities", [[1, 1]]),
        ("velocities", [[1, 1], [1, 1, 1]]),
        ("velocities", [[1, 1], [1e300, 1]]),
        ("velocities", [[1, 1], ["fast", 1]]),
        ("identity", "999000001"),
        ("identity", []),
        ("identity", {"mmsi": " "}),
        ("identity", {"mmsi": 1.5}),
        ("identity", {"mmsi": True}),
        ("identity", {"mmsi": "9" * 129}),
        ("identity", {"": "1"}),
        ("identity", {f"scheme {i}": "1" for i in range(9)}),
        ("attributes", {"size": [1, 2]}),
        ("attributes", {"class": None}),
        ("attributes", {"length": float("inf")}),
        ("attributes", {"length": 10**30}),
        ("attributes", {"name": "x" * 257}),
        ("attributes", {"two\nlines": 1}),
        ("attributes", {f"name {i}": 1 for i in range(33)}),
    ],
)
def test_a_bad_track_is_named_with_its_field(scene, field, value):
    body = {"node": "bad", "start": 0, "end": 1, "tracks": [GOOD | {field: value}]}
    found = problem(post(scene, json.dumps(body)), 422)
    assert (found["node"], found["track"], found["field"]) == ("bad", "k7", field)


@pytest.mark.parametrize(
    ("change", "status", "field"),
    [
        ({"node": ""}, 422, "node"),
        ({"node": "a\nb"}, 422, "node"),
        ({"node": "x" * 5000}, 422, "node"),
        ({"node": 5}, 422, "node"),
        ({"start": 5, "end": 1}, 422, "start"),
        ({"issued": 1e300}, 422, "issued"),
        ({"tracks": []}, 422, "start"),
        ({"tracks": None}, 422, "tracks"),
        ({"tracks": [GOOD, GOOD]}, 422, "id"),
        ({"tracks": [GOOD | {"id": 1.5}]}, 422, "id"),
        ({"tracks": [{"id": 1, "times": []}]}, 422, "positions"),
        ({"trakcs": []}, 422, "trakcs"),
        ({"start": 0, "end": 1e9}, 413, "end"),
    ],
)
def test_a_bad_report_is_named_by_its_field(scene, change, status, field):
    body = json.dumps({"node": "bad", "tracks": [GOOD]} | change)
    assert problem(post(scene, body), status)["field"] == field


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (b"", 400),
        (b'{"node": "a", "tracks": [', 400),
        (b'{"node": "\xff", "tracks": []}', 400),
        (b'{"node": "\\ud800", "tracks": []}', 400),
        (b"[" * 100_000, 400),
        (b'{"tracks": ' + b"[" * 5000 + b"]" * 5000 + b"}", 400),
        (packed(b"{}")[:-5], 400),
        (b"[]", 422),
        (packed(b" " * (limits.BODY_BYTES + 1)), 413),
        (packed(b"0," * (limits.VALUES_PER_BODY + 1)), 413),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bodies_that_are_no_report(scene, content, status):
    assert problem(post(scene, content), status)["detail"]


def test_limits_on_size(scene, monkeypatch):
    monkeypatch.setattr(limits, "STATES_PER_REPORT", 3)
    assert "4 states" in problem(post(scene, json.dumps(report("bad", 0, 3, 0))), 413)["detail"]
    monkeypatch.setattr(limits, "BODY_BYTES", 100)
    problem(post(scene, b" " * 101), 413)
    problem(post(scene, iter([b" " * 60] * 2)), 413)


@pytest.mark.parametrize(
    "settings",
    [
        {"windw": 5},
        {"window": 0},
        {"window": 2.5},
        {"step": "1"},
        {"step": None},
        {"grace": float("nan")},
        {"cutoff": 99},
        {"cutoff": 201},
        {"order": 0.5},
        {"method": "best"},
        {"metric": ["tt"]},
        {"seed": 10**400},
    ],
)
def test_bad_settings(http, settings):
    (name,) = settings
    assert problem(http.put("/v1/scenes/no", content=json.dumps(settings)), 422)["field"] == name
    problem(http.get("/v1/scenes/no"), 404)
    scene = json.dumps({"reports": [], "settings": settings})
    assert problem(http.post("/v1/fuse", content=scene), 422)["field"] == name


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("windows/7", 404),
        ("windows/seven", 422),
        (f"windows/{10**30}", 422),
        ("windows?limit=0", 422),
        ("tracks?start=nan", 422),
        ("tracks?start=2&end=1", 422),
        ("tracks?end=noon", 422),
        ("nodes/%00", 422),
        ("nothing", 404),
        ("reports", 405),
    ],
)
def test_bad_addresses(scene, path, status):
    problem(scene.http.get(f"{scene.path}/{path}"), status)
