"""Heavy work is done aside, and light scenes do not wait for it."""

import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext

import psutil
import pytest

from tests.support.live import LiveScene, eventually
from tests.support.processes import flags_of, server_process, worker_process
from tests.support.reports import report
from trackmean.options import ServerOptions
from trackmean.store.sqlite import Sqlite
from trackmean.worker.fuser import HeavyWindowError
from trackmean.worker.fusion_worker import FusionWorker
from trackmean.worker.scheduler import Lane, Next, Scheduler
from trackmean.worker.side import SideProcessDiedError

HEAVY = {"method": "gibbs", "iterations": 10**7, "time_budget": 0.01}


def children(process, count):
    found = eventually(lambda: (own := psutil.Process(process.pid).children())[count - 1 :] and own)
    return sorted(found, key=lambda child: child.pid)


def is_gone(child):
    try:
        return child.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("store", ["sqlite", "postgres"])
def test_a_light_scene_passes_heavy_ones_whose_process_then_dies(place):
    with server_process(*flags_of(place)) as (server, http):
        with worker_process(place) if place.database else nullcontext(server) as worker:
            heavy = [LiveScene(http, f"heavy{n}").put("a", **HEAVY) for n in range(5)]
            for scene in heavy:
                scene.send(report("a", 0, 99, 0))
            (side,) = children(worker, 1)
            side.suspend()  # As long a fusion as the test likes.
            try:
                light = LiveScene(http, "light").put("a")
                light.send(report("a", 0, 99, 5))
                assert light.result(0)["tracks"]
                assert "\ntrackmean_backlog_windows 5.0" in http.get("/metrics").text
            finally:
                side.kill()
            assert all(scene.result(0, method="gibbs")["tracks"] for scene in heavy)
            (side,) = children(worker, 1)
            assert side.nice() > os.nice(0)
        worker.kill()
        eventually(lambda: is_gone(side))


def test_exports_wait_aside_and_equal_those_made_in_place(place):
    small = {"trackmean.api.exporter._SMALL_BYTES": 2000}
    with server_process(*flags_of(place), constants=small) as (server, http):
        large, light = (LiveScene(http, name).put("a") for name in ("large", "light"))
        large.send(report("a", 0, 99, 0, 500))
        large.result(0)
        paths = ["tracks", "node-tracks", "windows/0?format=csv", "tracks?format=geojson"] * 15
        with ThreadPoolExecutor(60) as threads:
            asked = [threads.submit(http.get, f"{large.path}/{path}") for path in paths]
            (side,) = children(server, 1)
            side.suspend()
            try:
                light.send(report("a", 0, 9, 5))
                assert light.result(0, through=9)["tracks"] == light.get("windows/latest")["tracks"]
                assert len(light.get("tracks")["tracks"]) == 1
                assert not any(each.done() for each in asked)
            finally:
                side.resume()
        aside = [each.result().content for each in asked]
        # GeoJSON needs `wgs84`, and its refusal comes back whole too.
        assert [each.result().status_code for each in asked[:4]] == [200, 200, 200, 422]
    with server_process(*flags_of(place)) as (server, http):
        assert [http.get(f"{large.path}/{path}").content for path in paths[:4]] * 15 == aside
        assert not psutil.Process(server.pid).children()


def test_a_large_scene_file_is_fused_aside_to_the_same_result(place):
    scene = json.dumps({"reports": [report("a", 0, 99, 0, 500), report("b", 0, 99, 2, 502)]})
    with server_process(*flags_of(place)) as (server, http):
        light = http.post("/v1/fuse", content=scene).json()
        assert (len(light["tracks"]), psutil.Process(server.pid).children()) == (2, [])
        assert http.post("/v1/fuse", content=scene + " " * 2**20).json() == light
        refused = http.post("/v1/fuse", content=scene.replace("times", "tmes") + " " * 2**20)
        assert (refused.status_code, refused.json()["node"]) == (422, "a")
        assert children(server, 1)


def test_a_window_that_kills_its_process_again_and_again_fails_alone(new_bench, place, monkeypatch):
    class Doomed:
        calls = 0

        def call(self, work, *given):
            self.calls += 1
            if self.calls <= 3:
                raise SideProcessDiedError("it ended with status -9")
            return work(database, *given)

        def close(self):
            pass

    monkeypatch.setattr("trackmean.worker.fusion_worker._RETRY_SECONDS", 0.01)
    bench = new_bench(**HEAVY)
    bench.now = time.time() - 10
    bench.store(report("a", 0, 199, 0))
    with closing(Sqlite(place.data, owner=False)) as database:
        worker = FusionWorker(database, Doomed(), lambda *_: None, ServerOptions().max_work, 1)
        worker.start()
        failed, later = eventually(lambda: len(found := bench.results()) == 2 and found).values()
        worker.stop()
    assert (failed["status"], failed["error"]) == ("failed", "it ended with status -9")
    assert later["status"] == "complete"


@pytest.mark.parametrize(
    ("settings", "tracks", "heavy"),
    [
        ({}, 250, False),
        ({"method": "robust"}, 250, True),
        ({"method": "gibbs"}, 100, True),
        ({"step": 0.01, "window": 10_000, "max_gap": 2}, 10, True),
    ],
)
def test_which_windows_are_heavy(new_bench, settings, tracks, heavy):
    bench = new_bench("a", **settings)
    bench.store(report("a", 0, 99, *range(0, 500 * tracks, 500)))
    bench.now += 1
    with pytest.raises(HeavyWindowError) if heavy else nullcontext():
        assert bench.fuser.step(bench.id, only_light=True).result


def test_a_lane_lets_a_few_more_in_once_its_turns_are_long():
    lane = Lane(places=2, patience=5.0)
    began = [[], [0], [0, 1], [0, 1, 7], [0, 1, 7, 8]]
    assert list(map(lane.free_at, began)) == [-float("inf")] * 2 + [5, 6, float("inf")]


def test_scenes_take_turns():
    scheduler, order = Scheduler(Lane(places=1, patience=60)), []
    for scene in 1, 2, 3:
        scheduler.wake(scene)
    for _ in range(5):
        order.append(scene := scheduler.take()[0])
        scheduler.finish(scene, Next(None if scene == 2 else 0.0))
    assert order == [1, 2, 3, 1, 3]
