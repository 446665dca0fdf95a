import json

import pytest

from tests.support import tables
from trackmean import InputError
from trackmean.formats.exports import export

NOON = 1768305600  # 2026-01-13 12:00:00 UTC


def read(text, encoding="utf-8", **options):
    states = tables.read(text.encode(encoding), **options).nodes["n"]
    return states.ids, states.times.tolist(), states.positions.tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "time,track,x,y\n0.5,Åsa,1234.5,-2\n",
        'Y,"Track ID",TIMESTAMP,X (m),note\r\n-2,"Åsa",0.5,"1,234.5","a, ""b"""\r\n',
        "Export of time, 2026\n\n;;;\nTime;ID;x;y\n\n0,5;Åsa;1.234,5;-2\n;;;\n",
        "sep=;\ntime;id;x;y;\n0,5; Åsa ;1 234,5;-2;\ntime;id;x;y;\n",
        "time_s\ttrack_id\tx_m\ty_m\r5e-1\tÅsa\t1234.50\t-2.0",
    ],
)
def test_untidy_files_read_as_the_clean_one(text, encoding):
    assert read(text, encoding) == (["Åsa"], [0.5], [[1234.5, -2]])


@pytest.mark.parametrize(
    "date",
    [
        "2026-01-13 12:00:00",
        "2026-01-13T13:00:00+01:00",
        "2026-01-13 13:00:00 UTC+1",
        "2026/01/13 12:00",
        "13/01/2026 12:00:00",
        "1/13/2026 12:00:00 PM",
        "13.01.26 12:00",
        "13-Jan-2026 12:00:00",
        '"Tue, 13 Jan 2026 12:00:00 GMT"',
    ],
)
def test_dates(date):
    assert read(f"time,id,x,y\n{date},a,0,0")[1] == [NOON]


def test_options_settle_what_is_ambiguous():
    text = 'day,Date,Time,who,e,n\n1,01/02/2026,12:00:00,a,"1,234",0'
    names = {"track_column": "WHO", "x_column": "e", "y_column": "n"}
    assert read(text, date_order="dmy", decimal=",", **names)[1:] == (
        [NOON + 19 * 86400],
        [[1.234, 0]],
    )
    assert read(text, date_order="mdy", decimal=".", **names)[1:] == (
        [NOON - 11 * 86400],
        [[1234, 0]],
    )
    assert read("t,id,x\n0,Жук,0", "cp1251")[0] == ["Æóê"]
    legacy = "t,id,x\n0,Жук,0".encode("cp1251")
    assert "`encoding`" in tables.read(legacy).notices[0]
    assert tables.read(legacy, encoding="cp1251").nodes["n"].ids == ["Жук"]


def test_geographic_columns_and_a_node_column():
    text = b"Time,MMSI,Latitude_degrees,Longitude_degrees,Sensor\n0,9,50,-1,a\n0,9,51,-2,b"
    table = tables.read(text)
    assert (table.frame, table.nodes["b"].positions.tolist()) == ("wgs84", [[-2, 51]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,id,x,y\n01/02/2026 12:00,a,0,0", "line 2.*day or the month"),
        ("time,id,x,y\n13/01/2026,a,0,0\n01/14/2026,a,0,0", "line 3"),
        ("time,id,x,y\nJan 13 12:00,a,0,0", "line 2.*a date"),
        ("time,id,x,y\n2026-01-13 12:00 XYZ,a,0,0", "line 2"),
        ("time_s,id,x,y\n1768305600000,a,0,0", "line 2.*milliseconds"),
        ('time,id,x,y\n0,a,"1,234",0', "line 2.*decimal"),
        ("time;id;x;y\n0;a;1,5;0\n1;a;1.234;0", "line 3.*decimal"),
        ("time,id,x,y\n0,a,1,5,2,5", "line 2 has 6 cells"),
        ("time,id,x,y\n0,a,0,0\n\n1,a,left,0", "'x': line 4 has 'left'"),
        ("time,id,x,y\n0,a,NaN,0", "no row can be used.*line 2 has 'NaN'"),
        ("time,id,x,y\n0,a,inf,0", "line 2.*finite"),
        ("time,id,x,y\n0,,0,0", "line 2.*name"),
        ('time,id,x,y,note\n0,a,0,0,"open\n1,a,0,0,b\n', "line 2.*never closed"),
        ("time,id,track,x,y\n0,1,90,0,0", "track_column"),
        ("time,id,x,why\n0,a,0,0", "y_column"),
        ("time,id,x,y,lat,lon\n0,a,0,0,0,0", "both"),
        ("time,id,lat,lon\n0,a,92,0", "line 2.*-90 to 90"),
        ("time,id,x,y\n46035.5,a,0,0\n46035.501,a,0,0", "day number"),
        ("0,a,0,0", "no header"),
    ],
)
def test_what_cannot_be_read_names_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_geojson_is_cut_at_the_180th_meridian():
    tracks = [
        {"id": "1", "times": [0, 1], "positions": [[179, 10], [-179, 12]]},
        {"id": "2", "times": [0], "positions": [[1, 2]]},
    ]
    crossing, point = json.loads(export(tracks, "geojson", "wgs84"))["features"]
    assert crossing["geometry"]["coordinates"] == [[[179, 10], [180, 11]], [[-180, 11], [-179, 12]]]
    assert crossing["properties"]["times"] == [[0, 0.5], [0.5, 1]]
    assert point["geometry"] == {"type": "Point", "coordinates": [1, 2]}
