import pytest
from sqlalchemy import delete, func, select

from tests.support.reports import report
from trackmean.errors import NotFoundError
from trackmean.store import catalog, due, removal, tables
from trackmean.store.retention import expire
from trackmean.timing.rhythm import Rhythm
from trackmean.worker import fuser

QUICK = {"window": 10, "lookback": 0, "node_timeout": 30}


def rows(database, table):
    with database.reading() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def change(bench, **settings):
    with bench.database.writing() as connection:
        catalog.put_scene(connection, bench.name, QUICK | settings, bench.now, 99)
    bench.wait(10)


def test_it_goes_by_arrival_not_by_the_nodes_clocks(new_bench, database):
    bench = new_bench("a", **QUICK)
    bench.send(report("a", 100, 109, 0), wait=100)
    bench.send(report("a", 0, 9, 0), wait=100)
    expire(database, bench.now - 150)
    assert list(bench.results()) == [0]
    with database.reading() as connection:
        assert connection.exec_driver_sql("SELECT start_time FROM reports").all() == [(0,)]


def test_a_late_report_keeps_all_of_its_windows_reports(new_bench, database):
    bench = new_bench("ab", **QUICK)
    bench.send(report("a", 0, 9, 0), report("b", 0, 9, 10), wait=100)
    bench.send(report("b", 0, 9, 20), wait=10)
    expire(database, bench.now - 50)
    change(bench, penalty=90)
    result = bench.result(0)
    assert (result["status"], result["nodes"]) == ("complete", ["a", "b"])
    assert result["tracks"][0]["positions"][0] == pytest.approx([0, 10])
    expire(database, bench.now)
    assert (bench.results(), rows(database, tables.reports)) == ({}, 0)


def test_a_window_that_is_made_anew_says_whose_reports_expired(new_bench, database):
    bench = new_bench("ab", **QUICK)
    bench.send(report("a", 0, 9, 0), report("b", 0, 9, 10), wait=100)
    expire(database, bench.now - 50)
    bench.send(report("b", 0, 9, 20), report("b", 10, 19, 20), wait=10)
    assert [(each["status"], each["missing"]) for each in bench.results().values()] == [
        ("partial", ["a"]),
        ("complete", []),
    ]
    bench.send(report("a", 0, 9, 0), report("a", 10, 19, 0), wait=10)
    assert bench.result(0)["status"] == "complete"


def test_the_runs_of_expired_windows_stay_few_and_lose_none():
    rhythm, numbers = Rhythm(0.0), [n * n for n in range(100)]
    for number in numbers:
        rhythm.note_expired([[number, number]])
    assert len(rhythm.expired) == 32
    assert all(map(rhythm.has_expired, numbers))
    assert not rhythm.has_expired(numbers[-1] - 1)


def test_what_is_not_fused_yet_does_not_expire(new_bench, database):
    bench = new_bench("a", **QUICK)
    bench.store(report("a", 0, 9, 0))
    bench.now += 100
    expire(database, bench.now)
    bench.wait(10)
    assert len(bench.result(0)["tracks"]) == 1


@pytest.mark.parametrize("by", ["retention", "a second worker and retention"])
def test_expiry_during_a_first_fusion_blocks_nothing(new_bench, database, monkeypatch, by):
    bench, fuse = new_bench("a", **QUICK), fuser.fuse_window

    def fuse_meanwhile(*given):
        monkeypatch.undo()
        if by != "retention":
            with database.writing() as connection:
                connection.execute(delete(tables.windows))
        expire(database, bench.now + 1)
        return fuse(*given)

    monkeypatch.setattr(fuser, "fuse_window", fuse_meanwhile)
    bench.send(report("a", 0, 9, 0), wait=10)
    assert rows(database, tables.results) == rows(database, tables.windows) == (by == "retention")
    bench.send(report("a", 0, 9, 5), report("a", 10, 19, 5), wait=10)
    assert [each["tracks"][0]["positions"][0][1] for each in bench.results().values()] == [5, 5]


def test_more_reports_than_one_transaction_takes_all_expire(new_bench, database):
    bench, database.rows_at_once = new_bench("a", **QUICK), 2
    bench.send(*(report("a", 100 * n, 100 * n + 9, 0) for n in range(7)), wait=100)
    bench.send(report("a", 0, 9, 1), wait=10)
    expire(database, bench.now - 50)
    assert (list(bench.results()), rows(database, tables.reports)) == ([0], 2)


def test_a_deletion_that_is_cut_short_hides_the_scene_and_is_finished_later(new_bench, database):
    bench, other, database.rows_at_once = new_bench("a", **QUICK), new_bench("a", **QUICK), 2
    for each in bench, other:
        each.send(*(report("a", 10 * n, 10 * n + 9, 0) for n in range(5)), wait=10)
    bench.store(report("a", 50, 59, 0))
    removal.delete_scene(database, bench.name)
    with database.writing() as connection:
        assert due.due_times(connection) == {}
        assert [each.name for each in catalog.list_scenes(connection)] == ["default", other.name]
        with pytest.raises(NotFoundError):
            catalog.get_scene(connection, bench.id)
        assert catalog.put_scene(connection, bench.name, {}, bench.now, most=3).id != bench.id
    removal.clear_deleted(database)
    assert [rows(database, each) for each in (tables.scenes, tables.reports)] == [3, 5]
    assert len(other.results()) == rows(database, tables.results) == 5
