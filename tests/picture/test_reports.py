"""Reports that come late, out of order, in bulk, corrected, or from a wrong clock."""

import numpy as np
import pytest

from tests.support.feeding import moving, one_by_one
from tests.support.reports import report
from tests.support.watching import ids_of, nearest, sources_of, watch
from trackmean.store import pictures


def test_a_node_that_is_always_late_is_used(new_bench):
    errors = {}
    for late in None, 4:
        bench, own = new_bench(), []
        rough = one_by_one({"rough": [moving("r", range(60), (0, 0), noise=15, seed=1)]})
        exact = one_by_one({"exact": [moving("e", range(60), (0, 0), noise=0.5, seed=2)]})
        for time in range(60):
            bench.send(rough[time], *[exact[time - late]] * (time >= late) if late else ())
            found, error = nearest(picture := bench.picture(), 10 * time, 0)
            assert (picture["time"], ids_of(picture)) == (time, ["1"])
            own.append(error)
        errors[late] = np.mean(own[20:])
    assert sources_of(found) == [("exact", "e"), ("rough", "r")]
    assert errors[4] < errors[None] / 3


def test_the_order_of_arrival_hardly_matters(new_bench):
    nodes = {n: [moving("t", range(20), (0, 0), seed=seed)] for seed, n in enumerate("ab")}
    reports, rng, found = one_by_one(nodes), np.random.default_rng(0), []
    for order in np.arange(40), np.argsort(np.arange(40) + rng.uniform(0, 8, 40)):
        bench = new_bench()
        for place in order:
            bench.send(reports[place])
            assert ids_of(bench.picture()) == ["1"]
        found += bench.picture()["objects"]
    assert found[1]["position"] == pytest.approx(found[0]["position"], abs=2)
    assert found[1]["updated"] == 19


def test_a_state_that_fills_a_gap_is_used(new_bench):
    bench = new_bench()
    bench.send(report("a", 10, 10, 0))
    assert bench.picture()["objects"][0]["velocity"] == [0, 0]
    bench.send(report("a", 7, 9, 0))
    assert bench.picture()["objects"][0]["velocity"] == pytest.approx([10, 0], abs=1)


def test_whole_recordings_show_what_is_there_at_their_end(new_bench):
    bench = new_bench()
    for seed, node in enumerate("abc"):
        tracks = [moving(str(i), range(300), (0, 60 * i), seed=9 * seed + i) for i in range(4)]
        bench.send({"node": node, "tracks": [*tracks, moving("gone", range(200), (0, 900))]})
        picture = bench.picture()
        assert [len(each["sources"]) for each in picture["objects"]] == [seed + 1] * 4
    assert all(len({s["id"] for s in each["sources"]}) == 1 for each in picture["objects"])


def test_a_correction_replaces_what_it_covers_unless_it_was_issued_earlier(new_bench):
    bench = new_bench()
    bench.send(report("a", 0, 9, 0, 500, issued=1))
    assert ids_of(bench.picture()) == ["1", "2"]
    bench.send(report("a", 0, 9, 40, issued=3))
    (corrected,) = bench.picture()["objects"]
    assert (corrected["id"], corrected["position"]) == ("1", [90, 40])
    bench.send(report("a", 0, 9, 20, 1000, issued=2))
    assert bench.picture()["objects"] == [corrected]


def test_a_node_may_send_its_last_seconds_again_each_time(new_bench):
    bench = new_bench()
    for time in range(20):
        bench.send(report("a", max(time - 9, 0), time, 0, 500))
        positions = [(each["id"], each["position"]) for each in bench.picture()["objects"]]
        assert positions == [("1", [10 * time, 0]), ("2", [10 * time, 500])]


def test_messages_of_one_object_each_add_up(new_bench):
    bench = new_bench()
    for time in range(6):
        for i in range(5):
            track = moving(str(i), [time], (0, 70 * i), seed=i + time)
            bench.send({"node": "feed", "mode": "append", "tracks": [track]})
            bench.picture()
    assert [each["updated"] for each in bench.picture()["objects"]] == [5] * 5


@pytest.mark.parametrize("wrong_by", [-1e6, -500, 500, 1e6])
def test_a_wrong_clock_moves_nothing_and_is_named(new_bench, wrong_by):
    bench = new_bench()
    for time in range(10):
        wrong = report("wrong", time, time, 700)
        wrong["start"] = wrong["end"] = wrong["tracks"][0]["times"][0] = time + wrong_by
        bench.send(wrong)
        bench.picture()
        bench.send(report("a", time, time, 0), report("b", time, time, 1), wait=1)
    picture = bench.picture()
    assert picture["time"] == 9
    assert [sources_of(each) for each in picture["objects"]] == [[("a", "t0"), ("b", "t0")]]
    assert "node 'wrong': its reports end over 60 s" in picture["warnings"][0]


def test_a_clock_that_is_set_back_is_followed(new_bench):
    bench = new_bench(window=10)
    for time in [*range(500, 505), *range(10)]:
        bench.send(report("a", time, time, 0))
        picture = bench.picture()
    assert picture["time"] == 9
    assert [each["position"] for each in picture["objects"]] == [[90, 0]]


def test_the_objects_of_a_node_that_dies_coast_and_then_end(new_bench):
    nodes = {"a": [moving("1", range(60), (0, 0))], "b": [moving("1", range(20), (0, 5000))]}
    seen = watch(new_bench(nodes), nodes)
    assert [len(seen[time]["objects"]) for time in (19, 45, 59)] == [2, 2, 1]


def test_purging_a_node_or_giving_it_a_pose_acts_at_once_and_keeps_the_ids(new_bench):
    bench = new_bench()
    bench.send(report("a", 0, 9, 0), report("b", 0, 9, 5000))
    name = nearest(bench.picture(), 90, 5000)[0]["id"]
    bench.put_node("b", pose={"origin": [1000, 0]})
    moved, error = nearest(bench.picture(), 1090, 5000)
    assert (moved["id"], error) == (name, 0)
    bench.purge("a")
    assert ids_of(bench.picture()) == [name]


def test_what_is_held_does_not_grow_with_time(new_bench, database):
    bench, sizes = new_bench(window=10, lookback=0, step=30), {}
    for scan in range(150):
        time = 30 * scan
        tracks = [
            moving(str(n), [time], (0, 500 * (n % 40)), (0, 0)) for n in range(scan, scan + 5)
        ]
        bench.send({"node": "a", "tracks": tracks})
        bench.picture()
        with database.reading() as connection:
            held = pictures.holdings(connection, bench.id)
        sizes[scan] = len(held.tracks), len(held.tables.objects), len(held.past)
    assert sizes[149] == sizes[100]


def test_after_a_long_rest_it_catches_up_with_the_same_ids(new_bench):
    def circling(i, seed):
        angles = np.arange(400) / 20
        places = 200 * np.c_[np.cos(angles), np.sin(angles)] + (0, 600 * (2 - i))
        noisy = np.random.default_rng(seed + i).normal(places, 3)[10 * i :]
        return {"id": str(i), "times": list(range(10 * i, 400)), "positions": noisy.tolist()}

    bench = new_bench()
    for each in one_by_one({n: [circling(i, 5 * s) for i in range(3)] for s, n in enumerate("ab")}):
        bench.store(each)
        if each["tracks"][0]["times"][0] < 30:
            before = bench.picture()
    after = bench.picture()
    assert (before["time"], after["time"], ids_of(after)) == (29, 399, ["1", "2", "3"])
    assert list(map(sources_of, after["objects"])) == list(map(sources_of, before["objects"]))
