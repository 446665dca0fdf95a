"""Whatever stalls a scene must show in health, metrics and the log."""

import threading

import pytest

from tests.support.live import LiveScene, eventually
from tests.support.reports import report
from trackmean.api.health import Health
from trackmean.store import progress
from trackmean.worker.fuser import Fuser


def test_a_stall_shows_though_reports_keep_coming(serve, place, monkeypatch, caplog):
    """In a cluster no worker runs. In a single server its fusion hangs."""
    released, step = threading.Event(), Fuser.step
    monkeypatch.setattr(Fuser, "step", lambda *a, **k: released.wait() and step(*a, **k))
    http = serve(overdue=0.5)
    scene, scans = LiveScene(http, "quay").put(window=10_000), iter(range(10_000))
    assert http.get("/readyz").status_code == 200

    def refusal():
        scene.send(report("a", scan := next(scans), scan, 0))
        return (answer := http.get("/readyz")).status_code == 503 and answer.json()["detail"]

    try:
        detail, metrics = eventually(refusal), http.get("/metrics").text
        assert [http.get(p).status_code for p in ("/healthz", "/readyz?fusion=false")] == [200, 200]
    finally:
        released.set()
    assert ("overdue" in detail, "quay" in detail) == (True, False)
    assert "\ntrackmean_overdue_windows 1.0" in metrics
    assert float(metrics.split('window_wait_seconds{scene="quay"} ')[1].split()[0]) > 0.5
    assert "scene 'quay' has 1 windows overdue" in caplog.text
    if place.database:
        serve(worker=True)
    eventually(lambda: http.get("/readyz").status_code == 200)


@pytest.mark.parametrize(("windows", "overdue_after"), [(60, None), (40, 6)])
def test_a_backlog_is_overdue_only_if_it_is_live_or_stands_still(
    new_bench, database, windows, overdue_after
):
    """One window is fused every 9 s. Sixty at once are a recording."""
    bench = new_bench("a", window=2, lookback=0)
    health = Health(database, overdue=10, clock=lambda: bench.now)
    bench.store(report("a", 0, 2 * windows - 1, 0))
    for turn in range(1, 9):
        bench.now += 9
        assert bool(health.examine().overdue) == (turn >= (overdue_after or 99))
        while not (bench.fuser.step(bench.id)).result:
            pass
    health.examine()
    bench.now += 11
    assert health.examine().overdue == {bench.name: windows - 8}


def test_a_result_that_the_store_refuses_fails_its_window_alone(new_bench, monkeypatch):
    bench, publish = new_bench("a", window=10), progress.publish

    def refused(connection, scene, record, publication, *more):
        if (record.number, publication.status) == (0, "complete"):
            connection.exec_driver_sql("INSERT INTO scenes (name) VALUES (NULL)")
        return publish(connection, scene, record, publication, *more)

    monkeypatch.setattr(progress, "publish", refused)
    bench.send(report("a", 0, 19, 0), wait=10)
    assert [each["status"] for each in bench.results().values()] == ["failed", "complete"]
