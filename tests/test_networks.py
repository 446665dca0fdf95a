"""Unlike sensors under `robust`: in a file, and report by report."""

from functools import partial

import numpy as np
import pytest

from tests.support.feeding import as_file, moving, served

MINUTE = range(60)
ALL_AROUND = {"coverage": {"center": [0, 0], "radius": 9000}}
COURSES = [((0, 0), (10, 0)), ((-900, 800), (3, -7)), ((700, 1500), (-8, 2)), ((200, -900), (0, 6))]


@pytest.fixture(params=["file", "service"])
def fused(request):
    if request.param == "file":
        return partial(as_file, method="robust")
    return partial(served, request.getfixturevalue("new_bench"), method="robust", every=4)


def traffic(seed, courses=COURSES, times=MINUTE, **more):
    return [moving(i, times, *course, seed=[seed, i], **more) for i, course in enumerate(courses)]


def mmsi(number):
    return {"identity": {"mmsi": str(999_000_000 + number)}}


def spans(tracks):
    return sorted((track.times[0], track.times[-1], len(track)) for track in tracks)


def said(warnings, node, words):
    return any(text.startswith(f"node '{node}'") and words in text for text in warnings)


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("every", [10, 25])
def test_radar_holds_a_ship_between_its_messages(fused, every, named):
    ais = [moving("s", range(0, 51, every), (0, 0), seed=1, **(mmsi(1) if named else {}))]
    tracks, _ = fused({"radar": [moving(1, MINUTE, (0, 0))], "ais": ais})
    assert spans(tracks) == [(0, 59, 60)]


@pytest.mark.parametrize("receivers", [1, 2, 4])
def test_receivers_do_not_outvote_a_radar_on_boats_without_transponders(fused, receivers):
    boats = [((400 * i, 300 * (i % 3)), (i - 4, 3)) for i in range(9)]
    nodes = {"radar": traffic(0, boats, noise=8)}
    for n in range(receivers):
        nodes[f"ais{n}"] = [t | mmsi(t["id"]) for t in traffic(n + 1, boats[::2])]
    tracks, _ = fused(nodes, dict.fromkeys(nodes, ALL_AROUND))
    assert spans(tracks) == [(0, 59, 60)] * 9


def test_an_object_that_states_its_identity_is_not_outvoted(fused):
    nodes = {node: traffic(seed) for seed, node in enumerate("abcd")}
    nodes["a"].append(moving("x", range(10, 30), (0, 400), **mmsi(1)))
    assert len(fused(nodes, dict.fromkeys(nodes, ALL_AROUND))[0]) == 5


@pytest.mark.parametrize("confirm", [None, 4, 8])
def test_brief_tracks_where_one_node_alone_can_see(fused, confirm):
    passes = [moving(i, range(t, t + 6), (-10 * t, 0)) for i, t in enumerate((3, 25, 48))]
    nodes = {"gate": passes, "yard": [moving(1, MINUTE, (5000, 0), (0, 1))]}
    circles = {"gate": [0, 0], "yard": [5000, 0]}
    declared = {node: {"coverage": {"center": c, "radius": 200}} for node, c in circles.items()}
    tracks, warnings = fused(nodes, declared, confirm=confirm)
    assert len(tracks) == (1 if confirm == 8 else 4)
    assert said(warnings, "gate", "`confirm`") == (confirm == 8)


@pytest.mark.parametrize("seed", [0, 4])
def test_cameras_that_each_see_a_changing_few_lose_little(fused, seed):
    rng, people = np.random.default_rng(seed), [((0, 300 * i), (4, 0)) for i in range(6)]
    nodes, seen = {node: [] for node in "abcd"}, set()
    for tracks in nodes.values():
        for start in range(0, 200, 25):
            person, times = rng.integers(6), range(start, start + rng.integers(15, 25))
            tracks.append(moving(start, times, *people[person], seed=rng.integers(999)))
            seen |= {(time, person) for time in times}
    shown = {
        (time, round(y / 300))
        for track in fused(nodes)[0]
        for time, y in zip(track.times, track.positions[:, 1], strict=True)
    }
    assert len(seen - shown) < 0.1 * len(seen)


@pytest.mark.parametrize("relayed", [False, True])
def test_a_ghost_is_left_out_even_if_it_is_relayed(fused, relayed):
    nodes = {node: traffic(seed) for seed, node in enumerate("abc")}
    nodes["a"].append(moving("ghost", MINUTE, (100, 400), (1, 1)))
    tracks, warnings = fused(nodes | ({"relay": nodes["a"]} if relayed else {}))
    assert spans(tracks) == [(0, 59, 60)] * 4
    assert said(warnings, "a", "'ghost'")
    assert said(warnings, "relay", "identical") == relayed


def test_the_silence_of_a_node_without_detection_is_no_vote(fused):
    nodes = {node: traffic(seed) for seed, node in enumerate("abc")}
    nodes["a"].append(moving("small", MINUTE, (100, 400), (1, 1)))
    assert len(fused(nodes, {node: {"detection": 0} for node in "bc"})[0]) == 5


@pytest.mark.parametrize("apart", [120, 300])
def test_one_skiff_beside_a_ship_is_no_offset(fused, apart):
    nodes = {node: [moving("ship", MINUTE, (0, 0), seed=i)] for i, node in enumerate("ab")}
    nodes["radar"] = [moving("skiff", MINUTE, (0, apart), seed=5)]
    tracks, _ = fused(nodes, dict.fromkeys(nodes, ALL_AROUND))
    assert sorted(len(track.sources) for track in tracks) == [1, 2]


@pytest.mark.parametrize(
    ("shift", "degrees", "late"),
    [(95, 0, 0), (4000 - 700j, 0, 0), (0, 0, 9), (0, 4, 0), (900, 130, 0)],
)
def test_two_nodes_that_differ_by_an_offset_show_each_object_once(fused, shift, degrees, late):
    wrong = traffic(1)
    for track in wrong:
        points = np.array(track["positions"]) @ [1, 1j] * np.exp(1j * np.radians(degrees)) + shift
        track["positions"] = np.c_[points.real, points.imag].tolist()
        track["times"] = [time + late for time in track["times"]]
    tracks, _ = fused({"a": traffic(0), "b": wrong}, window=100)
    assert len(tracks) == 4
    assert all({source[0] for source in track.sources} == {"a", "b"} for track in tracks)


def test_a_node_in_other_units_is_warned_of(fused):
    feet = [t | {"positions": np.divide(t["positions"], 0.3048).tolist()} for t in traffic(2)[1:]]
    _, warnings = fused({"a": traffic(0), "b": traffic(1), "c": feet})
    assert said(warnings, "c", "shares no object")


@pytest.mark.parametrize(("kind", "count"), [("car", 1), ("person", 2)])
def test_tracks_of_different_classes_need_more_to_be_joined(fused, kind, count):
    car = moving(1, MINUTE, (0, 0), (0, 0), 0.2, attributes={"class": "car"})
    beside = moving(1, MINUTE, (0, 1.3), (0, 0), 0.2, seed=1, attributes={"class": kind})
    assert len(fused({"radar": [car], "camera": [beside]}, penalty=3)[0]) == count


@pytest.mark.parametrize(("apart", "other", "count"), [(400, 1, 1), (5, 2, 2)])
def test_identities_outrank_distance(fused, apart, other, count):
    nodes = {"a": [moving(1, MINUTE, (0, 0), **mmsi(1))]}
    nodes["b"] = [moving(1, MINUTE, (0, apart), seed=1, **mmsi(other))]
    assert spans(fused(nodes)[0]) == [(0, 59, 60)] * count


def test_two_objects_with_one_identity_are_both_shown(fused):
    nodes = {"a": [moving(1, MINUTE, (0, 0), **mmsi(1))]}
    nodes["b"] = [moving(1, MINUTE, (0, 3000), (-6, 8), **mmsi(1))]
    tracks, warnings = fused(nodes)
    assert spans(tracks) == [(0, 59, 60)] * 2
    assert any("moves apart from another with the identity" in text for text in warnings)


def test_an_error_that_swells_and_passes_makes_no_second_object(fused):
    times = np.arange(120)
    swollen = moving(1, times, (0, 0), (60, 0), seed=1)
    swell = np.c_[0 * times, 220 * np.exp(-(((times - 60) / 15) ** 4))]
    swollen["positions"] = (swollen["positions"] + swell).tolist()
    tracks, _ = fused({"a": [moving(1, times, (0, 0), (60, 0))], "b": [swollen]}, window=200)
    assert spans(tracks) == [(0, 119, 120)]


def test_a_vague_height_spoils_neither_the_height_nor_the_position(fused):
    def track(height, noise, variances, seed):
        own = moving(1, MINUTE, (0, 0, height), (10, 0, 0), noise, seed)
        return [own | {"covariances": [np.diag(variances).tolist()] * 60}]

    nodes = {"gps": track(0, 0.5, [0.25, 0.25, 1e8], 0), "camera": track(3000, 10, [100] * 3, 1)}
    ((found,), _) = fused(nodes)
    errors = np.abs(found.positions - [[10 * time, 0, 3000] for time in MINUTE]).mean(axis=0)
    assert (errors < [0.5, 0.5, 8]).all()


def test_greedy_names_robust_when_it_drops_what_one_node_sees():
    tracks, warnings = as_file({"radar": traffic(0), "ais": traffic(1)[:1]}, method="greedy")
    assert len(tracks) < 4
    assert said(warnings, "radar", "`method: robust`")


@pytest.mark.parametrize("method", ["greedy", "robust"])
def test_degrees_taken_for_metres_are_warned_of(method):
    ships = {"a": (-1.3, 50.7), "b": (-0.6, 50.7)}
    nodes = {node: [moving(1, MINUTE, place, (1e-4, 0), 1e-5)] for node, place in ships.items()}
    assert said(as_file(nodes, method=method)[1], "a", "`frame: wgs84`, or a `penalty`")


def test_slow_sensors_do_not_bridge_a_long_silence():
    still = [moving(start, range(start, start + 200, 5), (0, 0), (0, 0)) for start in (0, 5000)]
    assert spans(as_file({"a": still}, method="robust")[0]) == [(0, 195, 196), (5000, 5195, 196)]


def test_an_object_that_all_but_one_node_lose_stays(fused):
    nodes = {node: traffic(seed, times=range(120)) for seed, node in enumerate("abc")}
    for seed, (node, until) in enumerate({"a": 120, "b": 18, "c": 18}.items()):
        nodes[node].append(moving("x", range(until), (100, 400), (1, 1), seed=seed))
    assert spans(fused(nodes, dict.fromkeys(nodes, ALL_AROUND))[0]) == [(0, 119, 120)] * 5


def test_a_confirmation_may_take_longer_than_a_window(fused):
    (track,) = fused({"a": [moving(1, range(120), (0, 0))]}, confirm=50)[0]
    assert track.times[0] <= 50
    assert track.times[-1] == 119


def test_a_lasting_track_that_is_left_out_beside_another_is_warned_of(fused):
    nodes = {node: traffic(seed) for seed, node in enumerate("abc")}
    nodes["a"].append(moving("skiff", MINUTE, (0, 30)))
    assert said(fused(nodes)[1], "a", "'skiff'")


def test_one_message_with_an_identity_outlasts_a_radars_ending(fused):
    nodes = {"a": [moving(1, range(40), (0, 0))], "b": [moving(1, range(30), (0, 0), seed=1)]}
    tracks, _ = fused(nodes | {"ais": [moving(1, [33], (0, 0), **mmsi(1))]})
    assert any(33 in track.times for track in tracks)


@pytest.mark.parametrize("method", ["robust", "greedy"])
def test_a_flat_node_whose_states_reach_no_scan_spoils_nothing(fused, method):
    radar = moving(1, MINUTE, (0, 0, 900), (10, 0, 0), covariances=[np.eye(3).tolist()] * 60)
    camera = moving(1, [1.5], (0, 0), covariances=[np.eye(2).tolist()])
    assert spans(fused({"radar": [radar], "camera": [camera]}, method=method)[0]) == [(0, 59, 60)]
