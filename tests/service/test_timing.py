"""When a window is fused, how far, and with whom."""

import pytest

from tests.support.reports import line, report
from trackmean.worker import inputs, results


def summary(result):
    return result["status"], result["through"], result["nodes"], result["missing"]


def test_a_window_is_fused_as_far_as_every_live_node_has_reached(new_bench):
    bench = new_bench("ab", window=10)
    bench.send(report("a", 0, 5, 0), wait=1)
    assert not bench.results()
    bench.send(report("b", 0, 3, 2))
    assert summary(bench.latest()) == ("open", 3, ["a", "b"], [])
    assert bench.latest()["tracks"][0]["times"] == [0, 1, 2, 3]
    bench.send(report("b", 4, 9, 2), report("a", 6, 9, 0))
    assert summary(bench.latest()) == ("complete", 9, ["a", "b"], [])


def test_a_lagging_node_gets_its_grace_and_may_still_come_late(new_bench):
    bench = new_bench("ab", window=10, grace=5)
    bench.send(report("a", 0, 9, 0), wait=4.9)
    assert not bench.results()
    bench.wait(0.2)
    assert summary(bench.latest()) == ("partial", 9, ["a"], ["b"])
    bench.send(report("a", 10, 19, 0))
    assert summary(bench.result(1)) == ("partial", 19, ["a"], ["b"])
    bench.send(report("b", 0, 19, 4), wait=1)
    assert [summary(r)[0] for r in bench.results().values()] == ["complete"] * 2
    assert [r["sequence"] for r in bench.results().values()] == [3, 4]
    assert bench.latest()["tracks"][0]["positions"][0] == [100, 2]


def test_a_node_is_not_waited_for_beyond_its_timeout(new_bench):
    bench = new_bench("ab", window=10, grace=100, node_timeout=3)
    bench.send(report("a", 0, 9, 0), wait=2.5)
    assert not bench.results()
    bench.wait(1)
    assert summary(bench.latest()) == ("complete", 9, ["a"], [])


def test_seeing_nothing_is_a_vote_and_silence_is_none(new_bench):
    voted, silent = new_bench("abc", window=10), new_bench("abc", window=10)
    voted.send(report("a", 0, 9, 0), report("b", 0, 9), report("c", 0, 9), wait=3)
    silent.send(report("a", 0, 9, 0), wait=3)
    assert (len(voted.latest()["tracks"]), len(silent.latest()["tracks"])) == (0, 1)


def test_nodes_that_die_in_mid_window_do_not_erase_the_picture(new_bench):
    bench = new_bench("abcdefgh")
    late = line("late", range(60, 100), 900)
    for node in "abc":
        whole = report(node, 0, 99, 0)
        bench.send(whole | {"tracks": [*whole["tracks"], late]})
    bench.send(*(report(node, 0, 39, 0) for node in "defgh"), wait=3)
    assert bench.latest()["missing"] == list("defgh")
    assert [len(track["times"]) for track in bench.latest()["tracks"]] == [100, 40]


def test_a_node_that_joins_in_mid_window_takes_nothing_back(new_bench):
    bench = new_bench("a", window=10)
    bench.send(report("a", 0, 5, 0))
    bench.put_node("b")
    bench.send(report("a", 6, 6, 0), wait=1)
    assert bench.latest()["through"] == 5
    bench.send(report("b", 7, 9, 0), report("a", 7, 9, 0), wait=3)
    assert summary(bench.latest()) == ("complete", 9, ["a", "b"], [])
    assert len(bench.latest()["tracks"][0]["times"]) == 10


def test_a_lost_report_leaves_its_node_missing(new_bench):
    bench = new_bench("ab", window=10)
    bench.send(report("a", 0, 9, 0), report("b", 0, 3, 0), report("b", 7, 9, 0), wait=3)
    assert summary(bench.latest()) == ("partial", 9, ["a", "b"], ["b"])


def test_an_open_window_closes_when_all_have_moved_on(new_bench):
    bench = new_bench("a", window=10, lookback=0)
    bench.send(report("a", 0, 4, 0), wait=3)
    bench.send(report("a", 50, 59, 0), wait=3)
    assert {n: r["status"] for n, r in bench.results().items()} == {0: "complete", 5: "complete"}


def test_a_burst_causes_one_fusion(new_bench):
    bench = new_bench(window=10)
    bench.send(*(report(node, 0, 9, 0) for node in "abcdefgh"), wait=1)
    assert (bench.latest()["sequence"], len(bench.latest()["nodes"])) == (1, 8)
    bench.send(*(report(node, 0, 9, 7) for node in "abcdefgh"), wait=1)
    assert (bench.latest()["sequence"], bench.latest()["tracks"][0]["positions"][0]) == (2, [0, 7])


def test_a_failed_fusion_is_reported_on_its_window_alone(new_bench, monkeypatch):
    real = results.fuse_views

    def fragile(views, *more):
        if (views["a"].states.positions[:, 1] == 13).any():
            raise ZeroDivisionError
        return real(views, *more)

    monkeypatch.setattr(results, "fuse_views", fragile)
    bench = new_bench("a", window=10, lookback=0)
    bench.send(report("a", 0, 9, 13), report("a", 10, 19, 0), wait=1)
    assert [r["status"] for r in bench.results().values()] == ["failed", "complete"]
    assert "ZeroDivisionError" in bench.result(0)["error"]
    bench.send(report("a", 0, 9, 0), wait=1)
    assert bench.result(0)["status"] == "complete"


@pytest.mark.parametrize("first", ["wrong", "a"])
@pytest.mark.parametrize(
    ("skew", "verdict"), [(10**9, "ahead"), (40, "ahead"), (-40, "behind"), (-(10**9), "behind")]
)
def test_one_wrong_clock_neither_stalls_nor_hides_the_others(new_bench, skew, verdict, first):
    bench = new_bench(window=10)
    for scan in range(16):
        for node in dict.fromkeys([first, "a", "b", "wrong"]):
            time = scan + skew * (node == "wrong")
            bench.send(report(node, time, time, 0))
        bench.wait(0.5)
        if scan > 3:
            latest = bench.latest()
            assert (latest["through"], latest["off_clock"]) == (scan, False)
        bench.wait(0.5)
    assert bench.health() == {"a": "ok", "b": "ok", "wrong": verdict}
    assert bench.result((10 + skew) // 10)["off_clock"]


def test_one_glitch_of_a_clock_is_forgotten(new_bench):
    bench = new_bench("a", window=10)
    for time in 0, 1, 10**8, 2, 3, 4, 5:
        bench.send(report("a", time, time, 0), wait=1)
    assert (bench.latest()["through"], bench.health()) == (5, {"a": "ok"})


def test_nodes_that_stopped_do_not_hold_the_latest_window_back(new_bench):
    bench = new_bench("abc", window=10)
    bench.send(report("b", 0, 9, 0), report("c", 0, 9, 0), report("a", 0, 99, 0), wait=5)
    assert (bench.latest()["window"], bench.latest()["off_clock"]) == (9, False)


def test_a_fault_met_while_a_node_is_waited_for_fails_only_the_window(new_bench, monkeypatch):
    bench = new_bench("ab", window=10)
    bench.send(report("a", 0, 3, 0), report("b", 0, 3, 0), wait=1)
    monkeypatch.setattr(inputs, "onto_grid", lambda *_: 1 / 0)
    bench.send(report("a", 4, 4, 0))
    assert summary(bench.latest()) == ("open", 3, ["a", "b"], [])
    bench.send(report("b", 4, 4, 0))
    assert "ZeroDivisionError" in bench.result(0)["error"]
