"""Ids, gaps and poses as real trackers have them: in a file, and report by report."""

from functools import partial

import numpy as np
import pytest

from tests.support.feeding import as_file, joined, moving, one_by_one, served


@pytest.fixture(params=["file-greedy", "file-robust", "service-greedy", "service-robust"])
def fused(request):
    way, method = request.param.split("-")
    if way == "file":
        return partial(as_file, method=method)
    return partial(served, request.getfixturevalue("new_bench"), method=method)


def spans(tracks, axis=1, unit=100):
    """Each track's place across its course, in units, with its first and last time and length."""
    found = []
    for track in tracks:
        (place,) = set(np.rint(track.positions[:, axis] / unit).astype(int).tolist())
        found.append((place, track.times[0], track.times[-1], len(track)))
    return sorted(found)


def merged(*tracks):
    """The states of all of them in one track."""
    lists = {key: [v for track in tracks for v in track[key]] for key in ("times", "positions")}
    return tracks[0] | lists


def test_an_id_that_serves_objects_in_turn(fused):
    def turns(name):
        return [moving(name(i), range(13 * i, 13 * i + 13), (-130 * i, 400 * i)) for i in range(4)]

    tracks, warnings = fused({"a": [merged(*turns(lambda _: "1"))], "b": turns(str)})
    assert spans(tracks) == [(4 * i, 13 * i, 13 * i + 12, 13) for i in range(4)]
    assert all(("a", "1") in [source[:2] for source in track.sources] for track in tracks)
    assert any(text.startswith("node 'a': track '1' is another object's") for text in warnings)


@pytest.mark.parametrize("phase", [0, 0.5])
def test_nothing_is_invented_where_an_id_returns_far_away(fused, phase):
    times = np.arange(40) + phase
    track = merged(moving(7, times[:15], (0, 0)), moving(7, times[16:], (0, 2000)))
    tracks, _ = fused({"a": [track], "b": [track]}, max_gap=10)
    late = int(phase > 0)
    assert spans(tracks) == [(0, late, 14, 15 - late), (20, 16 + late, 39, 24 - late)]


def test_a_node_that_restarts_its_numbering(fused):
    steady = [moving(i, range(40), (0, 500 * i), seed=i) for i in range(3)]
    before = [moving(i, range(25), (0, 500 * i)) for i in range(3)]
    after = [moving((i + 1) % 3, range(25, 40), (0, 500 * i)) for i in range(3)]
    tracks, _ = fused({"a": before + after, "b": steady, "c": steady})
    assert spans(tracks) == [(5 * i, 0, 39, 40) for i in range(3)]


@pytest.mark.parametrize("count", [2, 3])
def test_objects_that_take_turns_with_one_id(fused, count):
    shared = [
        moving("x", range(i, 42, count), (0, 600 * i), (12 * i, 0), seed=i) for i in range(count)
    ]
    tracks, _ = fused({"a": [merged(*shared)]})
    assert spans(tracks) == [(6 * i, i, 42 - count + i, 43 - count) for i in range(count)]


@pytest.mark.parametrize("count", [2, 9])
@pytest.mark.parametrize("in_one_entry", [False, True])
def test_objects_that_share_an_id_at_one_time(fused, count, in_one_entry):
    shared = [moving(0, range(30), (0, 300 * i), seed=i) for i in range(count)]
    tracks, warnings = fused({"a": [merged(*shared)] if in_one_entry else shared})
    assert spans(tracks) == [(3 * i, 0, 29, 30) for i in range(count)]
    assert not any("stands" in text for text in warnings)


def test_an_id_that_changes_its_identity_is_two_objects():
    old = moving(1, range(15), (0, 0), identity={"mmsi": "999000001"})
    new = moving(1, range(15, 30), (0, 0), identity={"mmsi": "999000002"})
    tracks, _ = as_file({"ais": [old, new]}, method="greedy")
    assert spans(tracks) == [(0, 0, 14, 15), (0, 15, 29, 15)]


@pytest.mark.parametrize("wild", [7, 19, 20])
@pytest.mark.parametrize("phase", [0, 0.4])
def test_a_wild_fix_is_not_followed(fused, wild, phase):
    track = moving("t", np.arange(-1, 31) + phase, (0, 0))
    track["positions"][wild + 1][1] = 5000
    tracks, warnings = fused({"a": [track]})
    assert spans(tracks) == [(0, 0, 30, 31) if phase else (0, -1, 30, 32)]
    (warning,) = warnings
    assert warning.startswith(f"node 'a': track 't' has a wild fix at time {wild + phase:g};")


@pytest.mark.parametrize("identity", [{}, {"identity": {"mmsi": "999000001"}}])
@pytest.mark.parametrize("phase", [0, 0.5])
def test_the_one_slow_track_of_a_fast_node_is_bridged(fused, phase, identity):
    """Its interval is longer than a window and its lookback together."""
    quick = moving("quick", np.arange(0, 182, 2) + phase, (0, 0))
    moored = moving("moored", np.arange(0, 182, 45) + phase, (0, 900), (0, 0), **identity)
    tracks, warnings = fused({"ais": [quick, moored]}, step=2)
    first = 2 if phase else 0
    assert spans(tracks) == [(place, first, 180, 91 - first // 2) for place in (0, 9)]
    assert not warnings


def test_a_ship_that_moors_and_leaves_again_is_one_track(fused):
    times = np.r_[0:30:2, 30:210:60, 210:240:2] + 0.5
    ship = moving("ship", times, (0, 900), (0, 0))
    ship["positions"] = (
        ship["positions"] + np.c_[5 * (times - times.clip(30, 210)), 0 * times]
    ).tolist()
    other = moving("other", np.arange(0.5, 240, 2), (0, 0))
    assert spans(fused({"ais": [ship, other]}, step=2)[0]) == [(0, 2, 238, 119), (9, 2, 238, 119)]


def test_an_identity_carries_a_steady_object_across_a_gap(fused):
    times = np.r_[0:15, 65:80] + 0.5
    named = moving("named", times, (0, 900), (30, 0), identity={"icao": "f00001"})
    other = moving("other", np.arange(80) + 0.5, (0, 0))
    assert spans(fused({"a": [named, other]})[0]) == [(0, 1, 79, 79), (9, 1, 79, 79)]


def test_a_track_between_scans_is_warned_of(fused):
    times = np.arange(51) / 10
    tracks, warnings = fused({"a": [moving(1, times, (0, 0)), moving(2, times[21:29], (0, 600))]})
    assert len(tracks) == 1
    (warning,) = warnings
    assert warning.startswith("node 'a': 1 track(s) reach no scan of the 1 s grid")


def test_a_lone_state_with_an_identity_goes_to_its_nearest_scan(fused):
    lone = moving("lone", [7.7], (0, 900), identity={"icao": "f00001"})
    tracks, warnings = fused({"a": [lone, moving("other", np.arange(15) + 0.7, (0, 0))]})
    assert spans(tracks) == [(0, 1, 14, 14), (9, 8, 8, 1)]
    assert not warnings


def test_a_single_message_with_an_identity_is_shown(fused):
    lone = moving("lone", [7.7], (0, 900), identity={"icao": "f00001"})
    assert spans(fused({"a": [lone]})[0]) == [(9, 8, 8, 1)]


def test_a_node_in_its_own_frame(fused):
    # It looks east from (1000, 500), so its x axis points south.
    own = [moving(i, range(30), (500 - 400 * i, -1000), (0, 10)) for i in range(2)]
    plain = [moving(i, range(30), (0, 400 * i), seed=1) for i in range(2)]
    declared = {"a": {"pose": {"origin": [1000, 500], "heading": 90}}}
    tracks, _ = fused({"a": own, "b": plain}, declared)
    assert spans(tracks) == [(0, 0, 29, 30), (4, 0, 29, 30)]
    assert [len(track.sources) for track in tracks] == [2, 2]


def test_a_changed_pose_applies_to_stored_reports(new_bench):
    bench = new_bench("a", window=10)
    bench.send(*one_by_one({"a": [moving(1, range(20), (0, 0))]}), wait=3)
    for north in 500, 900:
        bench.put_node("a", pose={"origin": [0, north], "heading": 0})
        bench.wait(3)
        assert {span[0] for span in spans(joined(bench)[0])} == {north // 100}


def test_a_slow_track_does_not_keep_old_windows_busy(new_bench):
    quick = moving("quick", np.arange(200) + 0.5, (0, 0))
    moored = moving("moored", np.arange(0, 121, 40) + 0.5, (0, 900), (0, 0))
    bench, reports = new_bench("a", window=10, lookback=0), one_by_one({"a": [quick, moored]})
    bench.send(*reports[:150], wait=3)
    looked_at, read = set(), bench.fuser._read
    bench.fuser._read = lambda scene: (due := read(scene), looked_at.add(due.record.number))[0]
    bench.send(*reports[150:], wait=3)
    assert min(looked_at) >= 14


@pytest.mark.parametrize("seed", range(3))
def test_what_the_worker_holds_of_slow_tracks_never_differs_from_the_store(new_bench, seed):
    rng, ship = np.random.default_rng(seed), {"identity": {"mmsi": "999000001"}}
    quick = moving("quick", np.arange(0.5, 100, 2), (0, 0))
    quick["positions"][rng.integers(50)][1] = 5000
    moored = moving("moored", np.cumsum(rng.uniform(15, 30, 4)), (0, 900), (0, 0), **ship)
    radar = moving(1, np.arange(0.2, 100, 2.5), (0, 0), seed=1)
    reports = one_by_one({"ais": [quick, moored], "radar": [radar]})
    settings = {"window": 10, "lookback": 3, "method": "greedy"}
    running, restarted = (new_bench(["ais", "radar"], **settings) for _ in range(2))
    for place in np.argsort(np.arange(len(reports)) + rng.uniform(0, 6, len(reports))):
        restarted.restart()
        for bench in running, restarted:
            bench.send(reports[place], wait=1.5)
    held, read = ({n: r["tracks"] for n, r in b.results().items()} for b in (running, restarted))
    assert held == read
