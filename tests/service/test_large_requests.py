"""Requests that name many nodes or windows, or hold wide states."""

import pytest

from tests.support.live import LiveScene
from tests.support.tables import read
from trackmean.errors import TooLargeError
from trackmean.options import ServerOptions
from trackmean.reports.report import make_report
from trackmean.store import catalog, long_lists
from trackmean.store.intake import Submission, store_reports


def table(rows):
    return "node,time,track,x,y\n" + "".join(f"n{node},{time},1,0,0\n" for node, time in rows)


def post(scene: LiveScene, text):
    headers = {"Content-Type": "text/csv"}
    return scene.http.post(f"{scene.path}/reports", content=text, headers=headers)


def submissions(name, rows):
    nodes = read(table(rows)).nodes
    reports = [make_report(node, states) for node, states in nodes.items()]
    return [Submission.of(name, report, reports) for report in reports]


def test_too_many_nodes_are_refused_before_their_states_are_read(new_scene):
    scene = new_scene()
    answer = post(scene, table((node, "never") for node in range(1001)))
    assert (answer.status_code, answer.json()["field"]) == (422, "node")
    reports = [{"node": str(node), "start": "never", "tracks": []} for node in range(1001)]
    answer = scene.http.post("/v1/fuse", json={"reports": reports})
    assert (answer.status_code, answer.json()["field"]) == (422, "node")
    assert scene.get("nodes")["nodes"] == []


def test_no_statement_takes_a_parameter_for_every_node(new_bench, database, monkeypatch):
    bench = new_bench(["first", "last"])
    with database.reading() as connection:
        names = ["first", *map(str, range(66_000)), "last"]
        assert catalog.get_nodes(connection, bench.id, names).keys() == {"first", "last"}
    monkeypatch.setattr(long_lists, "_AT_ONCE", 2)
    batch = submissions(bench.name, [(node, node) for node in range(5)])
    for duplicate in False, True:
        receipts = store_reports(database, batch, bench.now, ServerOptions())
        assert [receipt.duplicate for receipt in receipts] == [duplicate] * 5


def test_the_windows_of_a_tables_nodes_count_together(new_bench, database):
    bench = new_bench(window=1)
    apart = [(node, node * 10**6 + time) for node in range(4) for time in (0, 9999)]
    refusal = store_reports(database, submissions(bench.name, apart), bench.now, ServerOptions())[0]
    assert "40,000 windows" in str(refusal)
    staggered = [(node, 100 * node + time) for node in range(3) for time in (0, 150)]
    store_reports(database, submissions(bench.name, staggered), bench.now, ServerOptions())
    with database.reading() as connection:
        due = connection.exec_driver_sql("SELECT number FROM windows WHERE due_at IS NOT NULL")
        assert sorted(due.scalars()) == list(range(351))


def test_a_windows_states_count_by_their_bytes(new_bench, monkeypatch):
    monkeypatch.setattr("tests.support.bench.OPTIONS", ServerOptions(max_window_states=20))
    bench = new_bench()
    tracks = [{"id": 1, "times": [0, 1], "positions": [[0] * 64] * 2}]
    bench.store({"node": "a", "tracks": tracks})
    with pytest.raises(TooLargeError, match=r"over the limit of 20 states.*counts as 9"):
        bench.store({"node": "b", "tracks": tracks})
