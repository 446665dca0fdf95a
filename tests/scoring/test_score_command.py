import json
import sys
from pathlib import Path

import pytest

from tests.support.reports import line

NAMES = [
    "completeness",
    "ambiguity",
    "spuriousness",
    "position_error",
    "id_changes",
    "id_change_rate",
]


@pytest.fixture
def score(run):
    """Scores each node's tracks against the truth, and gives what is printed."""

    def score(nodes, truth, *flags, **settings):
        reports = [{"node": node, "tracks": tracks} for node, tracks in nodes.items()]
        scene = {"reports": reports, "truth": truth, "settings": settings}
        Path("scene.json").write_text(json.dumps(scene))
        code, out, error = run("score", "scene.json", *flags)
        assert code == 0, error
        return json.loads(out) if "--json" in flags else [row.split() for row in out.splitlines()]

    return score


@pytest.fixture
def score_three(score):
    """A broken track, a far one, and a result."""
    nodes = {"a": [line(1, [0, 1], 2), line(2, [2, 3], 2)], "b": [line(1, range(4), 60)]}
    Path("out.json").write_text(json.dumps({"tracks": [line(1, range(4), 1)]}))
    return lambda *flags: score(nodes, [line("t", range(4))], "out.json", *flags, penalty=50)


ERRORS = [["a", "38.00"], ["b", "50.00"], ["fused", "1.00"]]


def test_text_for_programs_has_the_measures_only_if_asked(score_three, monkeypatch):
    table = [
        ["SIAP", *NAMES],
        ["a", "1.000", "1.000", "0.000", "2.00", "1", "0.50000"],
        ["b", "0.000", "-", "1.000", "-", "0", "-"],
        ["fused", "1.000", "1.000", "0.000", "1.00", "0", "0.00000"],
    ]
    assert score_three() == ERRORS
    assert score_three("--siap") == score_three("--gate", 50) == [*ERRORS, [], *table]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert score_three() == [*ERRORS, [], *table]
    assert score_three("--no-siap") == ERRORS


def test_json_gains_one_key(score_three):
    scores = score_three("--json")
    measures = scores.pop("siap")
    assert scores == score_three("--json", "--no-siap")
    assert scores["nodes"] == pytest.approx({"a": 38, "b": 50})
    assert measures["fused"] == dict(zip(NAMES, [1, 1, 0, 1, 0, 0], strict=True))
    assert measures["nodes"]["b"] == dict(zip(NAMES, [0, None, 1, None, 0, None], strict=True))


@pytest.mark.parametrize("flag", ["--gate", "--cutoff", "--penalty"])
def test_the_gate_follows_the_cut_off_unless_given(score_three, flag):
    assert score_three("--json", flag, 61)["siap"]["nodes"]["b"]["position_error"] == 60


def test_over_time(score_three):
    measures = score_three("--json", "--window", 1)["siap"]
    assert list(measures["fused"]) == ["times", *NAMES]
    assert measures["nodes"]["a"]["id_changes"] == [0, 0, 1, 0]
    plain, rows = score_three("--window", "inf"), score_three("--window", "inf", "--siap")
    assert rows[:7] == [*plain, [], ["SIAP", "time", *NAMES]]
    assert rows[10] == ["a", "3", "1.000", "1.000", "0.000", "2.00", "1", "0.50000"]
    assert len(rows[7:]) == 3 * 4


def track(times, position, **more):
    return {"id": "t", "times": times, "positions": [position] * len(times), **more}


SURE = {"covariances": [[[400, 0], [0, 400]]] * 2}


@pytest.mark.parametrize(
    ("own", "true", "settings", "error"),
    [
        (line(1, [-0.6, 0.9, 2.4], 3), line("t", range(3)), {}, 3),
        (track([0, 1], [-179.9998, 0]), track([0, 1], [179.9998, 0]), {"frame": "wgs84"}, 44.528),
        (track([0, 1], [3, 0, None]), track([0, 1], [0, 0, 900]), {}, 3),
        (track([0, 1], [0, 0, 20, 10]), track([0, 1], [0, 0, 10, 10]), {"distance": "iou"}, 5),
        (
            track([0, 1], [30, 0], **SURE),
            track([0, 1], [0, 0], **SURE),
            {"distance": "jeffreys"},
            30,
        ),
        (track([7], [3, 0]), track([7], [0, 0]), {}, 3),
    ],
    ids=["off the scans", "wgs84", "unknown heights", "boxes", "gaussians", "a single scan"],
)
def test_kinds_of_scene(score, own, true, settings, error):
    flags = "--json", "--distance", settings.get("distance", "euclidean")
    measures = score({"a": [own]}, [true], *flags, **settings)["siap"]["nodes"]["a"]
    assert [measures[name] for name in NAMES[:5]] == pytest.approx([1, 1, 0, error, 0], abs=1e-3)


@pytest.mark.parametrize("frame", ["cartesian", "wgs84"])
def test_no_tracks_and_no_truth(score, frame):
    nodes, truth = {"a": [track([0, 1], [3, 0])], "b": []}, [track([0, 1], [3, 0])]
    assert score(nodes, truth, "--siap", frame=frame)[-1] == ["b", "0.000", "-", "-", "-", "0", "-"]
    assert score(nodes, [], "--siap", frame=frame)[-2] == ["a", "-", "-", "1.000", "-", "0", "-"]
    assert (
        score(nodes, [], "--json", "--window", 1, frame=frame)["siap"]["nodes"]["b"]["times"] == []
    )


def test_a_bad_gate_is_named(score_three, run):
    score_three()
    code, out, error = run("score", "scene.json", "--gate", -1)
    assert (code, out) == (1, "")
    assert "'gate'" in error
