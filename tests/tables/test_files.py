"""The kinds of file, and reading them piece by piece."""

import gzip
import io
import json
import os
import subprocess
import sys
import threading
import zipfile
from datetime import UTC, date, datetime, time

import numpy as np
import pyarrow as pa
import pytest

from tests.support.tables import ids, lines, parquet, read, states, workbook
from trackmean import InputError, TrackmeanError
from trackmean.formats.exports import export
from trackmean.formats.inputs import open_table, read_inputs
from trackmean.formats.tables.options import TableOptions
from trackmean.reports.report import make_report

NOON = 1768305600


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("trackmean.formats.tables.blocks.ROWS", 4)


def zipped(**files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(f"{name}.csv", data)
    return file.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped(a=data, readme="hi")])
def test_chunks_add_up_to_the_whole(tmp_path, small_blocks, pack):
    rows = [(t, "ab"[t % 2], t % 3, t, 0, "" if t < 9 else 5, '"two\r\nlines"') for t in range(20)]
    text = "A title\r\n" + lines("time,node,id,x,y,z,note", rows).replace('"\n', '"\r\n')
    (path := tmp_path / "a.csv").write_bytes(pack(text.encode()))
    with open_table(path, "a", TableOptions(), None) as table:
        chunks = [*table.chunks()]
    assert len(chunks) > 3
    for node, first in ("a", 0), ("b", 1):
        own = [chunk[node] for chunk in chunks if node in chunk]
        assert [t for part in own for t in part.times] == [*range(first, 20, 2)]
        assert [i for part in own for i in ids(part)] == [str(t % 3) for t in range(first, 20, 2)]
        assert {part.dimension for part in own} == {3}
    assert (table.frame, table.progress, "ignored: note" in table.reading) == ("cartesian", 1, True)
    assert table.notices[0].startswith("9 row(s) have no height, and are kept without one: line 3 ")


def test_later_rows_settle_what_the_first_leave_open(small_blocks):
    days = [(f"01/{day:02}/2026 12:00", "a", '"1,250"', 0) for day in range(2, 13)]
    found = states(lines("time,id,x,y", [*days, ("01/13/2026 12:00", "a", '"1,5"', 0)]))
    assert found.times.tolist() == [*range(NOON - 11 * 86400, NOON + 1, 86400)]
    assert found.positions[:, 0].tolist() == [1.25] * 11 + [1.5]
    blank = [(1768305600000 + t, "a", "", "") for t in range(9)]
    assert states(lines("time,id,x,y", [*blank, (1768305601000, "a", 0, 0)])).times == [NOON + 1]
    cameras = [(t, camera, 1, t, far) for camera, far in (("a", 0), ("b", 900)) for t in range(9)]
    assert states(lines("time,camera,id,x,y", cameras)).ids == ["a/1", "b/1"]


@pytest.mark.parametrize(
    ("early", "late", "message"),
    [
        ("1768305600000;1", "5;1", "line 22.*`time_unit`"),
        ("5;1", "1768305600000;1", "line 22.*`time_unit`"),
        ("13/01/2026;1", "01/14/2026;1", "line 22"),
        ("5;1.250", "5;1,5", "`decimal"),
        ("5;1", "5;1;2;3", "line 22 has 5 cells"),
    ],
)
def test_a_later_row_that_contradicts_the_first_is_refused(small_blocks, early, late, message):
    with pytest.raises(InputError, match=message):
        read("id;time;x\n" + f"a;{early}\n" * 20 + f"a;{late}\n")


def test_ids_that_prove_late_to_be_for_each_class_are_warned_of(small_blocks):
    rows = [(t, "car", 1, t, 0) for t in range(12)]
    rows += [(t, kind, 1, t, y) for t in range(12, 18) for kind, y in (("car", 0), ("dog", 50))]
    found = read(lines("time,class,id,x,y", rows))
    assert (len(found.nodes["n"]), "`ids_per`" in found.notices[0]) == (24, True)


MOMENT = datetime(2026, 1, 13, 12, 0, 0, 500_000)


@pytest.mark.parametrize(
    "data",
    [
        lambda: f"# made by hand\ntime  id x   y\n{NOON}.5 7  1.5 2\n# the end\n",
        lambda: f'"time\n(s)",id,x,y\n{NOON}.5,7,1.5,2\n',
        lambda: (
            f'{{"t": {NOON}.5, "id": 7, "x": NaN}}\n\n{{"t": {NOON}.5, "id": 7, "x": 1.5, "y": 2}}'
        ),
        lambda: json.dumps({"time": MOMENT.isoformat(), "id": "7", "position": [1.5, 2]}),
        lambda: json.dumps([{"time": NOON + 0.5, "id": 7, "pos": {"x": 1.5, "y": 2}}], indent=1),
        lambda: parquet(
            {"time": [MOMENT.replace(tzinfo=UTC)], "id": [7], "x": [1.5], "y": [2], "z2": [[1]]}
        ),
        lambda: parquet(
            {
                "date": [date(2026, 1, 13)],
                "time": [MOMENT.time()],
                "id": pa.array(["7"]).dictionary_encode(),
                "position": [{"x": 1.5, "y": 2.0}],
            }
        ),
        lambda: workbook(
            notes=[["hello"]], a=[["Run 4"], [], ["Time", "ID", "X", "Y"], [MOMENT, 7.0, 1.5, "2"]]
        ),
        lambda: workbook(
            a=[
                ["Date", "Time", "ID", "X", "Y"],
                [date(2026, 1, 13), time(12, 0, 0, 500_000), 7, 1.5, 2],
            ]
        ),
    ],
)
def test_other_kinds_of_file(data):
    found = states(data())
    assert (found.ids, found.times.tolist()) == (["7"], [NOON + 0.5])
    assert found.positions.tolist() == [[1.5, 2]]


def test_a_second_sheet_is_not_passed_over_quietly():
    book = workbook(**{name: [["t", "id", "x"], [0, name, 0]] for name in ("one", "two")})
    assert "not 'two'; choose with `sheet`" in read(book).notices[0]
    assert states(book, sheet="Two").ids == ["two"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lambda: zipped(a="t,id,x", b="t,id,x"), "holds 2 tables"),
        (lambda: zipped(a="t,id,x\n" * 99)[:-30], "zip data is damaged"),
        (lambda: gzip.compress(b"t,id,x\n" * 99)[:-9], "gzip data is damaged"),
        (lambda: b"PAR1 and no more", "as Parquet"),
        (lambda: '{"t": 0, "id": 1, "x": 0}\n{"t": 1,\n', "line 2 is not valid JSON"),
    ],
)
def test_damaged_files(data, message):
    with pytest.raises(InputError, match=message):
        read(data())


@pytest.mark.parametrize(
    ("module", "extra", "data"),
    [
        ("openpyxl", "xlsx", workbook(a=[["t"]])),
        ("pyarrow.parquet", "parquet", parquet({"t": [1]})),
    ],
    ids=["xlsx", "parquet"],
)
def test_a_missing_extra_is_named(monkeypatch, module, extra, data):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"trackmean\[{extra}\]"):
        read(data)


@pytest.mark.parametrize("names", [1, 110])
@pytest.mark.parametrize("format", ["csv", "tsv", "geojson"])
def test_our_own_exports_are_read_back_whole(format, names):
    attributes = {"class": "=boat", "length": 31, "draught": 2.5, "moored": False, "code": "007"}
    first = {
        "id": "1",
        "times": [0.0, 1.0, 2.0],
        "positions": [[179.5, 10.0, 300.0], [-179.5, 10.0, None], [-179.0, 11.0, 5.0]],
        "velocities": [[1.0, 2.0, 3.0], [4.0, 5.0, None], [None] * 3],
        "covariances": [[[4.0, 1.0, 0.0], [1.0, 9.0, 0.0], [0.0, 0.0, 1e12]]] * 3,
        "identity": {"mmsi": "999000001", "plate": "-X1"},
        "attributes": attributes,
    }
    point = {name: first[name][:1] for name in ("times", "positions", "velocities", "covariances")}
    tracks = [
        first,
        *(point | {"id": str(i + 2), "attributes": {f"a{i}": i}} for i in range(names)),
    ]
    report = make_report("n", states(export(tracks, format, "wgs84")))
    found = {track.id: track for track in report.states.as_tracks()}
    for track in tracks:
        own = found[track["id"]]
        assert (own.identity, own.attributes) == (track.get("identity", {}), track["attributes"])
        for name in "times", "positions", "velocities", *["covariances"] * (format != "geojson"):
            np.testing.assert_array_equal(getattr(own, name), np.array(track[name], float))


def test_points_in_geojson_are_rows():
    features = [
        {"geometry": {"type": "Point", "coordinates": [4, 50]}, "properties": {"t": t, "mmsi": 99}}
        for t in range(2)
    ]
    found = states(json.dumps({"type": "FeatureCollection", "features": features}))
    assert (ids(found), found.positions.tolist()) == (["99"] * 2, [[4, 50]] * 2)


@pytest.mark.parametrize(
    "text",
    ["t,id,x\n5,a,0\n", '{"node": "n", "tracks": [{"id": 1, "times": [5], "positions": [[0]]}]}'],
)
def test_a_pipe_can_be_looked_at_and_then_read(tmp_path, text):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=(text,), daemon=True).start()
    with open_table(pipe, "n", TableOptions(), None) as table:
        assert (table is None) == text.startswith("{")
    assert read_inputs([pipe], None, TableOptions(), None).reports[0].start == 5


def test_errors_name_the_file_and_the_flag(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,id,x\n12:30,a,0")
    with pytest.raises(TrackmeanError, match=r"a\.csv: .*line 2.*`--time-unit`"):
        read_inputs([path], None, TableOptions(), None)


def test_arrow_is_loaded_only_for_a_table():
    program = "import sys, trackmean.cli.main, trackmean.formats.inputs, trackmean.api.app; "
    program += "sys.exit('pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
