"""`trackmean fuse` on recordings that it cuts into pieces."""

import csv
import gzip
import io
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from trackmean import Track, limits, ospa2
from trackmean.cli import fusing
from trackmean.formats import mot
from trackmean.formats.tables import blocks
from trackmean.piecewise import plan, recording, shelf
from trackmean.piecewise import run as running
from trackmean.settings import Settings

IN_PIECES = "--cores", 1, "--piece"


def track(id, times, y, speed=10.0, **more):
    times = np.array(times, float)
    places = np.c_[speed * times, np.full(len(times), y)]
    return {"id": id, "times": times.tolist(), "positions": places.tolist(), **more}


@pytest.fixture
def fused(run, tmp_path):
    """Fuses each node's tracks with these flags, and gives the result."""

    def fused(nodes, *flags):
        reports = [{"node": node, "tracks": own} for node, own in nodes.items()]
        (tmp_path / "scene.json").write_text(json.dumps({"reports": reports}))
        code, out, said = run("fuse", "scene.json", *flags)
        assert code == 0, said
        return json.loads(out)

    return fused


def spans(result):
    return sorted((t["times"][0], t["times"][-1], len(t["times"])) for t in result["tracks"])


def tracks_of(result):
    return [Track(t["id"], t["times"], t["positions"]) for t in result["tracks"]]


def noisy(seed, scans=300, objects=6, shift=0.0):
    rng = np.random.default_rng(seed)
    tracks = [track(i, range(20 * i, scans - 15 * i), 400 * i) for i in range(objects)]
    for each in tracks:
        places = np.array(each["positions"])
        each["positions"] = (places + rng.normal(0, 3, places.shape) + [0, shift]).round(2).tolist()
    return tracks


def table_of(tracks, order=None):
    rows = [
        f"{time},{each['id']},{x},{y}\n"
        for each in tracks
        for time, (x, y) in zip(each["times"], each["positions"], strict=True)
    ]
    return "time,track,x,y\n" + "".join(rows if order is None else order.permutation(rows))


@pytest.fixture
def from_disk(monkeypatch):
    """Small files are dealt with as large ones are, in many chunks."""

    def begin():
        monkeypatch.setattr(recording, "_READ_WHOLE_BYTES", 0)
        monkeypatch.setattr(blocks, "ROWS", 300)
        monkeypatch.setattr(mot, "_BYTES_AT_ONCE", 2000)
        monkeypatch.setattr(shelf, "_BLOCK", 500)

    return begin


@pytest.mark.parametrize("method", ["greedy", "robust"])
def test_five_pieces_give_the_tracks_of_the_whole(fused, method):
    nodes = {name: noisy(seed) for seed, name in enumerate("abc")}
    whole, cut = (fused(nodes, "--method", method, *flags) for flags in ((), (*IN_PIECES, 60)))
    assert "pieces" not in whole
    assert cut["pieces"] == 5
    assert spans(cut) == spans(whole)
    assert ospa2(tracks_of(cut), tracks_of(whole)) < 0.5
    sources = [{t["id"]: t["sources"] for t in result["tracks"]} for result in (cut, whole)]
    assert sources[0] == sources[1]
    assert cut["left_out"] == whole["left_out"] == dict.fromkeys("abc", 0)
    assert cut["node_distances"] == pytest.approx(whole["node_distances"], rel=0.1)


def test_ids_follow_the_objects_when_every_node_renames_them_at_a_seam(fused):
    def renamed(y):
        return [track(f"{y}-{part}", range(100 * part, 100 * part + 100), y) for part in (0, 1)]

    nodes = {name: renamed(0 + i) + renamed(500 + i) for i, name in enumerate("ab")}
    result = fused(nodes, "--method", "robust", *IN_PIECES, 100)
    assert spans(result) == [(0, 199, 200)] * 2
    assert [np.ptp(np.array(t["positions"])[:, 1]) < 5 for t in result["tracks"]] == [True] * 2


def test_a_track_keeps_its_id_across_a_gap_of_several_pieces_but_a_reused_id_does_not(fused):
    hidden = track("7", [*range(50), *range(250, 300)], 0)
    first, second = track("8", range(50), 900, 1), track("8", range(250, 300), 90_000, 1)
    reused = first | {name: first[name] + second[name] for name in ("times", "positions")}
    result = fused({"a": [hidden, reused, track("9", range(300), 5000)]}, *IN_PIECES, 40)
    assert spans(result) == [(0, 49, 50), (0, 299, 100), (0, 299, 300), (250, 299, 50)]


@pytest.mark.parametrize("method", ["greedy", "robust"])
@pytest.mark.parametrize("pause", [0, 15, 60, 200])
def test_an_id_that_passes_from_object_to_object_is_split_as_in_one_piece(fused, method, pause):
    turns = [track("1", np.arange(50) + i * (50 + pause), 2000 * i) for i in range(6)]
    nodes = {
        "a": [{"id": "1"} | {n: [v for t in turns for v in t[n]] for n in ("times", "positions")}]
    }
    whole = spans(fused(nodes, "--method", method))
    assert len(whole) == (1 if method == "greedy" and pause == 200 else 6)
    for piece in 25, 50, 65:
        assert spans(fused(nodes, "--method", method, *IN_PIECES, piece)) == whole


def test_a_large_offset_is_warned_of_once(fused):
    result = fused({"a": noisy(0), "b": noisy(1, shift=150)}, "--method", "robust", *IN_PIECES, 60)
    assert len(result["tracks"]) == 6
    assert ["only after a shift of 1" in text for text in result["warnings"]] == [True]


def test_a_ship_that_returns_hours_later_has_its_id(fused):
    said = {"identity": {"mmsi": "999000001"}, "attributes": {"name": "Example"}}
    ship = [track("1", range(40), 0, 1, **said), track("2", range(9000, 9040), 0, 0.1, **said)]
    other = track("3", range(9000, 9040), 3000, 1, identity={"mmsi": "999000002"})
    result = fused({"ais": [*ship, other]}, *IN_PIECES, 100)
    assert result["pieces"] == 2
    assert spans(result) == [(0, 9039, 80), (9000, 9039, 40)]
    assert {name: result["tracks"][0][name] for name in said} == said


def test_a_slow_track_is_interpolated_through_pieces_that_hold_none_of_its_states(fused):
    nodes = {
        "ais": [
            track("fast", np.arange(0, 1441, 2.5), 0),
            track("moored", range(0, 1441, 180), 900, 0),
        ]
    }
    assert spans(fused(nodes, *IN_PIECES, 60)) == spans(fused(nodes)) == [(0, 1440, 1441)] * 2


def test_what_is_left_out_is_counted_and_told_once(fused):
    ghost, between = track("ghost", range(300), 3000), track("brief", [140.3, 140.6], 7000)
    nodes = {"a": [track("1", range(300), 0), ghost, between]}
    nodes |= {name: [track("1", range(300), 1)] for name in "bc"}
    whole, cut = fused(nodes), fused(nodes, *IN_PIECES, 50)
    assert cut["left_out"] == pytest.approx(whole["left_out"])
    assert cut["left_out"]["a"] > 0.5
    assert cut["warnings"][0].endswith(
        "use `method: robust` (in one piece, and likewise in 5 more)"
    )
    assert [text for text in cut["warnings"] if "reach no scan" in text] == whole["warnings"][:1]


@pytest.mark.parametrize("met", [0, 700])
def test_an_offset_that_one_stretch_shows_is_taken_off_in_all_later_pieces(fused, monkeypatch, met):
    monkeypatch.setattr(plan, "_BYTES_PER_PIECE", 1e5)
    shared = [
        [track(i, range(met, met + 60), 500 * i + shift) for i in range(4)] for shift in (0, 30)
    ]
    own = [[track("own", range(1500), y)] for y in (-2000, 4030)]
    nodes = {"a": shared[0] + own[0] + [track("more", range(1500), -3000)], "b": shared[1] + own[1]}
    result = fused(nodes, "--method", "robust", *IN_PIECES, 100)
    lines = [
        np.array(t["positions"])[met + 100 :, 1]
        for t in result["tracks"]
        if len(t["times"]) == 1500
    ]
    _, seen_by_a, seen_by_b = sorted(lines, key=np.mean)
    assert seen_by_b - seen_by_a == pytest.approx(np.full(1400 - met, 6000), abs=2)


def test_one_penalty_is_found_for_all_pieces_where_the_nodes_meet(fused):
    nodes = {"a": noisy(0, 600), "b": noisy(1, 300)}
    whole, cut = (fused(nodes, "--penalty", "auto", *flags) for flags in ((), (*IN_PIECES, 100)))
    assert cut["penalty"] == pytest.approx(whole["penalty"], rel=0.3)


def test_every_format_holds_the_same_states(run, tmp_path):
    def aircraft(id, times, lon, height):
        places = [[(lon + 0.002 * t + 180) % 360 - 180, 10, *height] for t in times]
        return {"id": id, "times": list(times), "positions": places}

    named = aircraft("2", range(150, 200), 20, [900]) | {"identity": {"icao": "f00001"}}
    reports = [
        {"node": "flat", "tracks": [aircraft("1", range(100), 179.9, [])]},
        {"node": "adsb", "tracks": [named]},
    ]
    (tmp_path / "air.json").write_text(
        json.dumps({"reports": reports, "settings": {"frame": "wgs84"}})
    )
    for name in "a.json", "a.csv.gz", "a.geojson":
        assert run("fuse", "air.json", "-o", name, *IN_PIECES, 30)[0] == 0
    tracks = json.loads((tmp_path / "a.json").read_text())["tracks"]
    rows = list(
        csv.DictReader(io.StringIO(gzip.decompress((tmp_path / "a.csv.gz").read_bytes()).decode()))
    )
    assert [(r["track"], float(r["time"]), float(r["longitude"])) for r in rows] == [
        (t["id"], time, place[0])
        for t in tracks
        for time, place in zip(t["times"], t["positions"], strict=True)
    ]
    assert {(r["height"][:3], r["identity_icao"]) for r in rows} == {("", ""), ("900", "f00001")}
    crossing, other = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert crossing["geometry"]["type"] == "MultiLineString"
    assert other["geometry"]["coordinates"] == tracks[1]["positions"]
    assert {path.name for path in tmp_path.iterdir()} == {
        "air.json",
        "a.json",
        "a.csv.gz",
        "a.geojson",
    }


@pytest.mark.parametrize("method", ["greedy", "robust"])
def test_tables_in_any_order_give_the_same_result_from_disk(run, tmp_path, from_disk, method):
    for seed, name in enumerate("ab"):
        (tmp_path / f"{name}.csv").write_text(table_of(noisy(seed), np.random.default_rng(seed)))
    commands = [
        ("fuse", "a.csv", "b.csv", "--method", method, *flags)
        for flags in (("--cores", 1), (*IN_PIECES, 70))
    ]
    in_memory = [run(*command) for command in commands]
    from_disk()
    assert [run(*command) for command in commands] == in_memory
    assert len(json.loads(in_memory[1][1])["tracks"]) == 6


def test_files_of_one_node_are_joined_and_the_later_stands_where_they_overlap(
    run, tmp_path, from_disk
):
    for name, times, y in ("early", range(120), 0), ("late", range(100, 200), 3):
        rows = "".join(f"radar,{t},7,{10 * t},{y}\n" for t in times)
        (tmp_path / f"{name}.csv").write_text("node,time,track,x,y\n" + rows)
    from_disk()
    _, out, said = run("fuse", "early.csv", "late.csv", *IN_PIECES, 50)
    (only,) = json.loads(out)["tracks"]
    assert only["positions"] == [[10 * t, 3 * (t >= 100)] for t in range(200)]
    assert "20 state(s) are replaced by a later file" in said


def test_a_video_from_disk_and_the_line_of_a_fault_in_it(run, tmp_path, from_disk):
    lines = [f"{f},{i},{300 * i + f},50,40,100,1,-1,-1,-1\n" for f in range(1, 201) for i in (1, 2)]
    (tmp_path / "a.txt").write_text("".join(lines))
    (tmp_path / "b.txt").write_text(
        "".join([*lines[:300], "151,9,0,0,0,0,1,-1,-1,-1\n", *lines[300:]])
    )
    (tmp_path / "bad.txt").write_text("".join([*lines[:350], "176,x,0,0,9,9\n"]))
    from_disk()
    _, out, said = run("fuse", "a.txt", "b.txt", "--format", "mot", *IN_PIECES, 40)
    assert out == "".join(lines)
    assert "boxes without area, the first being line 301" in said
    assert (
        "bad.txt: field 'id': line 351"
        in run("fuse", "bad.txt", "--format", "mot", "--cores", 1)[2]
    )


def test_only_what_does_not_fit_in_one_piece_is_cut(fused, monkeypatch):
    nodes = {name: [track(i, range(0, 1000, 10), 500 * i) for i in range(5)] for name in "ab"}
    monkeypatch.setattr(plan, "_BYTES_PER_PIECE", 1e6)
    monkeypatch.setattr(limits, "STATES_PER_FUSION", 9910)
    assert "pieces" not in fused(nodes, "--cores", 1)
    monkeypatch.setattr(limits, "STATES_PER_FUSION", 9909)
    result = fused(nodes, "--cores", 1)
    assert 3 < result["pieces"] < 8
    assert spans(result) == [(0, 990, 991)] * 5


def test_rows_are_written_while_later_pieces_are_still_to_come(run, tmp_path, monkeypatch):
    sizes, fuse_piece = [], running.fuse_piece

    def watched(*given):
        sizes.append(sum(path.stat().st_size for path in tmp_path.glob("out.csv.*.part")))
        return fuse_piece(*given)

    monkeypatch.setattr(running, "fuse_piece", watched)
    (tmp_path / "a.csv").write_text(table_of(noisy(0)))
    assert run("fuse", "a.csv", "-o", "out.csv", *IN_PIECES, 60)[0] == 0
    assert sizes == sorted(set(sizes))
    assert len(sizes) == 5


def test_a_plot_of_pieces_has_whole_tracks_and_what_was_left_out(run, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(fusing, "plot", lambda *given: drawn.extend(given) or b"")
    monkeypatch.setattr("trackmean.piecewise.sketch._POINTS", 100)
    for name in "abc":
        more = [track("ghost", range(45, 256), 3000), track("brief", [140.3], 7000)] * (name == "a")
        (tmp_path / f"{name}.csv").write_text(table_of([track("1", range(300), 0), *more]))
    assert run("fuse", "a.csv", "b.csv", "c.csv", "--plot", "p.png", *IN_PIECES, 50)[0] == 0
    nodes, (only,), omitted = drawn[:3]
    assert [len(own) for own in nodes.values()] == [2, 1, 1]
    assert 20 < len(only) < 40
    assert only.times[[0, -1]].tolist() == [0, 299]
    left_out = {t.id: t.times[[0, -1]].tolist() for own in omitted.values() for t in own}
    assert left_out == {"ghost": [45, 255], "brief": [140.3, 140.3]}


def test_a_step_that_would_fill_the_disk_is_refused_and_the_output_is_left_alone(
    run, tmp_path, monkeypatch
):
    (tmp_path / "a.csv").write_text(table_of([track("1", range(3000), 0)]))
    (tmp_path / "out.csv").write_text("earlier")
    monkeypatch.setattr("shutil.disk_usage", lambda _: psutil.disk_usage("/")._replace(free=10**8))
    code, _, said = run("fuse", "a.csv", "--step", 1e-4, "--cores", 1, "-o", "out.csv")
    assert code == 1
    assert "GB free; raise `step`" in said
    assert {path.name: len(path.read_text()) for path in tmp_path.iterdir()}["out.csv"] == 7
    assert len(list(tmp_path.iterdir())) == 2


def test_two_cores_give_the_result_of_one(run, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "_BYTES_PER_PIECE", 1e6)
    for seed, name in enumerate("ab"):
        (tmp_path / f"{name}.csv").write_text(table_of(noisy(seed, 600, shift=20 * seed)))
    one, two = (
        run("fuse", "a.csv", "b.csv", "--method", "robust", "--piece", 25, "--cores", n)
        for n in (1, 2)
    )
    assert one == two
    assert json.loads(one[1])["pieces"] == 24


@pytest.mark.parametrize("victim", ["command", "worker"])
def test_a_killed_fusion_leaves_no_file_and_no_process(tmp_path, victim):
    (tmp_path / "a.csv").write_text(table_of([track("1", range(3000), 0)]))
    command = [
        sys.executable,
        "-m",
        "trackmean",
        "fuse",
        "a.csv",
        "--step",
        "1e-4",
        "--cores",
        "2",
        "-o",
        "out.csv",
    ]
    environment = {name: value for name, value in os.environ.items() if name != "TMPDIR"}
    with psutil.Popen(
        command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True
    ) as child:
        while not list(tmp_path.glob("*.part")):
            assert child.poll() is None
            time.sleep(0.02)
        workers = [each for each in child.children() if "spawn_main" in " ".join(each.cmdline())]
        assert list(tmp_path.glob(".trackmean-*"))
        os.kill(
            *(
                (child.pid, signal.SIGTERM)
                if victim == "command"
                else (workers[0].pid, signal.SIGKILL)
            )
        )
        said = child.communicate(timeout=60)[1]
    assert child.returncode == (143 if victim == "command" else 1)
    assert "Traceback" not in said
    assert ("a process was killed" in said) == (victim == "worker")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
    assert not psutil.wait_procs(workers, 10)[1]


def test_a_full_output_is_not_blamed_on_the_scratch_folder(run, tmp_path):
    (tmp_path / "a.csv").write_text(table_of(noisy(0)))
    code, _, said = run("fuse", "a.csv", "-o", "/dev/full", *IN_PIECES, 60)
    assert (code, said.splitlines()[-1]) == (
        1,
        "error: cannot write /dev/full: No space left on device",
    )


def test_a_nearly_empty_piece_reads_on_until_it_has_traffic_to_judge_by():
    one_state, busy = [[1, 0], [-1, 0]], [[100, 0], [-100, 0]]
    census = plan.Census(np.array([0, 1, 1000, 1400]), np.array(one_state + busy, float))
    light, heavy = plan.cut(census, Settings(), 1, 400)
    assert (light.last, heavy.first) == (399, 400)
    assert light.last_read == 1019  # A tenth of the mean piece: 20 of the 400 busy scans.
