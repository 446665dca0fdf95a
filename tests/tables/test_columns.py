"""Positions, ids, nodes, velocities and descriptions."""

import numpy as np
import pytest

from tests.support.tables import ids, lines, read, states
from trackmean import InputError

NAN, KNOT = np.nan, 1852 / 3600


def close(found, wanted):
    np.testing.assert_allclose(found, wanted, atol=1e-6)


@pytest.mark.parametrize(
    ("header", "cells", "wanted"),
    [
        ("x_km,y [NM],z (ft)", "1,1,100", [1000, 1852, 30.48]),
        ("x (mi),y_yards,z_mm", "1,1,1", [1609.344, 0.9144, 0.001]),
        ("x_cm,y,z", "1,2,3", [0.01, 0.02, 0.03]),
        ("x,y,x_min,width,height", "1,2,0,40,80", [1, 2]),
        ("x,y,altitude", "1,2,3", [1, 2, 3]),
        ("x,y,height", "1,2,3000", [1, 2, 3000]),
        ("lon,lat,ns", "1,2,500", [1, 2]),
        ("x,y,up", "1,\uff12,yes", [1, 2]),
        ("x,y", "-9999,5", [-9999, 5]),
        ("lon,lat,Altitude (ft MSL)", "1,2,1000", [1, 2, 304.8]),
        ("lon,lat,alt_msl_ft", "1,2,1000", [1, 2, 304.8]),
        ("lon,lat,altitude_ft,altitude", "1,2,1000,305", [1, 2, 305]),
        ("lon,lat,altitude_ft", '1.5,2,"35,000"', [1.5, 2, 10668]),
        ("lon,lat,flight level", "1,2,350", [1, 2, 10668]),
        ("lon,lat,alt", "1,2,FL350", [1, 2, 10668]),
        ("lon,lat,alt", "1,2,1000 ft", [1, 2, 304.8]),
        ("lon,lat,alt_baro", "1,2,ground", [1, 2, NAN]),
        ("lon,lat,alt", "1,2,-9999", [1, 2, NAN]),
        ("lon,lat,baroaltitude,geoaltitude", "1,2,,500", [1, 2, 500]),
        ("lon,lat", "1.5 W,S 50.25", [-1.5, -50.25]),
        ("lon,lat", "1°30'36\"W,50 45.0 N", [-1.51, 50.75]),
        ("lon,lat", "1 30.6,50:45:00", [1.51, 50.75]),
        ("lon,lat", "00130.600W,5045.000N", [-1.51, 50.75]),
        ("lon,E/W,lat,N/S", "1.5,W,50,N", [-1.5, 50]),
        ("lon (ddmm),lat (ddmm)", "-130.6,5045", [-1.51, 50.75]),
        ("longitudeE7,latitudeE7", "-15000000,507500000", [-1.5, 50.75]),
        ("lon_rad,lat_rad", f"{np.pi / 2},{np.pi / 4}", [90, 45]),
    ],
)
def test_positions_in_any_unit(header, cells, wanted):
    close(states(f"time,id,{header}\n0,a,{cells}\n").positions, [wanted])


def test_units_can_be_given():
    text = "time,id,x (furlongs),y,z\n0,a,1,2,3\n"
    with pytest.raises(InputError, match=r"furlongs.*`length_unit`"):
        read(text)
    close(states(text, length_unit="km", height_unit="ft").positions, [[1000, 2000, 0.9144]])


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "n/a", "null", "None", "-", "#N/A", "-9999"])
def test_what_is_not_available_is_left_out_with_one_warning(cell):
    rows = [(0, "a", 50, 1, 9), (1, "a", cell, 1, 9), (2, "a", 50, 1, cell), (3, "a", 91, 181, 9)]
    found = read(lines("time,id,lat,lon,alt", [*rows, (4, "a", 50, 181, 9)]))
    close(found.nodes["n"].positions, [[1, 50, 9], [1, 50, NAN]])
    assert [text.partition(" has ")[0] for text in found.notices] == [
        "3 row(s) have no position and are left out: line 3",
        "1 row(s) have no height, and are kept without one: line 4",
    ]


@pytest.mark.parametrize("name", ["depth", "alt_reported", "Höhe", "mode_c", "height"])
def test_what_may_be_a_height_is_not_dropped_quietly(name):
    text = f"time,id,x,y,{name}\n0,a,0,0,2\n"
    assert "`z_column`" in read(text).notices[0]
    assert not read(text, z_column="none").notices
    close(states(text, z_column=name).positions, [[0, 0, 2]])


def test_a_height_that_could_be_two_numbers_is_asked_about():
    text = "time;id;lat;lon;alt_ft\n0;a;50,5;1;35.000\n1;a;50,5;1;12/13\n"
    with pytest.raises(InputError, match=r"line 2 has '35\.000'.*`decimal=,`"):
        read(text)
    close(states(text, decimal=",").positions[:, 2], [10668, NAN])


def test_heights_that_suggest_feet():
    assert "`height_unit=ft`" in read("time,icao24,lat,lon,alt\n0,abc123,0,0,36000").notices[0]


@pytest.mark.parametrize(
    ("header", "cells", "wanted"),
    [
        ("hex,track", "abc123,87.1|abc123,87.4|abc123,87.9", ["abc123"] * 3),
        ("icao24,gs,track", "abc123,400,90|abc124,400,90", ["abc123", "abc124"]),
        ("callsign,track", "AB1,87.1|AB1,87.4", ["AB1"] * 2),
        ("id,track", "5,87|5,88|5,89", "555"),
        ("id,track", "1,7|2,7|3,7", "777"),
        ("id,mmsi", "1,99|2,99|3,", ["99", "99", "3"]),
        ("id,name", "1,A|2,A|3,A", "AAA"),
        ("id,name", "1,A|1,A|2,A", "112"),
        ("id", "1|2|3|4|5", "11111"),
        (",id", "0,7|1,7", "77"),
        ("track,mmsi", "4,99|4,99|5,", "445"),
        ("track", "1.1|1.2|1.1|1.2", ["1.1", "1.2"] * 2),
        ("track,name", "1,z|2,z|1,z|2,z", "1212"),
        ("mmsi,vehicle_id", "98,1|99,1", ["98", "99"]),
        ("id,name", "1,car|2,car", "12"),
        ("id", "7.0|7", "77"),
        ("id,icao", "1,EGLL|2,EGLL", "12"),
        ("track,mmsi,sog", "4,99,1|4,99,1", "44"),
        ("bird_id", "a|b", "ab"),
        ("id", "NA|None", ["NA", "None"]),
        ("id,class", "1,car|1,van|1,car|1,van", "1111"),
        ("id,camera", "1,a|1,a|1,b|1,a", "1111"),
        ("mmsi,station", "99,a|99,b|99,c", ["99"] * 3),
    ],
)
def test_which_column_names_the_track(header, cells, wanted):
    rows = [(own, t, 10 * t, 0) for t, own in enumerate(cells.split("|"))]
    assert ids(states(lines(f"{header},time,x,y", rows))) == list(wanted)


def test_a_column_that_stands_in_for_the_id_is_warned_of():
    found = read(lines("id,name,t,x,y", [(t, "A", t, t, 0) for t in range(3)]))
    assert "so 'name' is taken to name the track" in found.notices[0]


def test_rows_without_a_column_of_ids():
    path = [(t, 10 * t, 0) for t in range(3)]
    assert ids(states(lines("time,x,y", path))) == ["1"] * 3
    with pytest.raises(InputError, match="`track_column`"):
        read(lines("time,x,y", [*path, (2, 500, 500)]))


@pytest.mark.parametrize(("column", "late", "far"), [("class", 0, 3), ("camera", 0.5, 800)])
def test_ids_that_are_counted_for_each_class_or_camera(column, late, far):
    rows = [row for t in range(3) for row in ((t, "a", 1, t, 0), (t + late, "b", 1, t, far))]
    text = lines(f"time,{column},id,x,y", rows)
    assert ids(states(text)) == ["a/1", "b/1"] * 3
    assert ids(states(text, ids_per="none")) == ["1"] * 6


def test_sensors_are_nodes_only_if_they_see_the_same_objects():
    def seen(apart):
        rows = [
            (t, r, 10 * r + i, 9 * t, 900 * i + apart * r)
            for t in range(4)
            for r in (1, 2)
            for i in (0, 1)
        ]
        return read(lines("time,radar,id,x,y", rows))

    assert list(seen(5).nodes) == ["1", "2"]
    assert (list(seen(400).nodes), seen(400).reading.ignored) == (["n"], ["radar"])


def test_names_of_nodes():
    assert list(read("node,t,id,x\na\u00a0b,0,1,0\na b,1,1,0").nodes) == ["a b"]
    with pytest.raises(InputError, match=r"line 3 has 'a\\x1bb'"):
        read("node,t,id,x\na,0,1,0\na\x1bb,1,1,0")


def test_what_spreadsheets_and_loggers_leave_behind():
    rows = "node,t,id,x,y,note\nRadar,0,Åé,1,0,a\0b\nradar,1,Åé,2,0,\nTotal,1,2,3,0,\n\0\0\0\0"
    found = read(rows.encode().replace(b"note", b"not\xe9"))
    assert {node: own.ids for node, own in found.nodes.items()} == {
        "Radar": ["Åé"],
        "radar": ["Åé"],
    }
    for words in "line 4 has 'Total'", "'Radar' and 'radar' count as two":
        assert words in str(found.notices)


def test_a_type_is_a_class_only_if_it_names_objects():
    assert states("t,id,x,type\n0,a,0,car").descriptions == [({}, {"class": "car"})]
    assert read("t,id,x,type\n0,a,0,mlat").reading.ignored == ["type"]


def test_addresses_that_a_spreadsheet_took_for_numbers():
    cells = ["4CA123", "12345", "4.00E+05", "400e03"]
    found = read(lines("icao24,time,x,y", [(cell, 0, i, 0) for i, cell in enumerate(cells)]))
    said = [each.identity["icao"] for each in found.nodes["n"].descriptions]
    assert said == ["4ca123", "012345", "400e03"]
    assert "a spreadsheet rounded" in found.notices[0]


def eastwards(header, cells, count=4):
    """At 10 m/s."""
    return lines(f"time,id,x,y,{header}", [(t, "a", 10 * t, 0, cells) for t in range(count)])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("SOG,COG,Heading", f"{10 / KNOT},90,120"),
        ("speed (km/h),course", "36,90"),
        ("speed_mph,course_rad", f"{10 / 0.44704},{np.pi / 2}"),
        ("speed,course", "36,90"),
        ("speed,course", f"{10 / KNOT},90"),
        ("vx,vy", "10,0"),
        ("vx,vy", "36,0"),
    ],
)
def test_velocities(header, cells):
    close(states(eastwards(header, cells)).velocities, [[10, 0]] * 4)


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (eastwards("speed,course", "15,90"), "speed_unit"),
        (eastwards("speed,course", "10,90", 1), "speed_unit"),
        (eastwards("speed_mps,heading", "10,90"), "course_column"),
        (eastwards("speed_mps,course", "10,0"), "course_column"),
    ],
)
def test_a_doubtful_speed_is_ignored_aloud(text, option):
    found = read(text)
    assert (found.nodes["n"].velocities, f"`{option}`" in found.notices[0]) == (None, True)
    value = "m/s" if option == "speed_unit" else found.reading.ignored[-1]
    assert states(text, **{option: value}).velocities is not None


def test_odd_cells_in_optional_columns_are_not_fatal():
    cells = ["102.3,90", "5,360", "5,511", "fast,90", "1e999,90", "-1,90", "0,360"]
    rows = [(t, 99, 0, 0, own, "x" * 999, "\x07") for t, own in enumerate(cells)]
    found = states(lines("time,mmsi,lat,lon,sog,cog,name,class", rows))
    close(found.velocities, [[NAN, NAN]] * 6 + [[0, 0]])


def test_the_danish_export():
    header = "# Timestamp;Type of mobile;MMSI;Latitude;Longitude;SOG;COG;Heading;Name;Ship type\n"
    found = states(
        header + "01/02/2026 00:00:00;Base Station;2190000;56,5;11,5;;;;;Undefined\n"
        "01/02/2026 00:00:00;Class A;999000001;91,000000;0,000000;;;;Unknown;Undefined\n"
        "01/02/2026 00:00:02;Class A;999000001;55,5;12,5;10,0;0,0;3;ANNA;Tug\n"
    )
    assert (found.times - 1769904000).tolist() == [0, 2]
    said = [each.attributes for each in found.descriptions]
    assert said == [{"class": "Base Station"}, {"class": "Tug", "name": "ANNA"}]
    close(found.velocities[1], [0, 10 * KNOT])


@pytest.mark.parametrize("rows", [1, 1000])
@pytest.mark.parametrize(
    "header",
    [
        "time,icao24,lat,lon,velocity,heading,vertrate,callsign,baroaltitude,lastposupdate",
        "time,icao24,latitude,longitude,velocity,true_track,vertical_rate,callsign,baro_altitude,"
        "time_position",
    ],
)
def test_opensky_without_its_stale_positions(monkeypatch, header, rows):
    monkeypatch.setattr("trackmean.formats.tables.blocks.ROWS", rows)
    fixes = [(10, 50, 9.5), (20, 50, 9.5), (30, "", ""), (40, 50.1, 39.75)]
    found = states(
        lines(header, [(t, "abc123", y, 4, 200, 0, 2, "AB1 ", 900, at) for t, y, at in fixes])
    )
    assert (found.times.tolist(), found.positions[:, 2].tolist()) == ([9.5, 39.75], [900, 900])
    close(found.velocities, [[0, 200, 2]] * 2)
    assert found.descriptions == [({"icao": "abc123"}, {"callsign": "AB1"})]


@pytest.mark.parametrize(
    "header",
    [
        "timestamp,icao24,latitude,longitude,altitude,groundspeed,track,vertical_rate",
        "now,hex,lat,lon,alt_baro,gs,track,baro_rate",
    ],
)
def test_exports_that_count_in_feet_and_knots(header):
    found = states(f"{header}\n0,abc123,50,4,1000,100,90,600\n")
    close([*found.positions, *found.velocities], [[4, 50, 304.8], [100 * KNOT, 0, 3.048]])


def test_the_reading_names_every_column_as_text():
    reading = read(",time (ms),id,x,y,\x1b[2Jnote,\n0,0,a,0,0,hi,\n").reading
    assert reading.text("a.csv").splitlines() == [
        "a.csv:",
        "  column     role   unit",
        "  time (ms)  time   ms",
        "  id         track",
        "  x          x      m",
        "  y          y      m",
        r"  ignored: (column 1), '\x1b[2Jnote'",
    ]
