"""What is learned of the nodes is handed from window to window."""

from dataclasses import replace

import pytest

from tests.support.live import LiveScene
from tests.support.reports import report
from trackmean import Offset, Track
from trackmean.estimation.track_ids import Memory
from trackmean.store import catalog, learned
from trackmean.store.codec import decode_memory, encode_memory
from trackmean.store.retention import expire
from trackmean.worker import results


@pytest.fixture
def counting(monkeypatch):
    """A fusion whose record of a node is how many states it has sent. Gives hooks to run in it."""
    real, hooks = results.fuse_views, []

    def fuse_views(views, nodes, settings, max_work, records, own_from):
        while hooks:
            hooks.pop()()
        counts = {
            name: {"states": records.get(name, {"states": 0})["states"] + int(new.sum())}
            for name, view in views.items()
            if (new := view.states.times >= own_from).any()
        }
        found = {"left_out": {"a": 0.25}, "offsets": {"a": Offset([1, 2], 0, 3)}}
        result = real(views, nodes, settings, max_work)
        return replace(result, records=counts, sensors=counts, **found)

    monkeypatch.setattr(results, "fuse_views", fuse_views)
    return hooks


@pytest.fixture
def bench(new_bench, counting):
    bench = new_bench("ab", window=5, lookback=3)
    for start in range(0, 25, 5):
        bench.send(report("a", start, start + 4, 0), report("b", start, start + 4, 1), wait=1)
    return bench


def known(bench):
    with bench.database.reading() as connection:
        found = learned.newest(connection, bench.id)
    assert found.sensors == found.records
    return {name: record["states"] for name, record in found.records.items()}


def test_revisions_and_restarts_count_each_state_once(bench):
    for time in range(25, 30):
        bench.restart()
        bench.send(report("a", time, time, 0), report("b", time, time, 1), wait=1)
    bench.send(report("a", 20, 24, 2), wait=2)
    assert known(bench) == {"a": 30, "b": 30}


@pytest.mark.parametrize("start", [0, 10])
def test_correcting_an_old_window_loses_nothing(bench, start):
    bench.send(report("a", start, start + 4, 3), wait=2)
    assert known(bench) == {"a": 25, "b": 25}


def test_the_first_window_starts_from_nothing_each_time(new_bench, counting):
    bench = new_bench("a", window=5)
    bench.send(report("a", 0, 14, 0), wait=1)
    bench.send(report("a", 0, 4, 0, 900), wait=2)
    assert known(bench) == {"a": 20}


def test_a_silent_node_keeps_its_record_beyond_retention(bench, database):
    for start in range(25, 50, 5):
        bench.send(report("a", start, start + 4, 0), wait=40)
    expire(database, bench.now + 1)
    assert bench.results() == {}
    bench.send(report("a", 50, 54, 0), wait=3)
    assert known(bench) == {"a": 55, "b": 25}


def test_a_record_goes_with_its_node_or_its_pose(bench):
    bench.put_node("a", weight=2)
    assert known(bench) == {"a": 25, "b": 25}
    bench.put_node("a", pose={"origin": [5, 5]})
    assert known(bench) == {"b": 25}
    bench.purge("b")
    assert known(bench) == {}


def test_all_records_go_when_their_units_change(bench):
    for more, left in ({"penalty": 7}, 2), ({"distance": "jeffreys"}, 0):
        with bench.database.writing() as connection:
            catalog.put_scene(connection, bench.name, {"window": 5, **more}, bench.now, 99)
        assert len(known(bench)) == left


def test_a_fusion_under_way_does_not_bring_a_record_back(bench, counting):
    counting.append(lambda: bench.purge("b"))
    bench.send(report("a", 25, 29, 0), report("b", 25, 29, 1), wait=3)
    assert "b" not in known(bench)


def test_health_shows_what_is_learned(bench, serve):
    scene = LiveScene(serve(), bench.name)
    health = scene.get("nodes/a")
    assert health["learned"] == scene.result(4)["sensors"]["a"] == {"states": 25}
    assert (health["left_out"], health["offset"], health["rotation"]) == (0.25, [1, 2], 3)


def test_a_memory_keeps_identities_and_unknown_heights():
    tracks = [
        Track(1, [0], [[0, 0, None]], identity={"icao": "4ca123"}),
        Track(2, [0], [[0, 0, 9]]),
    ]
    first, second = decode_memory(encode_memory(Memory(tracks))).tracks
    assert (first.identity, second.identity) == ({"icao": "4ca123"}, {})
    assert str(first.positions.tolist()) == "[[0.0, 0.0, nan]]"
