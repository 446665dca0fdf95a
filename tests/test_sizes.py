"""Small inputs that would cost much memory or time are refused before they do."""

import gzip
import json
import tracemalloc

import numpy as np
import pytest

from trackmean import Track, fuse, limits
from trackmean.errors import InputError, TooLargeError
from trackmean.formats.exports import export
from trackmean.formats.report_json import parse_report
from trackmean.reports.sizes import state_weight
from trackmean.reports.timeline import merge_reports
from trackmean.worker import inputs

FINE = {"step": 1e-4, "max_gap": 1}
ROBUST = {"method": "robust"}
RING = {"polygon": [[1e6 * np.cos(k / 160), 1e6 * np.sin(k / 160)] for k in range(1000)]}


def track(name, times, dimension=2, *, x=None, covariances=False):
    place = [1000 * name if x is None else x] + [0] * (dimension - 1)
    more = {"covariances": [np.eye(dimension).tolist()] * len(times)} if covariances else {}
    return {"id": name, "times": list(times), "positions": [place] * len(times), **more}


def scene(*nodes, **settings):
    reports = [{"node": str(i), "tracks": tracks} for i, tracks in enumerate(nodes)]
    return {"reports": reports, "settings": settings}


COSTLY = {
    "counts as 9": lambda: scene([track(i, [0, 1], 64) for i in range(60)], **FINE),
    "counts as 521": lambda: scene([track(0, [0, 1], 64, covariances=True)], **FINE),
    "not `robust`": lambda: scene([track(0, [0, 1], 64)], **FINE, **ROBUST),
    "for all states or for none": lambda: scene(
        [track(0, [0], 64, covariances=True), track(1, range(2100), 64)]
    ),
    "scans between states": lambda: scene(
        [track(0, [0, 100]), track(1, range(200, 10**9, 10**5))], **ROBUST, max_gap=100
    ),
    "to fill holes": lambda: scene(
        [track(i, range(0, 6 * 10**6, 20_000), 3) for i in range(10)], **ROBUST
    ),
    "fused states by 500 nodes": lambda: scene(
        *([track(i, [0, 0.06])] for i in range(500)), **FINE, **ROBUST
    ),
    "near each other": lambda: scene([track(i, [0], x=0) for i in range(11_500)]),
    "states of one scan": lambda: scene(
        [track(i, [0], 64, x=0) for i in range(300)], method="dbscan"
    ),
    "fewer corners": lambda: (
        scene(*([track(i, [0, 0.5])] for i in range(20)), **FINE)
        | {"nodes": {str(i): {"coverage": RING} for i in range(20)}}
    ),
}


@pytest.mark.parametrize("cause", COSTLY)
def test_a_costly_fusion_is_refused_with_its_cause(http, cause):
    answer = http.post("/v1/fuse", json=COSTLY[cause]())
    assert (answer.status_code, cause in answer.json()["detail"]) == (413, True), answer.text[:400]


def test_the_library_refuses_before_it_allocates():
    wide = [Track(i, [0, 1], np.zeros((2, 64)), np.stack([np.eye(64)] * 2)) for i in range(20)]
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match="raise `step`"):
            fuse({"a": wide}, **FINE, **ROBUST)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_files_and_the_library_are_held_to_the_machines_memory(run, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 80_000)
    with pytest.raises(TooLargeError, match=r"this machine's memory.*100 tracks by 100 nodes"):
        fuse({str(i): [Track(0, [0], [[1000 * i, 0]])] for i in range(100)})
    (tmp_path / "scene.json.gz").write_bytes(gzip.compress(b" " * 20_000))
    code, _, error = run("fuse", "scene.json.gz")
    assert (code, "too much for this machine" in error) == (1, True)


def test_points_and_boxes_count_as_one_state_whatever_they_carry():
    assert {state_weight(size, covariances=True, velocities=True) for size in range(1, 5)} == {1}


@pytest.mark.parametrize(
    ("body", "query", "status", "cause"),
    [
        (lambda: gzip.compress(b"[" * 6_000_001, 1), None, 413, "6,000,000 values"),
        (lambda: gzip.compress(b"") * 50_001, None, 413, "compress it as one"),
        (lambda: json.dumps(dict.fromkeys(range(2000))), None, 422, "fields that are unknown"),
        (lambda: "track,time,x,y" + "," * 20_000, {}, 413, "give each state a line"),
        (lambda: "track,time,x,y", {"encoding": "punycode"}, 400, "no encoding of files"),
        (
            lambda: json.dumps(
                {"node": "a", "tracks": [track(i, [0], x=0) for i in range(10_001)]}
            ),
            None,
            413,
            "in one place",
        ),
    ],
)
def test_a_costly_body_is_refused_with_its_cause(new_scene, body, query, status, cause):
    live, headers = new_scene(), {} if query is None else {"Content-Type": "text/csv"}
    answer = live.http.post(f"{live.path}/reports", content=body(), params=query, headers=headers)
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text


def test_csv_does_not_repeat_long_attributes_without_end():
    attributes = {f"a{i}": "x" * 256 for i in range(32)}
    with pytest.raises(InputError, match="use json"):
        export([track(1, range(70_000)) | {"attributes": attributes}], "csv", "cartesian")


def test_a_report_under_many_later_ones_keeps_what_lies_between_them():
    whole = {"node": "a", "start": 0, "end": 99, "tracks": [track(0, [0, 1, 2, 99])]}
    later = [{"node": "a", "start": t, "end": t, "tracks": []} for t in range(1, 99, 2)]
    reports = [parse_report(json.dumps(each).encode()) for each in (whole, *later)]
    assert merge_reports(reports).states.times.tolist() == [0, 2, 99]


def test_a_window_fails_whose_nodes_are_too_large_only_together(new_bench, monkeypatch):
    monkeypatch.setattr(limits, "STATES_PER_FUSION", 250)
    gridded, onto_grid = [], inputs.onto_grid
    monkeypatch.setattr(inputs, "onto_grid", lambda *given: gridded.append(1) or onto_grid(*given))
    bench = new_bench()
    for node in "abcdefgh":
        bench.store({"node": node, "tracks": [track(0, range(100))]})
    bench.wait(1)
    assert "300 states on the grid are over the limit" in bench.result(0)["error"]
    assert len(gridded) < 8


@pytest.mark.parametrize("route", ["tracks", "node-tracks"])
def test_an_export_counts_wide_states_by_their_bytes(new_scene, monkeypatch, route):
    monkeypatch.setattr(limits, "STATES_PER_ANSWER", 100)
    for dimension, status in (2, 200), (64, 422):
        scene = new_scene("a", window=10)
        scene.send({"node": "a", "tracks": [track(0, range(20), dimension)]})
        scene.result(1)
        answer = scene.http.get(f"{scene.path}/{route}")
        assert (answer.status_code, "counts as 9" in answer.text) == (status, status == 422)
