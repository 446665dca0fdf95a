import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import MetaData, create_engine, insert, select

from tests.support.live import LiveScene
from tests.support.processes import flags_of, server_process, worker_process
from tests.support.reports import report, shapes
from trackmean import store
from trackmean.simulation import simulate
from trackmean.store.database import VERSION, upgrade
from trackmean.store.postgres import Postgres
from trackmean.store.postgres_schema import VERSION_TABLE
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


def test_the_migrations_build_the_declared_tables(place, database):
    ours = {"version_table": VERSION_TABLE if place.database else "alembic_version"}
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection, opts=ours), metadata) == []


def test_a_start_migrates_to_the_last_version():
    assert ScriptDirectory(Path(store.__file__).with_name("migrations")).get_heads() == [VERSION]


def restore(place, folder, schema):
    script = Path(__file__).parents[1] / "fixtures" / f"schema_{schema}.sql"
    with closing(sqlite3.connect(folder / "old.sqlite")) as old:
        old.executescript(script.read_text())
    if not place.database:
        (folder / "old.sqlite").rename(place.data / "trackmean.sqlite")
        return
    source, tables = create_engine(f"sqlite:///{folder}/old.sqlite"), MetaData()
    tables.reflect(source, only=lambda name, _: name != "alembic_version")
    with (
        closing(Postgres(place.database)) as target,
        source.connect() as old,
        target.writing() as new,
    ):
        upgrade(new, str(schema))  # With the version in Alembic's default table, as it was.
        new.exec_driver_sql("DELETE FROM scenes")
        for table in tables.sorted_tables:
            new.execute(insert(table), [row._asdict() for row in old.execute(select(table))])
        new.exec_driver_sql("SELECT setval('scenes_id_seq', 9), setval('reports_id_seq', 9)")
    source.dispose()


def test_a_database_of_the_first_schema_opens_whole(place, serve, tmp_path):
    restore(place, tmp_path, 1)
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


def test_a_database_of_the_second_schema_opens_whole(place, serve, tmp_path):
    restore(place, tmp_path, 2)
    http = serve(worker=True)

    def status(token, path):
        headers = {"Authorization": f"Bearer {token}-token-for-the-tests"}
        return http.get(path, headers=headers).status_code

    assert [status(t, "/v1/scenes") for t in ("an-admin", "a-node", "a-revoked")] == [200, 403, 401]
    http.headers["Authorization"] = "Bearer an-admin-token-for-the-tests"
    harbour, coast = LiveScene(http, "harbour"), LiveScene(http, "coast")
    assert harbour.get("node-tracks")["nodes"]["a"][0]["covariances"] == [[[4, 1], [1, 9]]] * 6
    north = coast.get("nodes/north")
    assert (north["coverage"]["radius"], north["pose"], north["learned"]) == (1500, None, None)
    assert [(r["sequence"], r["method"]) for r in coast.get("windows")["windows"]] == [
        (1, "robust"),
        (2, "robust"),
    ]
    shown = {each["id"]: each["position"][1] for each in coast.picture()["objects"]}
    assert shown == pytest.approx({"1": 1, "2": 1000}, abs=3)
    assert harbour.send(report("b", 0, 5, 10))["duplicate"]
    assert coast.send(report("south", 0, 19, 2, issued=7))["duplicate"]

    coast.send(report("north", 20, 29, 0, 1000), report("south", 20, 29, 2))
    coast.result(2, nodes=["north", "south"], status="complete")
    tracks = {track["id"]: track for track in coast.get("tracks")["tracks"]}
    assert {name: track["times"] for name, track in tracks.items()} == {
        name: list(range(30)) for name in "12"
    }
    assert tracks["2"]["positions"][-1] == pytest.approx([290, 1000], abs=3)
