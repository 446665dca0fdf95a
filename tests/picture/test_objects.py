"""Which objects the picture shows, from when and until when."""

import numpy as np
import pytest

from tests.support.feeding import moving
from tests.support.watching import counts, every_id, ids_of, nearest, sources_of, watch

SCANS = range(30)


def fleet(seed, times=SCANS, count=3, **more):
    """Objects abreast, 500 apart."""
    return [moving(f"t{i}", times, (0, 500 * i), seed=10 * seed + i, **more) for i in range(count)]


def test_unsynchronised_nodes_give_each_object_once_with_one_id(new_bench):
    nodes = {"a": fleet(1), "b": fleet(2, np.arange(0.3, 30, 2.5)), "c": fleet(3, range(0, 30, 8))}
    seen = watch(new_bench(nodes), nodes)
    assert set(counts(seen)) == {3}
    assert every_id(seen) == {"1", "2", "3"}
    for time, picture in seen.items():
        assert picture["time"] == time
        assert nearest(picture, 10 * time, 500)[1] < 8
    middle = nearest(picture, 290, 500)[0]
    assert middle["velocity"] == pytest.approx([10, 0], abs=0.5)
    assert sources_of(middle) == [("a", "t1"), ("b", "t1"), ("c", "t1")]


def test_it_waits_for_no_node(new_bench):
    bench = new_bench(["early", "never", "steady"], grace=1000)
    seen = watch(bench, {"early": fleet(1, [0]), "steady": fleet(2)})
    assert [picture["time"] for picture in seen.values()] == list(SCANS)
    assert set(counts(seen)) == {3}
    assert bench.results() == {}


@pytest.mark.parametrize("names", ["a", "ab", "abc"])
def test_an_object_coasts_through_a_missed_update_and_ends_after_several(new_bench, names):
    times = [t for t in range(20) if t != 10]
    nodes = {
        name: [*fleet(seed, count=1), moving("x", times, (0, 900), seed=seed)]
        for seed, name in enumerate(names)
    }
    seen = watch(new_bench(nodes), nodes)
    assert every_id(seen) == {"1", "2"}
    assert counts(seen)[:21] == [2] * 21
    assert counts(seen)[23:] == [1] * 7
    (before, _), (coasting, error) = (nearest(seen[t], 10 * t, 900) for t in (9, 10))
    assert (coasting["updated"], error < 8) == (9, True)
    assert np.trace(coasting["covariance"]) > np.trace(before["covariance"])


def test_an_object_keeps_its_id_from_one_track_and_one_node_to_the_next(new_bench):
    nodes = {
        "a": [moving("1", range(10), (0, 0)), moving("2", range(11, 22), (0, 0), seed=1)],
        "b": [moving("9", range(20, 40), (0, 0), seed=2)],
    }
    seen = watch(new_bench(nodes), nodes)
    assert [ids_of(picture) for picture in seen.values()] == [["1"]] * 39


def test_a_ghost_of_one_node_is_not_shown_and_that_is_said(new_bench):
    nodes = {name: fleet(seed) for seed, name in enumerate("abcd")}
    nodes["a"].append(moving("ghost", range(5, 30), (0, 250)))
    seen = watch(new_bench(nodes), nodes)
    assert set(counts(seen)) == {3}
    assert "node 'a': 1 lasting track(s) are not shown" in seen[29]["warnings"][0]


def test_a_relay_does_not_make_a_ghost_count_twice(new_bench):
    nodes = {name: fleet(seed) for seed, name in enumerate("abc")}
    nodes["relay"] = nodes["a"] = [*nodes["a"], moving("ghost", range(5, 30), (0, 250))]
    assert set(counts(watch(new_bench(nodes), nodes))) == {3}


def test_boats_without_ais_are_not_outvoted(new_bench):
    def ships(seed):
        return [track | {"identity": {"mmsi": track["id"]}} for track in fleet(seed)]

    boats = [moving(f"boat{i}", SCANS, (0, 250 + 500 * i), seed=i) for i in range(2)]
    nodes = {"ais-1": ships(1), "ais-2": ships(2), "ais-3": ships(3), "radar": fleet(4) + boats}
    assert set(counts(watch(new_bench(nodes), nodes))[2:]) == {5}


@pytest.mark.parametrize(
    "declared", [{"detection": 0}, {"coverage": {"center": [0, 0], "radius": 200}}]
)
def test_a_node_that_could_not_see_it_has_no_vote(new_bench, declared):
    nodes = {name: fleet(seed) for seed, name in enumerate("abc")}
    nodes["a"].append(moving("lone", SCANS, (0, 750)))
    bench = new_bench(nodes)
    for name in "bc":
        bench.put_node(name, **declared)
    assert set(counts(watch(bench, nodes))) == {4}


def test_confirm_holds_a_lone_track_back(new_bench):
    nodes = {"a": fleet(1, count=1)}
    assert counts(watch(new_bench(nodes, confirm=5), nodes)) == [0] * 5 + [1] * 25


def test_a_node_that_invents_tracks_must_hold_a_lone_one_for_longer(new_bench):
    def echo(name, start, y):
        return moving(name, range(start, start + 4), (0, y), seed=start)

    times = range(100)
    echoes = [echo(f"e{start}", start, 250 + 500 * (start % 2)) for start in range(5, 80, 5)]
    far = [echo("far", 85, 9000), moving("real", range(80, 100), (0, 12000))]
    nodes = {"a": fleet(1, times) + echoes + far, "b": fleet(2, times), "c": fleet(3, times)}
    bench = new_bench(nodes, method="robust")
    for name in "bc":
        bench.put_node(name, coverage={"center": [500, 500], "radius": 2000})
    seen = watch(bench, nodes)
    shown = {
        name for time in range(80, 100) for o in seen[time]["objects"] for _, name in sources_of(o)
    }
    assert shown == {"t0", "t1", "t2", "real"}


def test_a_moored_ship_stays_between_its_messages(new_bench):
    moored = moving("m", [0, 180, 360], (0, 900), (0, 0), identity={"mmsi": "1"})
    passing = moving("p", range(0, 370, 10), (0, 0), (5, 0), identity={"mmsi": "2"})
    nodes = {"ais": [moored, passing]}
    seen = watch(new_bench(nodes, step=10), nodes, mode="append")
    assert set(counts(seen)) == {2}
    assert max(nearest(picture, 0, 900)[1] for picture in seen.values()) < 20


def test_an_object_keeps_its_name_when_only_the_radar_still_has_it(new_bench):
    said = {"identity": {"mmsi": "1"}, "attributes": {"name": "Example"}}
    nodes = {
        "ais": [moving("s", [0, 2, 4], (0, 0), **said)],
        "radar": [moving("7", range(0, 120, 2), (0, 0), seed=1)],
    }
    (last,) = watch(new_bench(nodes, step=2), nodes)[118]["objects"]
    assert last | said == last
    assert sources_of(last) == [("radar", "7")]


def test_an_identity_that_returns_has_its_id_again(new_bench):
    times = [*range(5), *range(200, 205)]
    nodes = {"a": [moving("s", times, (0, 0), (60, 0), identity={"icao": "A"})]}
    nodes["a"] += [moving("other", range(0, 205, 2), (0, 5000), seed=1)]
    seen = watch(new_bench(nodes, window=10, lookback=0), nodes, mode="append")
    assert len(seen[100]["objects"]) == 1
    assert ids_of(seen[204]) == ids_of(seen[4]) == ["1", "2"]


def test_identities_join_what_is_far_apart_and_part_what_is_near(new_bench):
    def named(name, y, seed):
        return moving(name, SCANS, (0, y), seed=seed, identity={"mmsi": name})

    nodes = {
        "a": [named("1", 0, 1), named("2", 2000, 2)],
        "b": [named("1", 400, 3), named("3", 2000, 4)],
    }
    seen = watch(new_bench(nodes), nodes)
    assert set(counts(seen)) == {3}
    assert sorted(len(each["sources"]) for each in seen[29]["objects"]) == [1, 1, 2]


def test_objects_that_cross_keep_their_ids_though_a_tracker_swaps_them(new_bench):
    def pair(seed):
        return [
            moving(name, range(41), (0, -100 * side), (10, 5 * side), seed=seed + side)
            for name, side in (("up", 1), ("down", -1))
        ]

    nodes = {name: pair(10 * seed) for seed, name in enumerate("abcd", 1)}
    up, down = (track["positions"] for track in nodes["a"])
    up[20:], down[20:] = down[20:], up[20:]
    seen = watch(new_bench(nodes), nodes)
    rising, error = nearest(seen[40], 400, 100)
    assert (rising["id"], error < 5) == (nearest(seen[0], 0, -100)[0]["id"], True)
    assert ("a", "down") in sources_of(rising)
    assert len(every_id(seen)) == 2


def test_a_wild_fix_is_ignored_and_an_id_used_again_is_a_new_object(new_bench):
    track = moving("7", SCANS, (0, 0))
    track["positions"][8] = [9000, 9000]
    track["positions"][20:] = (np.array(track["positions"][20:]) + 5000).tolist()
    seen = watch(new_bench("a"), {"a": [track]})
    assert [ids_of(seen[t]) for t in (8, 9, 19, 29)] == [["1"], ["1"], ["1"], ["2"]]
    assert max(nearest(seen[t], 10 * t, 0)[1] for t in range(20)) < 10


def test_an_offset_that_the_windows_find_is_taken_off(new_bench):
    ways = [((0, 0), (30, 0)), ((900, 0), (0, 30)), ((0, 1500), (20, -20)), ((2000, 900), (-30, 5))]

    def view(seed, turn=0.0, shift=0):
        tracks = [moving(str(i), range(40), *way, seed=seed + i) for i, way in enumerate(ways)]
        cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
        moved = (np.array(t["positions"]) @ [[cos, sin], [-sin, cos]] + shift for t in tracks)
        return [t | {"positions": own.tolist()} for t, own in zip(tracks, moved, strict=True)]

    nodes = {"a": view(0), "b": view(10), "askew": view(20, 20, 700)}
    last = watch(new_bench(nodes, method="robust"), nodes)[39]
    assert [len(each["sources"]) for each in last["objects"]] == [3] * 4
    assert nearest(last, 30 * 39, 0)[1] < 5
