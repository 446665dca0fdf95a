import gzip
import json
import subprocess
import sys

import pytest

from tests.support.reports import line, report


@pytest.fixture
def scene_file(tmp_path):
    scene = {
        "reports": [report("a", 0, 2, 0), report("b", 0, 2, 3), report("c", 0, 2, 12)],
        "settings": {"order": 2},
        "truth": [line("t", range(3), 1)],
    }
    path = tmp_path / "scene.json.gz"
    path.write_bytes(gzip.compress(json.dumps(scene).encode("utf-8-sig")))
    return path


def test_fuse_and_score(run, scene_file):
    assert json.loads(run("fuse", scene_file)[1])["tracks"][0]["positions"][0] == [0, 5]
    assert run("fuse", scene_file, "--order", 1, "-o", "out.json")[0] == 0
    lines = run("score", scene_file, "out.json")[1].split()
    assert lines == ["a", "1.00", "b", "2.00", "c", "11.00", "fused", "2.00"]
    assert "a fused result" in run("score", "out.json", scene_file)[2]


def test_tsv_output_and_a_token_for_a_store_that_is_not_there(run, scene_file):
    run("fuse", scene_file, "-o", "out.tsv")
    assert scene_file.with_name("out.tsv").read_text().startswith("track\ttime\tx\ty\n1\t0")
    said = [run("token", "create", "--role", "admin")[2] for _ in range(2)]
    assert ["new store" in text for text in said] == [True, False]


def test_score_in_other_metrics_and_over_time(run, scene_file):
    scores = json.loads(run("score", scene_file, "--metric", "cola", "--cutoff", 10, "--json")[1])
    assert scores.pop("siap").keys() == {"nodes"}
    assert scores == {"nodes": pytest.approx({"a": 0.1, "b": 0.2, "c": 1})}
    assert run("score", scene_file, "--window", 2, "--order", "inf")[1].splitlines()[1].split() == [
        "0", "1.00", "2.00", "11.00",
    ]  # fmt: skip


def test_one_report_per_file(run, tmp_path):
    for node, height in ("a", 0), ("b", 4):
        (tmp_path / f"{node}.json").write_text(json.dumps(report(node, 0, 1, height)))
    assert json.loads(run("fuse", "a.json", "b.json")[1])["tracks"][0]["positions"][0] == [0, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fuse", "nowhere.json"], "cannot read nowhere.json"),
        (["fuse", "broken.json"], "broken.json: not valid"),
        (["fuse", "scene.json.gz", "--cutoff", 1], "'cutoff'"),
        (["fuse", "scene.json.gz", "-o", "scene.json.gz"], "also an input"),
        (["fuse", "scene.json.gz", "-o", "no/out.json"], "cannot write"),
        (["serve", "--host", "nowhere"], "IP address"),
    ],
)
def test_errors_name_their_cause(run, scene_file, arguments, message):
    scene_file.with_name("broken.json").write_text("{")
    code, _, error = run(*arguments)
    assert code == 1
    assert message in error


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import trackmean.cli.main", {"numba", "numpy"}),
        ("from trackmean import fuse", {"fastapi", "pydantic", "sqlalchemy", "httpx", "uvicorn"}),
    ],
)
def test_imports_stay_light(code, unwanted):
    program = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "trackmean" in loaded
    assert not unwanted & set(loaded)


@pytest.mark.parametrize("method", ["greedy", "gibbs", "tc", "dbscan"])
def test_a_simulated_file_fuses_by_every_method(run, method):
    assert run("simulate", "--objects", 2, "--scans", 20, "-o", "s.json.gz")[0] == 0
    result = json.loads(run("fuse", "s.json.gz", "--method", method, "--iterations", 2)[1])
    assert result["method"] == method
    assert len(result["tracks"]) >= 2


def test_motchallenge_files(run, tmp_path):
    for name, left in ("A", 0), ("B", 4):
        rows = [f"{frame},0.0,{left + frame},0,40,80" for frame in range(20, 0, -1)]
        (tmp_path / f"{name}.txt").write_text("\n".join(rows))
    assert (
        run("fuse", "A.txt", "B.txt", "--format", "mot", "--method", "robust", "-o", "f.txt")[0]
        == 0
    )
    expected = [f"{frame},1,{2 + frame},0,40,80,1,-1,-1,-1" for frame in range(1, 21)]
    assert (tmp_path / "f.txt").read_text().splitlines() == expected


def test_csv_files_to_csv_and_a_plot(run, tmp_path):
    for name, y in ("$a_{", 0), ("b", 4):
        (tmp_path / f"{name}.csv").write_text(f"when,id,x,y\n0,=1+1,-5,{y}\n1,=1+1,5,{y}\n")
    given = ("$a_{.csv", "b.csv", "--time-column", "when")
    assert run("fuse", *given, "-o", "out.csv", "--plot", "out.png")[0] == 0
    assert (tmp_path / "out.csv").read_text().split() == [
        "track,time,x,y",
        "1,0.0,-5.0,2.0",
        "1,1.0,5.0,2.0",
    ]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "wgs84" in run("fuse", *given, "-o", "out.geojson")[2]


def test_a_result_with_unknown_heights_is_drawn_and_scored(run, tmp_path):
    high = {"id": "t", "times": [0, 1], "positions": [[0, 3, 900], [10, 3, None]]}
    scene = {
        "reports": [report("a", 0, 1, 3), {"node": "b", "tracks": [high]}],
        "truth": [high | {"positions": [[0, 0, 904], [10, 0, 904]]}],
    }
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    assert run("fuse", "scene.json", "-o", "out.json", "--plot", "out.svg")[0] == 0
    lines = run("score", "scene.json", "out.json")[1].split()
    assert lines == ["a", "3.00", "b", "4.00", "fused", "4.00"]


def test_flags_take_auto(run, scene_file):
    code, out, _ = run("fuse", scene_file, "--penalty", "auto", "--step", "auto")
    assert (code, json.loads(out)["tracks"][0]["times"]) == (0, [0, 1, 2])
    assert "or auto" in run("fuse", scene_file, "--penalty", "many")[2]


def test_nodes_are_scored_in_the_scenes_frame_and_on_its_own_step(run, tmp_path):
    times = [0.1, 0.2, 0.3]
    scene = {
        "reports": [{"node": "a", "tracks": [line("t", times, 2)]}],
        "nodes": {"a": {"pose": {"origin": [0, 500]}}},
        "settings": {"step": "auto", "penalty": "auto"},
        "truth": [line("t", times, 500)],
    }
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    assert run("score", "scene.json")[1].split() == ["a", "2.00"]
