import pytest

from tests.support.tables import lines, read, states
from trackmean import InputError
from trackmean.formats.inputs import read_inputs
from trackmean.formats.tables.options import TableOptions

NOON = 1768305600  # 2026-01-13 12:00:00 UTC, and the spreadsheet's day 46035.5
DAY = 86400


def table(header, cells, pace=1):
    return lines(
        f"{header},id,x,y", [(cell, 7, i * pace, 0) for i, cell in enumerate(cells.split("|"))]
    )


@pytest.mark.parametrize(
    ("header", "cells", "wanted"),
    [
        ("time", "1768305600000|1768305600250", [NOON, NOON + 0.25]),
        ("timestamp", "1768305600000000|1768305601000000", [NOON, NOON + 1]),
        ("ts", "1768305600000000000|1768305603000000000", [NOON, NOON + 3]),
        ("time (ms)", "0|1500", [0, 1.5]),
        ("Time [µs]", "0|1500", [0, 0.0015]),
        ("timeMs", "0|300", [0, 0.3]),
        ("t_min", "0|0.5", [0, 30]),
        ("elapsed hours", "0|0.016666667", [0, 60]),
        ("time_days", "0|0.5", [0, 43200]),
        ("time,time_ms", "1,7|2,8", [1, 2]),
        ("day,time", "Mon,00:00:05", [5]),
        ("frame", "4|5", [4, 5]),
        ("frame,date", "4,2026-01-13 12:00:00", [NOON]),
        ("time", "50010|50050|50120", [50010, 50050, 50120]),
        ("time", "43200.0078125|43200.015625", [43200.0078125, 43200.015625]),
        ("time", "43200.041667|43200.083333", [43200.041667, 43200.083333]),
        ("sec,nanosec", "5,500000000|6,0", [5.5, 6]),
        ("time", "46035.50000000|46035.50208333|46035.50416667", [NOON, NOON + 180, NOON + 360]),
        ("time", "46035.500012|46035.500023", [NOON + 1, NOON + 2]),
        ("date", "46035|46036", [NOON - 43200, NOON + 43200]),
        ("date,time", "46035,0.5|46035,0.500011574", [NOON, NOON + 1]),
        ("time", "43200.000|43200.040|43200.080", [43200, 43200.04, 43200.08]),
        ("time", "43200.033333|43200.066667", [43200.033333, 43200.066667]),
        ("time", "120058|120059|120100|120101", [43258, 43259, 43260, 43261]),
        ("time", "120058|120059|120060|120061", [120058, 120059, 120060, 120061]),
        ("time", "100000|100100|100200", [100000, 100100, 100200]),
        ("utc", "235959.50|000000.50", [DAY - 0.5, DAY + 0.5]),
        ("date,utc", "20260113,115959|20260113,120000", [NOON - 1, NOON]),
        ("date,time", "2026-01-13,5|2026-01-13,6", [5, 6]),
        ("date,time", "2026-01-13,86399|2026-01-14,1", [NOON + 43199, NOON + 43201]),
        ("date,time", "1/13/2026,11:59 PM|1/14/2026,12:01 AM", [NOON + 43140, NOON + 43260]),
        ("date,time", "2026-01-13,13:00:00+01:00", [NOON]),
        ("time", "20260113120000|20260113120100", [NOON, NOON + 60]),
        ("time (UTC+1)", "2026-01-13 13:00:00|2026-01-13 12:00:01Z", [NOON, NOON + 1]),
        ("year,month,day,hour,minute,second", "2026,1,13,12,0,0.5", [NOON + 0.5]),
        ("time", "11:59:59 AM|12:00:00 PM|1:00:00\u202fpm", [43199, 43200, 46800]),
        ("time", "11:59:59 PM|12:00:00 AM", [DAY - 1, DAY]),
        ("time", "59:59.5|00:00.5", [3599.5, 3600.5]),
        ("time (mm:ss)", "01:30|01:31", [90, 91]),
        ("time", "0 days 00:00:01.5|1 days 00:00:00", [1.5, DAY]),
        ("time", "23:00:00|25:00:00|01:00:00", [82800, 90000, 3600]),
        ("time", "06:00:00|20:00:00", [21600, 72000]),
        ("time", "00:00:01|23:59:59", [DAY + 1, DAY - 1]),
        ("time", "86398|86399|0|1", [DAY - 2, DAY - 1, DAY, DAY + 1]),
        (
            "time",
            "08:00:00|16:00:00|00:00:00|08:00:00|16:00:00|00:00:00",
            range(28800, 172801, 28800),
        ),
    ],
)
def test_times_in_any_spelling(header, cells, wanted):
    assert states(table(header, cells)).times.tolist() == list(wanted)


@pytest.mark.parametrize(
    ("header", "cells", "option", "value", "wanted"),
    [
        ("time", "12:30|12:31", "time_unit", "mm:ss", [750, 751]),
        ("time", "12:30|12:31", "time_unit", "hh:mm", [45000, 45060]),
        ("time", "46035.500|46035.501", "time_unit", "s", [46035.5, 46035.501]),
        ("time", "46035.50000000|46035.54166667", "time_unit", "spreadsheet", [NOON, NOON + 3600]),
        ("time (ticks)", "0|10", "time_unit", "ms", [0, 0.01]),
        ("time", "1768305600000|1768305601000|5", "time_unit", "ms", [NOON, NOON + 1, 0.005]),
        ("date,time", "01/02/2026,12:00:00", "date_order", "mdy", [NOON - 11 * DAY]),
    ],
)
def test_the_option_that_is_asked_for_settles_it(header, cells, option, value, wanted):
    with pytest.raises(InputError, match=f"line .*`{option}`"):
        read(table(header, cells, pace=0))
    assert states(table(header, cells), **{option: value}).times.tolist() == wanted


def test_frames_say_how_they_were_taken():
    assert "`frame_rate`" in read(table("frame", "0|1")).notices[0]
    assert states(table("frame", "0|50"), frame_rate=25).times.tolist() == [0, 2]


def test_a_row_of_units():
    found = states("time,id,x,y\nms,,km,[ft]\n500,7,1,100\n")
    assert (found.times.tolist(), found.positions.tolist()) == ([0.5], [[1000, 30.48]])


def clock(seconds):
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


@pytest.mark.parametrize("rows", [2, 200_000])
@pytest.mark.parametrize(
    "order",
    [lambda row: row, lambda row: row[::-1], lambda row: -row[0], lambda row: hash((*row, 1))],
    ids=["time", "track", "backwards", "shuffled"],
)
@pytest.mark.parametrize(
    "spans",
    [
        [(DAY + 60, DAY + 7200), (DAY - 7200, DAY + 3600), (DAY - 3600, DAY - 60)],
        [(100, 9000), (20_000, 80_000), (0, DAY)],
    ],
    ids=["over midnight", "one whole day"],
)
def test_midnight_in_any_order_of_rows(monkeypatch, spans, order, rows):
    monkeypatch.setattr("trackmean.formats.tables.blocks.ROWS", rows * 10)
    true = sorted(((t, i) for i, span in enumerate(spans) for t in range(*span, 900)), key=order)
    found = states(lines("time,id,x,y", [(clock(t), i, t, i) for t, i in true]))
    assert found.times.tolist() == [t for t, _ in true]


@pytest.mark.parametrize("order", [lambda row: row, lambda row: row[::-1]])
def test_several_days(order):
    true = sorted(((t, i) for i in range(2) for t in range(36_000, 3 * DAY, 7200)), key=order)
    found = states(lines("time,id,x,y", [(clock(t), i, t, i) for t, i in true]))
    assert found.times.tolist() == [t for t, _ in true]


@pytest.mark.parametrize("first", ["23:59:58|00:00:02", "23:59:50|23:59:58", "86398|86399|1"])
def test_a_file_that_starts_after_midnight(tmp_path, first):
    paths = [tmp_path / "late.csv", tmp_path / "early.csv"]
    for path, cells in zip(paths, ("00:00:01|00:00:02", first), strict=True):
        path.write_text(table("time", cells))
    late, early = read_inputs(paths, None, TableOptions(), None).reports
    assert (late.start, early.start // DAY) == (DAY + 1, 0)
