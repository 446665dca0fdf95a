"""`trackmean fuse`, a report and `replay` read a table alike."""

import io
import json
import zipfile
from dataclasses import fields

import pytest

from tests.support.live import LiveScene
from tests.support.processes import free_port
from tests.support.stand_in_proxy import HANG_UP, StandInProxy, run_client
from tests.support.tables import lines, parquet, workbook
from trackmean.formats.exports import export
from trackmean.formats.tables.options import TableOptions
from trackmean_client.tables import OPTIONS

DAY = 86400
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@pytest.fixture
def replay(http, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))

    def replay(scene, data, *flags, url=None):
        (path := tmp_path / "n.dat").write_bytes(data.encode() if isinstance(data, str) else data)
        place = "--url", url or http.base_url, "--scene", scene.name
        run_client("replay", path, "--speed", 0, *place, *flags)

    return replay


def post(scene, data, kind="text/csv", route="reports", **query):
    path = f"{scene.path}/{route}"
    return scene.http.post(path, content=data, headers={"Content-Type": kind}, params=query)


def stored(scene, field="times"):
    nodes = scene.get("node-tracks")["nodes"]
    return {(node, own["id"]): own[field] for node, tracks in nodes.items() for own in tracks}


HEADER = "time (ms),hex,lat,lon,altitude_ft,gs,track"
ROWS = [
    (1000 * t, address, 50 + t / 1000, 4, feet, 216, 0.5 + t / 10)
    for t in range(3)
    for address, feet in (("abc001", 5000), ("abc002", 35_000))
]
NAMES = HEADER.split(",")
TRACKS = [
    {
        "id": address,
        "times": [0, 1, 2],
        "positions": [[4, 50 + t / 1000, height] for t in range(3)],
        "identity": {"icao": address},
    }
    for address, height in (("abc001", 1524), ("abc002", 10668))
]
FORMS = {
    "text/csv": lambda: lines(HEADER, [*ROWS, (2000, "abc003", "", "", "", "", "")]).encode(),
    "text/csv; rows": lambda: "\n".join(
        json.dumps(dict(zip(NAMES, r, strict=True))) for r in ROWS
    ).encode(),
    "application/x-ndjson": lambda: "\n".join(
        json.dumps({"node": "n", "mode": "append", "from_table": True, "tracks": [track]})
        for track in TRACKS
    ).encode(),
    "application/geo+json": lambda: export(TRACKS, "geojson", "wgs84"),
    "application/vnd.apache.parquet": lambda: parquet(
        dict(zip(NAMES, zip(*ROWS, strict=True), strict=True))
    ),
    XLSX: lambda: workbook(a=[NAMES, *ROWS]),
}


def summary(tracks):
    own = ((t["identity"], t["times"], round(t["positions"][2][2])) for t in tracks)
    return sorted(own, key=str)


@pytest.mark.parametrize("kind", FORMS)
def test_all_three_ways_in(run, new_scene, replay, tmp_path, kind):
    data, wanted = FORMS[kind](), summary(TRACKS)
    posted, replayed = (new_scene(frame="wgs84", window=3) for _ in range(2))
    assert post(posted, data, kind, node="n").status_code == 202
    replay(replayed, data)
    _, output, _ = run("fuse", tmp_path / "n.dat", "--frame", "wgs84")
    for result in json.loads(output), posted.result(0), replayed.result(0):
        assert (summary(result["tracks"]), result["method"]) == (wanted, "greedy")


def test_each_way_in_says_what_it_understood(run, new_scene, replay, tmp_path, capsysbinary):
    text, scene = "t_ms,id,x,y,depth\n0,a,0,0,1\n1000,a,NaN,0,1\n", new_scene()
    answer = post(scene, text, node="n").json()
    assert answer["reading"]["columns"][0] == {"column": "t_ms", "role": "time", "unit": "ms"}
    assert answer["reading"]["ignored"] == ["depth"]
    assert ("`z_column`" in answer["warnings"][0], "line 3" in answer["warnings"][1]) == (
        True,
        True,
    )
    replay(scene, text)
    for told in capsysbinary.readouterr().err.decode(), run("fuse", tmp_path / "n.dat")[2]:
        for words in "t_ms    time   ms", "ignored: depth", "`--z-column`", "1 row(s) have no pos":
            assert words in told


def test_replay_is_refused_as_a_report_is(new_scene, replay):
    scene = new_scene()
    post(scene, "t,id,x,y\n0,a,0,0", node="n").raise_for_status()
    for text in "time,mmsi,lat,lon\n0,99,50,-1", "t,id,x\n0,a,0":
        with pytest.raises(SystemExit) as stop:
            replay(scene, text)
        assert post(scene, text, node="n").json()["detail"] in str(stop.value)
    with pytest.raises(SystemExit, match=r"line 2.*`--time-unit`"):
        replay(scene, "time,id,x,y\n00:05,b,0,0")
    replay(scene, "time,id,x,y\n00:05,b,0,0", "--time-unit", "mm:ss")
    assert stored(scene) == {("n", "a"): [0], ("n", "b"): [5]}


def test_replay_has_a_flag_for_every_option():
    assert list(OPTIONS) == [each.name for each in fields(TableOptions)]


@pytest.mark.parametrize(
    "text",
    [
        "node,t,id,x\na,0,1,0\nb,0,1,5",
        json.dumps(
            {
                "reports": [
                    {"node": n, "tracks": [{"id": 1, "times": [0], "positions": [[0]]}]}
                    for n in "ab"
                ]
            }
        ),
    ],
    ids=["table", "scene"],
)
def test_replay_sends_every_node_or_the_chosen_one(new_scene, replay, tmp_path, text):
    every, one = new_scene(), new_scene()
    replay(every, text, "--spool", tmp_path / "spool")
    replay(one, text, "--node", "b")
    assert (sorted(stored(every)), [*stored(one)]) == ([("a", "1"), ("b", "1")], [("b", "1")])
    with pytest.raises(SystemExit, match="choose one"):
        replay(one, text, "--node", "c")


def test_replay_keeps_two_objects_that_share_an_id(new_scene, replay):
    scene = new_scene(window=4)
    replay(scene, lines("t,id,x,y", [(t, 1, t, y) for t in range(4) for y in (0, 900)]))
    assert len(scene.result(0)["tracks"]) == 2


def clock(seconds):
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("order", [None, lambda row: row[::-1]], ids=["by time", "by track"])
def test_a_long_file_is_replayed_in_parts(new_scene, replay, monkeypatch, capsys, encoding, order):
    monkeypatch.setattr("trackmean_client.files.PART_BYTES", 300)
    times, scene = range(DAY - 6, DAY + 14), new_scene()
    pairs = sorted(((t, name) for t in times for name in "aå"), key=order)
    rows = [(clock(t), name, "0,5" if t == DAY - 6 else "1,250", '"a\nb"') for t, name in pairs]
    text = "Title\n" + lines("time,id,x,note", rows, ";").replace(";note", ";name")
    replay(scene, (text + "00:01:00;a;;\n").encode(encoding))
    assert stored(scene) == {("n", "a"): [*times], ("n", "å"): [*times]}
    assert stored(scene, "positions")["n", "a"][-1] == [1.25]
    assert "line 83 has nothing" in capsys.readouterr().err


def test_replay_waits_for_the_service(http, new_scene, replay):
    scene, text = new_scene(), "t,id,x\n0,a,0"
    with pytest.raises(SystemExit, match="cannot be reached"):
        replay(scene, text, "--wait", 0, url=f"http://127.0.0.1:{free_port()}")
    with StandInProxy(http, HANG_UP, (503, b"starting", {})) as proxy:
        replay(scene, text, url=proxy.url)
    assert stored(scene) == {("n", "a"): [0]}


def test_a_table_sent_a_row_at_a_time(new_scene):
    scene, times = new_scene(frame="wgs84"), range(DAY - 2, DAY + 2)
    for number, time in enumerate(times):
        row = f"{number},{clock(time)},99,{91 if number == 1 else 50},4,{87.5 + number}"
        post(scene, f"id,time,mmsi,lat,lon,track\n{row}", node="a").raise_for_status()
    post(scene, "time,id,lat,lon\n00:00:01,7,50,4", node="b").raise_for_status()
    assert stored(scene) == {("a", "99"): [DAY - 2, DAY, DAY + 1], ("b", "7"): [DAY + 1]}


def test_an_old_position_erases_no_other_aircraft(new_scene):
    scene, header = new_scene(frame="wgs84"), "time,icao24,lat,lon,lastposupdate"
    for rows in (
        [(10, "a", 50, 4, 9), (10, "b", 51, 4, 2)],
        [(20, "a", 50, 4, 19), (20, "b", 51, 4, 2)],
    ):
        post(scene, lines(header, rows), node="n").raise_for_status()
    assert stored(scene) == {("n", "a"): [9, 19], ("n", "b"): [2]}


def test_reading_a_table_stores_nothing(http, new_scene):
    scene = new_scene()
    (node,) = post(scene, "camera,t,id,x\nc,5,a,1", route="tables").json()["nodes"]
    assert (node["node"], node["ids"], node["times"], node["positions"]) == ("c", ["a"], [5], [[1]])
    assert scene.get("nodes")["nodes"] == []
    assert post(LiveScene(http, "nowhere"), "t,id,x", route="tables", node="n").status_code == 404


def bomb(*names):
    with zipfile.ZipFile(
        file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for name in names:
            archive.writestr(name, bytes(33 * 2**20 // len(names)))
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        lambda: bomb("a.csv"),
        lambda: bomb("[Content_Types].xml", "xl/workbook.xml"),
        lambda: parquet({"t": [None] * 500_001}),
    ],
    ids=["zip", "xlsx", "parquet"],
)
def test_what_unpacks_to_too_much_is_refused(new_scene, data):
    scene, body = new_scene(), data()
    assert [post(scene, body, route=r, node="n").status_code for r in ("reports", "tables")] == [
        413
    ] * 2
