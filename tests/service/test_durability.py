import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.support.live import LiveScene, server_process
from tests.support.reports import shapes
from trackmean import TrackmeanError
from trackmean.simulation import simulate
from trackmean.store.database import Database
from trackmean.store.tables import metadata


def test_a_kill_straight_after_the_202_loses_nothing(tmp_path, new_scene):
    simulated = simulate(0, objects=6, scans=40)
    reports, half = simulated.reports(20), len(simulated.nodes)
    calm = new_scene(simulated.nodes, window=20)
    calm.send(*reports)
    with server_process("--data", tmp_path) as (process, http):
        scene = LiveScene(http, "killed").put(simulated.nodes, window=20)
        scene.send(*reports[:half])
        before = scene.result(0)
        scene.send(*reports[half:])
        process.kill()
    with server_process("--data", tmp_path) as (process, http):
        scene = LiveScene(http, "killed")
        assert shapes(scene.result(1)["tracks"]) == shapes(calm.result(1)["tracks"]) != []
        assert scene.result(0) == before
        assert scene.get("tracks") == calm.get("tracks")
        process.terminate()
        assert process.wait(30) in (0, -15)


def test_the_migrations_build_the_declared_tables(database):
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_sqlite_syncs_its_log(tmp_path):
    database = Database(tmp_path)
    with database.reading() as connection:
        modes = [
            connection.exec_driver_sql(f"PRAGMA {p}").scalar()
            for p in ("journal_mode", "synchronous")
        ]
    with pytest.raises(TrackmeanError, match="another trackmean"):
        Database(tmp_path)
    database.close()
    assert modes == ["wal", 2]
