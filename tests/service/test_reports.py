"""What reports mean, however they are cut, ordered and timed."""

import numpy as np
import pytest

from tests.support.reports import ids_by_height, line, part, report, shapes
from trackmean.reports.report import make_report
from trackmean.reports.states import NO_STATES
from trackmean.settings import Settings
from trackmean.timing.windows import windows_covered


def heights(result):
    return [position[1] for position in result["tracks"][0]["positions"]]


def test_the_later_issue_replaces_the_earlier_over_its_span(new_bench):
    bench = new_bench("a", window=5)
    bench.send(report("a", 1, 2, 9, issued=20), report("a", 0, 4, 1, issued=10), wait=1)
    assert heights(bench.latest()) == [1, 9, 9, 1, 1]
    bench.send(report("a", 2, 3, issued=30), wait=1)
    assert bench.latest()["tracks"][0]["times"] == [0, 1, 4]


def test_the_same_report_again_changes_nothing(new_bench):
    bench = new_bench("a", window=5)
    bench.send(report("a", 0, 4, 1), report("a", 0, 4, 2), wait=1)
    before = bench.results()
    bench.send(report("a", 0, 4, 1), wait=1)
    assert bench.results() == before
    assert heights(before[0]) == [2] * 5


def test_dates_give_unix_seconds(new_bench):
    bench = new_bench("a", window=2)
    times = ["2026-01-01T01:00:01+01:00", "2026-01-01T00:00:00Z"]
    bench.send({"node": "a", "tracks": [{"id": 7, "times": times, "positions": [[1], [0]]}]})
    (track,) = bench.latest()["tracks"]
    assert (track["times"], track["positions"]) == ([1767225600, 1767225601], [[0], [1]])
    assert track["sources"] == [{"node": "a", "id": "7"}]


def test_a_slow_radar_and_a_fast_camera_share_a_scene(new_bench):
    bench = new_bench(["radar", "camera"], window=3, lookback=4, grace=30)
    for time in range(0, 28, 4):
        frames = line("c", time + np.arange(120) / 30 - 0.51, y=2)
        bench.send({"node": "radar", "tracks": [line("r", [time - 0.3])]})
        bench.send({"node": "camera", "tracks": [frames]}, wait=1)
    for window in range(7):
        result = bench.result(window)
        assert (result["status"], result["nodes"]) == ("complete", ["camera", "radar"])
        expected = [[10 * scan, 1] for scan in range(3 * window, 3 * window + 3)]
        np.testing.assert_allclose(result["tracks"][0]["positions"], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("times", "settings", "scans"),
    [
        ([0.5, 1.5, 2.5, 7.5, 8.5], {}, [1, 2, 8]),
        ([0.5, 1.5, 3.5, 4.5], {}, [1, 2, 3, 4]),
        ([0, 1, 3], {}, [0, 1, 3]),
        ([0, 1, 3], {"max_gap": 2}, [0, 1, 2, 3]),
        ([0, 4, 8], {}, list(range(9))),
        ([0, 4, 8], {"max_gap": 0}, [0, 4, 8]),
        ([0.1, 0.2, 0.1 + 0.2], {"step": 0.1, "window": 100}, [0.1, 0.2, 0.3]),
    ],
)
def test_which_scans_are_interpolated(new_bench, times, settings, scans):
    bench = new_bench("a", **{"window": 10} | settings)
    bench.send({"node": "a", "start": 0, "end": 9.9, "tracks": [line("t", times)]}, wait=1)
    (track,) = bench.result(0)["tracks"]
    assert track["times"] == scans
    assert [x for x, _ in track["positions"]] == pytest.approx([10 * scan for scan in scans])


@pytest.mark.parametrize("seed", range(4))
def test_cutting_and_reordering_reports_changes_no_position(new_bench, seed):
    rng = np.random.default_rng(seed)
    clocks = {"a": np.arange(-1.0, 32), "b": np.arange(-0.7, 32), "c": np.arange(-2.5, 34, 4)}
    clocks["d"] = np.arange(-1, 32, 0.7)
    wholes, pieces = [], []
    for node, clock in clocks.items():
        tracks = [
            line(name, clock[(clock >= rng.uniform(-9, 12)) & (rng.random(len(clock)) < 0.9)], y)
            for name, y in enumerate([0, 70, 400])
        ]
        for track in tracks:
            track["positions"] = rng.normal(track["positions"], 12).tolist()
        wholes.append({"node": node, "start": clock[0], "end": clock[-1], "tracks": tracks})
        cuts = np.flatnonzero(rng.random(len(clock) - 1) < (0.2 if seed else 1)) + 1
        pieces += [part(wholes[-1], times.tolist()) for times in np.split(clock, cuts)]
    calm, wild = (new_bench(clocks, window=10, lookback=12) for _ in range(2))
    calm.send(*wholes, wait=5)
    for piece in rng.permutation(pieces):
        wild.send(piece)
        wild.now += 0.1 * rng.random()
    wild.wait(5)
    every = calm.results(), wild.results()
    for window in range(3):
        expected, found = (results[window] for results in every)
        assert expected["status"] == found["status"] == "complete"
        assert shapes(found["tracks"]) == shapes(expected["tracks"]) != []


@pytest.mark.parametrize("lookback", [0, 5])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [0, 2, 3, 1], [3, 0, 2, 1]])
def test_an_object_has_one_id_in_every_window(new_bench, order, lookback):
    bench = new_bench("a", window=10, lookback=lookback)
    for window in order:
        bench.send(report("a", 10 * window, 10 * window + 9, 0, 500), wait=3)
    first, *others = map(ids_by_height, bench.results().values())
    assert others == [first] * 3
    assert len(set(first.values())) == 2


def test_an_id_outlasts_a_node_that_renumbers_without_lookback(new_bench):
    bench = new_bench("a", window=10, lookback=0)
    for window in range(3):
        times = range(10 * window, 10 * window + 10)
        bench.send({"node": "a", "tracks": [line(window, times)]}, wait=1)
    assert [r["tracks"][0]["id"] for r in bench.results().values()] == ["1"] * 3


def test_an_id_returns_with_its_object_and_goes_to_no_other(new_bench):
    bench = new_bench("a", window=10)
    seen = []
    for present in [0, 500], [500, 1000], [0, 500, 1000, 1500]:
        bench.send(report("a", 0, 9, *present), wait=1)
        seen.append(ids_by_height(bench.latest()))
    assert seen[0].items() | seen[1].items() < seen[2].items()
    assert len(set(seen[2].values())) == 4


@pytest.mark.parametrize("seed", range(3))
def test_what_the_worker_holds_never_differs_from_the_store(new_bench, seed):
    rng = np.random.default_rng(seed)
    running, restarted = (new_bench("ab", window=12, lookback=0) for _ in range(2))
    for turn in range(25):
        start, issued = int(rng.integers(10)), float(rng.integers(turn, turn + 6))
        seen = rng.uniform(0, 40, rng.integers(2)).tolist()
        sent = report("ab"[turn % 2], start, start + int(rng.integers(3)), *seen, issued=issued)
        restarted.restart()
        for bench in running, restarted:
            if turn == 15:
                bench.purge("b")
            bench.send(sent, wait=3)
        assert running.results().keys() == restarted.results().keys()
        assert running.latest()["tracks"] == restarted.latest()["tracks"]


@pytest.mark.parametrize(
    ("span", "reported", "windows"),
    [
        ((10, 19), None, [1]),
        ((10, 19), (0, 9), [1]),
        ((10.4, 19.4), (0.4, 8.4), [0, 1]),
        ((10, 19), (20, 29), [1, 2]),
        ((10, 19), (0, 29), [0, 1, 2]),
        ((30, 39), (0, 9), [2, 3]),
    ],
)
def test_a_report_makes_due_only_the_windows_that_it_may_cover(span, reported, windows):
    sent = make_report("a", NO_STATES, *span)
    assert list(windows_covered(sent, reported, 1.0, Settings(window=10))) == windows
