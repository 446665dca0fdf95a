"""PostgreSQL as people have it: by any URL, and shared with other applications."""

from contextlib import ExitStack, closing

import psycopg
import pytest
from procrastinate.schema import SchemaManager
from sqlalchemy import text

from tests.support.live import LiveScene
from tests.support.processes import flags_of, free_port, server_process, worker_process
from tests.support.relay import Relay
from tests.support.reports import report
from trackmean import TrackmeanError
from trackmean.options import StoreOptions
from trackmean.store import published
from trackmean.store.database import upgrade
from trackmean.store.opening import open_database
from trackmean.store.postgres import Postgres
from trackmean.store.postgres_link import Address, Link

JOBS = "SELECT task_name, status::text FROM procrastinate_jobs ORDER BY id"


@pytest.fixture
def store():
    return "postgres"


@pytest.fixture
def sql(place):
    with psycopg.connect(place.database, autocommit=True) as connection:

        def run(statement):
            cursor = connection.execute(statement)
            return cursor.description and cursor.fetchall()

        yield run


def add_jobs(sql, *jobs):
    sql(SchemaManager.get_schema())
    for task, status in jobs:
        columns = "procrastinate_jobs (queue_name, task_name, status, lock)"
        sql(f"INSERT INTO {columns} VALUES ('default', '{task}', '{status}', '{task}{status}')")


def fused_by(place, height=0):
    with server_process(*flags_of(place)) as (_, http), worker_process(place):
        scene = LiveScene(http, "default")
        scene.send(report("a", 0, 99, height))
        return scene.result(0)["tracks"][0]["positions"][0][1]


@pytest.mark.parametrize("version", ["ae1027a6acf", "2"])
def test_another_applications_jobs_and_version_are_left_alone(place, sql, version):
    add_jobs(sql, *(theirs := [("shop.send_mail", "todo"), ("shop.bill", "doing")]))
    sql(f"CREATE TABLE alembic_version AS SELECT '{version}' AS version_num")
    assert fused_by(place, 7) == 7
    assert (sql(JOBS), sql("SELECT * FROM alembic_version")) == (theirs, [(version,)])


@pytest.mark.parametrize("overwritten", [False, True])
def test_a_released_database_migrates_out_of_the_shared_tables(place, sql, overwritten):
    with closing(Postgres(place.database)) as old, old.writing() as connection:
        upgrade(connection, "2")
        connection.execute(text("INSERT INTO results VALUES (1, 0, 'an orphan', '')"))
    add_jobs(sql, ("trackmean.fuse_scene", "doing"), ("shop.bill", "todo"))
    if overwritten:
        sql("UPDATE alembic_version SET version_num = 'theirs'")
    assert fused_by(place, 7) == 7
    assert sql(JOBS) == [("shop.bill", "todo")]
    assert sql("SELECT to_regclass('alembic_version') IS NOT NULL") == [(overwritten,)]


def test_a_newer_database_is_refused(place, database, sql):
    sql("UPDATE trackmean_version SET version_num = '999'")
    with pytest.raises(TrackmeanError, match="a newer trackmean"):
        open_database(place)


def test_a_schema_of_its_own_by_a_failover_url(place, sql):
    sql("CREATE TABLE reports (theirs int); CREATE SCHEMA x")
    with pytest.raises(TrackmeanError, match=r"tables named reports; .*search_path"):
        open_database(place)
    with Relay(place.database) as relay:
        url = relay.url.replace("@", f"@127.0.0.1:{free_port()},")
        with pytest.raises(TrackmeanError, match="no schema"):
            open_database(StoreOptions(database=f"{url}?options=-csearch_path%3Dy"))
        assert fused_by(StoreOptions(database=f"{url}?options=-c%20search_path%3Dx"), 7) == 7
    assert sql("SELECT count(*) FROM x.reports") == [(1,)]
    assert sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == [("reports",)]


def test_two_trackmeans_in_one_database_keep_apart(place, sql):
    with ExitStack() as stack:
        sql("CREATE SCHEMA x")
        urls = place.database, f"{place.database}&options=-c+search_path%3Dx"
        one, other = (
            stack.enter_context(closing(open_database(StoreOptions(database=url)))) for url in urls
        )
        assert one.identity != other.identity
        assert one.channel != other.channel


@pytest.mark.parametrize(
    ("url", "wanted"),
    [
        ("postgres://u:p/a%s+s@h/d", {"user": "u", "password": "p/a%s+s", "host": "h"}),
        ("postgresql+psycopg://u:p%40ss@[::1]:6/d", {"password": "p@ss", "host": "::1"}),
        ("postgresql://h:1/d?user=me@corp", {"host": "h", "user": "me@corp"}),
        ("postgresql://[::1]:1/d?user=me@corp", {"host": "::1", "user": "me@corp"}),
        ("postgresql://a:1,b:2/d", {"port": "1,2", "target_session_attrs": "read-write"}),
        ("postgresql://a:1,b:2/d?target_session_attrs=any", {"target_session_attrs": "any"}),
        ("postgresql:///d?host=/run/pg&connect_timeout=9", {"connect_timeout": "9"}),
        ("postgresql://h/d?options=-c TimeZone%3DGMT+1", {"options": "-c TimeZone=GMT+1"}),
        ("postgresql://h/d?options=-c+a%3D1+-c+b%3D2", {"options": "-c a=1 -c b=2"}),
    ],
)
def test_a_url_is_read_as_libpq_reads_it(url, wanted, monkeypatch):
    monkeypatch.setattr(Link, "connect", lambda info, **_: psycopg.conninfo.conninfo_to_dict(info))
    assert wanted.items() <= Address(url).connect().items()


@pytest.mark.parametrize(
    "url", ["mysql://u:secret@h/d", "postgresql://u:secret@[h/d", "postgresql://u:secret@h/d?x=1"]
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(TrackmeanError, match="--database") as refusal:
        Address(url)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("store", ["sqlite", "postgres"])
def test_no_more_results_are_fetched_than_a_page_holds(new_bench, database):
    bench, size = new_bench("a", window=1, lookback=0), 3 * 2**20
    bench.send(report("a", 0, 11, 0), wait=10)
    with database.writing() as connection:
        connection.execute(text("UPDATE results SET body = :body"), {"body": b"{" + bytes(size)})
    with database.reading() as connection:
        page = published.by_number(connection, bench.id, 1, 99, 1000)
        assert [each.window for each in page] == [1, 2, 3]
        assert [each.sequence for each in published.changed_since(connection, bench.id, 4)] == [
            5,
            6,
            7,
        ]
        assert [each.window for each in published.all_between(connection, bench.id, 0, 99)] == [
            *range(12)
        ]
        # The statement itself must stop there, or the driver holds every row.
        given = {"scene": bench.id, "first": 0, "last": 99, "most": 1000}
        assert len(connection.execute(published._BY_NUMBER, given).all()) == 3
