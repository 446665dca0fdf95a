"""A cluster's processes, while their connections to a real PostgreSQL fail."""

import signal
import time
from contextlib import ExitStack, closing

import psycopg
import pytest
from sqlalchemy import select

from tests.support.live import LiveScene, eventually, receive
from tests.support.processes import flags_of, server_process, worker_process
from tests.support.relay import Relay
from tests.support.reports import report
from trackmean import TrackmeanError
from trackmean.options import StoreOptions
from trackmean.store.claims import Claims
from trackmean.store.opening import open_database

HASTY = {
    "trackmean.store.postgres_link.Link.patience": 1.0,
    "trackmean.store.postgres_link.BRIEF_PATIENCE": 0.5,
    "trackmean.store.claims.LONGEST_SILENCE": 1.0,
    "trackmean.worker.fusion_worker._SWEEP_SECONDS": 0.1,
    "trackmean.worker.fusion_worker._RETRY_SECONDS": 0.1,
    "trackmean.api.own_thread.PATIENCE": 0.5,
}


@pytest.fixture
def store():
    return "postgres"


@pytest.fixture
def relay(place):
    with Relay(place.database) as opened:
        yield opened


@pytest.fixture
def scene(serve):
    return LiveScene(serve(), "s").put("a", window=10)


def worker_behind(relay, **options):
    return worker_process(StoreOptions(database=relay.url), constants=HASTY, **options)


def fuses(scene, window):
    scene.send(report("a", 10 * window, 10 * window + 9, 0))
    return len(scene.result(window)["tracks"]) == 1


def test_a_connection_may_break_at_any_point_of_a_turn(relay, scene):
    left = [b"pg_advisory_unlock", b"INSERT INTO results", b"COMMIT", b"pg_try_advisory_lock"]
    left += [b"pg_notify", b"LISTEN"]

    def cuts(data):
        found = next((each for each in left if each in data), None)
        return found and not left.remove(found)

    relay.cuts = cuts
    with worker_behind(relay) as worker:
        assert all(fuses(scene, window) for window in range(3))
        assert (left, worker.poll()) == ([], None)
    assert [each["times"] for each in scene.get("tracks")["tracks"]] == [[*range(30)]]


def test_connections_may_go_silent_without_closing(relay, scene):
    with worker_behind(relay):
        assert fuses(scene, 0)
        relay.deafen()
        assert fuses(scene, 1)


def test_an_idle_connection_that_went_silent_is_replaced_before_it_is_used(relay, monkeypatch):
    monkeypatch.setattr("trackmean.store.postgres_link.BRIEF_PATIENCE", 0.2)
    with closing(open_database(StoreOptions(database=relay.url))) as database:
        for _ in range(2):
            with database.writing() as one, database.writing() as other:
                assert one.scalar(select(1)) == other.scalar(select(1)) == 1
            relay.deafen()
            time.sleep(0.05)


def test_missing_rights_are_not_ready_and_fail_no_window(place, serve):
    with psycopg.connect(place.database, autocommit=True) as admin:
        role = f"of_{admin.info.dbname}"
        admin.execute(f"CREATE ROLE {role} LOGIN")
        limited = StoreOptions(database=f"{place.database}&user={role}")
        with pytest.raises(TrackmeanError, match="permission denied"):
            open_database(limited)
        admin.execute(f"GRANT CREATE ON SCHEMA public TO {role}")
        with (
            server_process(*flags_of(limited), "--overdue", 0.2) as (_, http),
            worker_process(limited, constants=HASTY),
        ):
            scene = LiveScene(http, "s").put("a", window=10)
            admin.execute(f"REVOKE INSERT ON reports FROM {role}")
            admin.execute(f"REVOKE SELECT ON learned FROM {role}")
            assert http.post(f"{scene.path}/reports", json=report("a", 0, 9)).status_code == 503
            assert "reports cannot be stored" in http.get("/readyz").text
            admin.execute(f"GRANT ALL ON reports TO {role}")
            scene.send(report("a", 0, 9, 0))
            eventually(lambda: "overdue" in http.get("/readyz").text)
            admin.execute(f"GRANT ALL ON learned TO {role}")
            assert scene.result(0)["sequence"] == 1


def test_the_database_may_be_away_as_a_worker_starts_and_just_after(relay, scene, tmp_path):
    log, relay.away = tmp_path / "log", True
    log.touch()
    with worker_behind(relay, log=log):
        eventually(lambda: "waiting for the database" in log.read_text())
        relay.away = False
        eventually(lambda: '"ready"' in log.read_text())
        relay.away = True
        relay.cut()
        eventually(lambda: "the database failed" in log.read_text())
        relay.away = False
        assert fuses(scene, 0)


def test_a_scene_has_one_worker_until_that_falls_silent(place, monkeypatch):
    monkeypatch.setattr("trackmean.store.claims.LONGEST_SILENCE", 1.0)

    def gets(claims, scene):
        with claims.of(scene) as mine:
            return mine

    with closing(open_database(place)) as database, ExitStack() as stack:
        one, other = (stack.enter_context(closing(Claims(database))) for _ in range(2))
        with one.of(7) as mine:
            assert (mine, gets(other, 7), gets(other, 8)) == (True, False, True)
            eventually(lambda: gets(other, 7))
        assert gets(one, 7)


def test_a_frozen_worker_leaves_the_work_to_another(place, scene):
    with worker_process(place, constants=HASTY) as frozen:
        assert fuses(scene, 0)
        time.sleep(0.1)
        frozen.send_signal(signal.SIGSTOP)
        with worker_process(place, constants=HASTY):
            assert fuses(scene, 1)
        frozen.send_signal(signal.SIGCONT)
        assert fuses(scene, 2)


def test_a_paused_database_gives_503_and_no_hang(place, postgres):
    with server_process(*flags_of(place), constants=HASTY) as (_, http), worker_process(place):
        scene = LiveScene(http, "s").put("a", window=10)
        assert fuses(scene, 0)
        with postgres().paused():
            assert [http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
            refused = http.post(f"{scene.path}/reports", json=report("a", 10, 19, 0))
            assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
        eventually(lambda: http.get("/readyz").status_code == 200)
        assert fuses(scene, 1)


def test_a_read_only_database_is_not_ready(place, scene, monkeypatch):
    for module in "health", "group_commit":
        monkeypatch.setattr(f"trackmean.api.{module}._DOUBT_SECONDS", 0.5)

    def set_default(read_only):
        with psycopg.connect(place.database, autocommit=True) as admin:
            admin.execute("SET default_transaction_read_only = off")
            name = admin.info.dbname
            admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = {read_only}")
            if read_only == "on":  # It holds only for new connections.
                admin.execute(
                    "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
                    "WHERE datname = current_database() AND pid <> pg_backend_pid()"
                )

    set_default("on")
    refused = scene.http.post(f"{scene.path}/reports", json=report("a", 0, 9, 0))
    assert (refused.status_code, scene.http.get("/readyz").status_code) == (503, 503)
    assert "read-only" in refused.json()["detail"]
    set_default("off")
    eventually(lambda: scene.http.get("/readyz").status_code == 200)


def test_ordinary_work_writes_no_error_to_postgresqls_log(place, scene, postgres):
    log = postgres().server.pgdata / "log"
    with worker_process(place), worker_process(place), scene.stream() as stream:
        before = len(log.read_text())
        scene.send(*(report("a", scan, scan, 0) for scan in range(60)))
        eventually(lambda: receive(stream)["through"] == 59)
        written = log.read_text()[before:]
    assert before
    assert [line for line in written.splitlines() if "ERROR" in line or "WARNING" in line] == []
