"""Columns and cells that change what other columns mean."""

import json

import numpy as np
import pytest

from tests.support.tables import ids, lines, read, states
from trackmean import InputError
from trackmean.formats.inputs import read_inputs
from trackmean.formats.tables import blocks
from trackmean.formats.tables.options import TableOptions

NOON = 1768305600  # 2026-01-13 12:00:00 UTC
DAY = 86400


def timed(header, cells):
    return lines(f"{header},id,x,y", [(cell, 7, i, 0) for i, cell in enumerate(cells.split("|"))])


def warns(found, words):
    return any(words in notice for notice in found.notices)


@pytest.mark.parametrize(
    ("header", "cells", "wanted"),
    [
        ("date,time,AM/PM", "1/13/2026,12:00:00,PM|1/13/2026,1:00:00,pm", [NOON, NOON + 3600]),
        ("hour,min,sec,ampm", "12,0,1,AM|1,0,0,PM", [1, 46800]),
        ("time,shift", "12:30:00,AM|13:00:00,AM", [45000, 46800]),
        ("time,ms", "00:00:01,0|00:00:01,50", [1, 1.05]),
        ("sec,usec", "1,0|1,500000", [1, 1.5]),
        ("time", "00:00:01:250", [1.25]),
        ("time", "2026-01-13 12:00:00:250", [NOON + 0.25]),
        ("time", "2026-01-13 07:00:00 EST|Tue Jan 13 13:00:01 CET 2026", [NOON, NOON + 1]),
        ("date,time", "2026-01-13,07:00:00 EST", [NOON]),
        ("time,utc_offset", "2026-01-13 17:30:00,+05:30|2026-01-13 07:00:01,-5", [NOON, NOON + 1]),
        ("time,utc_offset", "2026-01-13T13:00:00+01:00,+01:00", [NOON]),
        ("time,utc_offset_min", "2026-01-13 13:00:00,60", [NOON]),
        ("time,timezone", "2026-01-13 13:00:00,Europe/Berlin", [NOON]),
        ("time_utc,timezone", "2026-01-13 12:00:00,CET", [NOON]),
        ("year,doy,time", "2026,13,12:00:00|2026,15,12:00:00", [NOON, NOON + 2 * DAY]),
        ("year,month,day,time", "2026,1,13,12:00:00", [NOON]),
        ("day,time", "1,00:00:05|2,00:00:05", [5, DAY + 5]),
        ("day,time", "9,00:00:05|9,00:00:06", [5, 6]),
        ("utc,date", "120000.00,130126", [NOON]),
        ("time_boot_ms", "1000|1500", [1, 1.5]),
        ("time,time_unit", "1000,ms|1500,ms", [1, 1.5]),
    ],
)
def test_times_are_completed(header, cells, wanted):
    assert states(timed(header, cells)).times.tolist() == pytest.approx(wanted, rel=0, abs=1e-5)


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("time,tz", "2026-01-13 12:00:00,CST", "'tz' is ignored"),
        ("time,date", "120000,010226|120001,010226", "set `date_order`"),
        ("month,day,time", "1,13,12:00:00", "'day' is ignored"),
        ("time", f"0|{NOON}|{NOON + 1}|{NOON + 2}", "1 row(s) are over a year"),
    ],
)
def test_doubtful_times_are_told_of(header, cells, words):
    assert warns(read(timed(header, cells)), words)


@pytest.mark.parametrize(
    ("header", "cells", "wanted"),
    [
        ("Lat (S),Lon (W)", "33.5,4.5", [-4.5, -33.5]),
        ("lat_n,lon_w", "33.5,-4.5", [-4.5, 33.5]),
        ("x_nm,y_nm,alt_kft", "1,2,10", [1852, 3704, 3048]),
        ("lat,lon,altitude,alt_units", "50,4,1000,feet", [4, 50, 304.8]),
        ("x,y,units", "1,2,km", [1000, 2000]),
        ("x,y,unit", "1,2,Medic 4", [1, 2]),
        ("position", '"50.125,4.5"', [4.5, 50.125]),
        ("lonlat", '"50.125,4.5"', [50.125, 4.5]),
        ("geometry", "POINT Z (4.125 50.5 30)", [4.125, 50.5, 30]),
        ("position", '"(512.125, 4.5)"', [512.125, 4.5]),
        ("position_lat (semicircles),position_long (semicircles)", f"{2**29},{2**28}", [22.5, 45]),
        ("location_lat,location_lng,location_alt", "50,4,9", [4, 50, 9]),
        ("lat,lon,alt,relative_alt", "500000000,40000000,9000,0", [4, 50, 9]),
    ],
)
def test_positions_are_read_alike_with_the_options_found(header, cells, wanted):
    text = f"time,id,{header}\n0,a,{cells}\n"
    for options in {}, read(text).reading.options:
        assert states(text, **options).positions[0].tolist() == pytest.approx(wanted)


def test_each_row_may_have_its_own_unit():
    text = "time,id,lat,lon,alt,alt_unit\n0,a,50,4,1000,ft\n1,a,50,4,305,m\n"
    assert states(text).positions[:, 2].tolist() == pytest.approx([304.8, 305])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (timed("time", "2026-01-13 12:00:00 CST"), {}, "CST names no single time zone"),
        ("time,id,x_km,y_km,alt_dam\n0,a,1,2,3\n", {"z_column": "alt_dam"}, "`height_unit`"),
        ("time,name,x,y\n0,NAN,0,0\n0,BOB,0,90\n", {}, "line 2 has 'NAN'"),
        (timed("time", "0"), {"time_column": "when"}, "no column called 'when'"),
        ("time,id,x,y\n1,7,2,5,3\n2,7,3,5,3\n", {}, "has 5 cells"),
    ],
)
def test_refusals_name_the_cause(text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


def test_row_numbers_without_a_heading_are_skipped():
    assert states('"time","id","x","y"\n"1",5,"a",0,7\n"2",6,"a",3,7\n').times.tolist() == [5, 6]


def test_a_name_stands_in_for_a_placeholder_identity():
    rows = [(0, 0, "Ada"), (1, 0, "Bo"), (2, 999000001, "Cy"), (3, 0, "Ada"), (4, 0, "")]
    found = read(lines("time,mmsi,name,lat,lon", [(*row, 50, 4) for row in rows]))
    assert ids(found.nodes["n"]) == ["Ada", "Bo", "999000001", "Ada", "0"]
    assert warns(found, "1 row(s) have no identity")


@pytest.mark.parametrize("name", ["deviceid", "vessel", "loggerid", "valid"])
def test_a_row_number_gives_way_or_is_told_of(name):
    rows = [(i, i % 2, i // 2, i // 2, 900 * (i % 2)) for i in range(8)]
    found = read(lines(f"id,{name},time,x,y", rows))
    assert len(found.nodes["n"].ids) == (8 if name == "valid" else 2)
    assert warns(found, "each is a track") == (name == "valid")


@pytest.mark.parametrize("size", [3, 1000])
def test_no_fix_is_left_out_but_a_real_origin_is_kept(size, monkeypatch):
    monkeypatch.setattr(blocks, "ROWS", size)
    paths = {"lost": [0, 0, 0, 50], "passing": [-0.02, -0.01, 0, 0.01], "buoy": [0, 0, 0, 0]}
    rows = [(t, name, at, at) for name, path in paths.items() for t, at in enumerate(path)]
    found = read(lines("time,id,lat,lon", rows))
    assert [ids(found.nodes["n"]).count(name) for name in paths] == [1, 4, 4]
    assert warns(found, "3 row(s) are at 0,0")


def climbing_north(header, cells):
    rows = [(t, "a", 50 + t * 10 / 111_195, 4, 100 + 2 * t, cells) for t in range(6)]
    return lines(f"time,id,lat,lon,alt,{header}", rows)


def test_north_east_down_is_read():
    found = states(climbing_north("vn,ve,vd", "10,0,-2"))
    np.testing.assert_allclose(found.velocities[0], [0, 10, 2])


@pytest.mark.parametrize(
    ("header", "cells", "options", "words"),
    [
        ("vx,vy", "10,0", {"speed_unit": "m/s"}, "call them vn and ve"),
        ("vx,vy", "0,36", {"speed_unit": "m/s"}, "do not move as they say"),
        ("speed", "10", {"speed_column": "speed"}, "needs a course"),
    ],
)
def test_velocities_are_ignored_with_the_reason(header, cells, options, words):
    found = read(climbing_north(header, cells), **options)
    assert found.nodes["n"].velocities is None
    assert warns(found, words)


@pytest.mark.parametrize("count", [1, 200_000])
def test_a_result_is_known_for_one(tmp_path, count):
    track = {"id": "1", "times": [0], "positions": [[0, 0]], "support": [1.125] * count}
    (path := tmp_path / "fused.json").write_text(json.dumps({"tracks": [track], "cost": 0}))
    with pytest.raises(InputError, match="this is a fused result"):
        read_inputs([path], None, TableOptions(), None)


@pytest.mark.parametrize("spelt", [str.lower, str.upper, str.title])
@pytest.mark.parametrize("form", ["{}_{}", "{} {}", "{}-{}", "{} ({})", "{}[{}]"])
def test_a_unit_that_needs_no_converting_changes_no_number(form, spelt):
    for names, units in (
        (("longitude", "latitude"), ("deg", "degrees", "dd", "°")),
        (("x", "y"), ("m", "metres", "meters")),
    ):
        for unit, second in zip(units, ("s", "secs", "seconds", "utc"), strict=False):
            pairs = ("time", second), *((name, unit) for name in names)
            header = ",".join(spelt(form.format(*pair)) for pair in pairs)
            (only,) = read(f"id,{header}\n7,3,4.5,50.5\n").nodes["n"].as_tracks()
            assert [*only.times, *only.positions[0]] == [3, 4.5, 50.5], header


def test_a_heading_turns_the_sign_only_if_it_plainly_names_a_hemisphere():
    for header, wanted in ("lon,lat_s", 50.5), ("lon_e,lat_s", -50.5), ("lon,lat degS", -50.5):
        table = read(f"id,time,{header}\n7,3,4.5,50.5\n")
        assert table.nodes["n"].positions.tolist() == [[4.5, wanted]]
        assert warns(table, "to the south") == (wanted < 0)
