import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import MetaData, create_engine, insert, select

from tests.support.live import LiveScene
from tests.support.processes import flags_of, server_process, worker_process
from tests.support.reports import report, shapes
from trackmean.simulation import simulate
from trackmean.store.database import Database
from trackmean.store.postgres import Postgres
from trackmean.store.tables import metadata


def test_a_kill_straight_after_the_202_loses_nothing(place, new_scene):
    simulated = simulate(0, objects=6, scans=40)
    reports, half = simulated.reports(20), len(simulated.nodes)
    calm = new_scene(simulated.nodes, window=20)
    calm.send(*reports)
    for life in range(2):
        with ExitStack() as processes:
            if place.database:
                processes.enter_context(worker_process(place))
            _, http = processes.enter_context(server_process(*flags_of(place)))
            scene = LiveScene(http, "killed")
            if life == 0:
                scene.put(simulated.nodes, window=20).send(*reports[:half])
                before = scene.result(0)
                scene.send(*reports[half:])
                continue
            assert shapes(scene.result(1)["tracks"]) == shapes(calm.result(1)["tracks"]) != []
            assert scene.result(0) == before
            assert scene.get("tracks") == calm.get("tracks")


def test_the_migrations_build_the_declared_tables(database):
    ours = {"include_name": lambda name, *_: not (name or "").startswith("procrastinate")}
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection, opts=ours), metadata) == []


def restore_first_schema(place, folder):
    with closing(sqlite3.connect(folder / "old.sqlite")) as old:
        old.executescript((Path(__file__).parents[1] / "fixtures" / "schema_1.sql").read_text())
    if not place.database:
        (folder / "old.sqlite").rename(place.data / "trackmean.sqlite")
        return
    source, tables = create_engine(f"sqlite:///{folder}/old.sqlite"), MetaData()
    tables.reflect(source, only=["scenes", "nodes", "reports", "windows", "results"])
    with closing(Postgres(place.database)) as target, source.connect() as old:
        Database.migrate(target, "1")
        with target.writing() as new:
            new.exec_driver_sql("DELETE FROM scenes")
            for table in tables.sorted_tables:
                new.execute(insert(table), [row._asdict() for row in old.execute(select(table))])
            new.exec_driver_sql("SELECT setval('scenes_id_seq', 9), setval('reports_id_seq', 9)")
    source.dispose()


def test_a_database_of_the_first_schema_opens_whole(place, serve, tmp_path):
    restore_first_schema(place, tmp_path)
    scene = LiveScene(serve(worker=True), "harbour")
    assert scene.http.get(scene.path).json()["order"] == 2
    assert [(n["node"], n["weight"]) for n in scene.get("nodes")["nodes"]] == [("a", 1), ("b", 4)]
    assert scene.get("node-tracks")["nodes"]["a"][0]["covariances"] == [[[4, 1], [1, 9]]] * 6
    assert [(r["sequence"], r["status"]) for r in scene.get("windows")["windows"]] == [
        (1, "complete"),
        (2, "complete"),
    ]
    assert scene.send(report("b", 0, 5, 10))["duplicate"]
    scene.send(report("a", 6, 8, 0), report("b", 6, 8, 10))
    scene.result(2, nodes=["a", "b"])
    (track,) = scene.get("tracks")["tracks"]
    assert (track["id"], track["positions"]) == ("1", [[10 * t, 8] for t in range(9)])
