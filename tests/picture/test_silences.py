"""Real objects stay through the silences and slips of real feeds."""

import numpy as np
import pytest

from tests.support.feeding import moving, one_by_one
from tests.support.watching import counts, every_id, ids_of, nearest, watch


def ships(times, count=3, seed=0, named=False):
    return [
        moving(
            str(i),
            times,
            (0, 500 * i),
            (5, 0),
            seed=seed + i,
            identity={"mmsi": i} if named else {},
        )
        for i in range(count)
    ]


@pytest.mark.parametrize(("rate", "padding"), [(30, 0.15), (1, 8)])
def test_reports_may_end_well_after_their_states(new_bench, rate, padding):
    bench, seen = new_bench(step=1 / rate), []
    for each in one_by_one({"camera": ships(np.arange(30) / rate)}):
        bench.store(each | {"end": each["tracks"][0]["times"][0] + padding})
        seen.append(ids_of(bench.picture()))
    assert seen[2:] == [seen[-1]] * 28
    assert len(seen[-1]) == 3


@pytest.mark.parametrize("by", [50, 3600])
@pytest.mark.parametrize("named", [False, True])
def test_one_message_from_the_future_is_forgotten_at_the_next(new_bench, by, named):
    bench, seen = new_bench(), {}
    for each in one_by_one({"feed": ships(range(0, 100, 2), named=named)}):
        if (time := each["tracks"][0]["times"][0]) == 20:
            bench.store(
                {
                    "node": "feed",
                    "mode": "append",
                    "tracks": [each["tracks"][0] | {"times": [time + by]}],
                }
            )
            bench.picture()
        bench.store(each | {"mode": "append"})
        seen[time] = bench.picture()
    assert [picture["time"] for picture in seen.values()] == list(seen)
    assert (set(counts(seen)), len(every_id(seen))) == ({3}, 3)
    assert max(nearest(picture, 5 * time, 0)[1] for time, picture in seen.items()) < 10


def test_a_message_from_the_future_of_a_live_feed_is_never_believed(new_bench):
    bench = new_bench()
    start = round(bench.now)
    for time in [*range(10), 60]:
        track = {"id": str(time // 60), "times": [start + time], "positions": [[10 * time, 0]]}
        bench.send({"node": "feed", "mode": "append", "tracks": [track]}, wait=1)
        picture = bench.picture()
    assert (picture["time"], ids_of(picture)) == (start + 9, ["1"])


def test_a_first_message_from_the_future_does_not_move_the_time(new_bench):
    bench = new_bench()
    watch(bench, {"a": ships(range(10))})
    bench.store({"node": "new", "tracks": ships([60], count=1)})
    assert bench.picture()["time"] == 9


@pytest.mark.parametrize(("weight", "sweep"), [(1, 1), (5, 1), (1, 2), (1, 4)])
def test_a_boat_stays_when_it_leaves_the_range_of_two_nodes_of_three(new_bench, weight, sweep):
    def view(seed, until, every=1):
        times = range(0, 80, every)
        others = [moving(str(i), times, (0, 300 * i), (0, 0), seed=seed + i) for i in (1, 2, 3)]
        return [*others, moving("boat", range(0, until, every), (0, 450), (2, 0), seed=seed)]

    nodes = {"far": view(0, 80, sweep), "near-1": view(10, 41), "near-2": view(20, 41)}
    bench = new_bench(nodes)
    bench.put_node("near-1", weight=weight)
    assert set(counts(watch(bench, nodes))) == {4}


def test_an_object_ends_when_most_trackers_let_go_and_one_coasts_on(new_bench):
    nodes = {
        str(n): [*ships(range(30), 1, n), moving("x", range(20), (0, 500), seed=n)]
        for n in range(6)
    }
    nodes["0"][1] = moving("x", range(25), (0, 500))
    assert counts(watch(new_bench(nodes), nodes))[21:] == [1] * 9


@pytest.mark.parametrize(
    ("times", "speed"),
    [
        ([0, 180, 360], 0),
        ([*range(0, 100, 2), 280], 0),
        (range(0, 300, 30), 8),
        ([0, 10, 20, 80], 6),
    ],
)
def test_a_slow_ship_on_a_busy_feed_stays_through_its_first_gap(new_bench, times, speed):
    slow = moving("slow", times, (0, 900), (speed, 0), identity={"mmsi": "slow"})
    nodes = {"ais": [slow, *ships(range(0, times[-1], 2), 1, named=True)]}
    assert set(counts(watch(new_bench(nodes, step=2), nodes, mode="append"))) == {2}


@pytest.mark.parametrize(("rate", "stall"), [(1, 75), (10, 15)])
def test_a_node_that_stalls_and_sends_its_backlog_has_its_ids_again(new_bench, rate, stall):
    steady = one_by_one({"steady": [moving("far", range(120), (0, 9000))]})
    stalling = one_by_one({"stalling": ships(np.arange(120 * rate) / rate)}, every=1)
    bench, seen, sent = new_bench(), {}, 0
    for time in range(25 + stall):
        bench.store(steady[time])
        while not 20 <= time < 20 + stall and sent <= time:
            bench.store(stalling[sent])
            sent += 1
            bench.picture()
        seen[time] = ids_of(bench.picture())
    assert seen[19] == seen[34] == seen[20 + stall] == ["1", "2", "3", "4"]


def test_a_fast_camera_may_lose_sight_for_a_moment(new_bench):
    times = np.arange(60) / 30
    nodes = {"camera": [*ships(times, 1), moving("x", np.delete(times, range(30, 40)), (0, 500))]}
    assert set(counts(watch(new_bench(nodes), nodes))) == {2}


@pytest.mark.parametrize("delay", [3, 40])
def test_one_object_of_a_feed_may_come_later_than_the_others(new_bench, delay):
    bench, seen = new_bench(), []
    for time in range(delay, delay + 30):
        late = [moving("late", [time - delay], (0, 900))] if time < delay + 20 else []
        for track in moving("prompt", [time], (0, 0)), *late:
            bench.store({"node": "feed", "mode": "append", "tracks": [track]})
        seen.append(bench.picture())
    assert [len(each["objects"]) for each in seen[1:20]] == [2] * 19
    assert nearest(seen[19], 10 * (delay + 19), 900)[1] < 10 + 2 * delay
    assert len(seen[24]["objects"]) == 1


def flight(name, times, start):
    return moving(name, times, start, (200, 0), identity={"icao": name})


def test_a_flight_outlasts_such_gaps_as_its_receiver_has_shown(new_bench):
    fading = [time for time in range(60) if not (5 < time < 15 or 30 < time < 42)]
    flights = [flight("a", range(60), (0, 0)), flight("b", fading, (0, 9000))]
    seen = watch(new_bench(), {"adsb": flights}, mode="append")
    assert set(counts(seen)[15:]) == {2}
    assert len(every_id(seen)) == 2


def test_a_wild_first_fix_does_not_stay_beside_its_flight(new_bench):
    wild = flight("b", range(30, 60), (0, 9000))
    wild["positions"][0] = [3e6, 3e6]
    seen = watch(new_bench(), {"adsb": [flight("a", range(60), (0, 0)), wild]}, mode="append")
    assert set(counts(seen)[37:]) == {2}
    assert nearest(seen[59], 200 * 59, 9000)[1] < 20


def test_a_flight_that_has_landed_does_not_go_on_descending(new_bench):
    landing = moving("a", range(40), (0, 0, 100), (60, 0, -5), identity={"icao": "a"})
    for position in landing["positions"][20:]:
        position[2] = None
    seen = watch(new_bench(), {"adsb": [landing]}, mode="append")
    heights = [seen[time]["objects"][0]["position"][2] for time in (19, 22, 39)]
    assert heights == [pytest.approx(5, abs=10), pytest.approx(-10, abs=20), None]


def test_a_ship_that_has_sent_one_message_outlasts_its_radar_track(new_bench):
    times, named = range(0, 120, 3), {"identity": {"mmsi": "moored"}}
    radar = [moving("1", times, (0, 1000), (5, 0)), moving("2", times[:9], (0, 0), (0, 0))]
    ais = [moving("a", times[::3], (0, 1000), (5, 0), identity={"mmsi": "under way"})]
    ais.append(moving("m", [3], (0, 0), (0, 0), **named))
    seen = watch(new_bench(), {"radar": radar, "ais": ais}, mode="append")
    assert counts(seen)[1:] == [2] * 39  # From its message on.
