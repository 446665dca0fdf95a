import pytest

from trackmean import InputError
from trackmean.formats.mot import parse_mot, write_mot
from trackmean.reports.report import make_report

CLEAN = "1,1,10.5,20,30,40,1,-1,-1,-1\n2,1,11.5,20,30,40,1,-1,-1,-1\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "2,1.0,11.5,20,30,40\r\n\r\n1.000e+00,1.0,10.5,20,30,40,0.9\r\n",
        "frame, id, x, y, w, h\n1, 1, 10.5, 20, 30, 40,\n2, 1, 11.5, 20, 30, 40,\n",
        "1 1 10.5 20 30 40\n2 1 11.5 20 30 40",
        "1;1;10,5;20;30;40\n;;;;;\n2;1;11,5;20;30;40",
        CLEAN + "3,1,0,0,0,40\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_trackers_write_them(text, encoding):
    states, warnings = parse_mot(text.encode(encoding))
    assert write_mot(make_report("a", states).states.as_tracks()).decode() == CLEAN
    assert bool(warnings) == ("frame" in text or "3,1" in text)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3,1,5,5,5", "line 3 has 5 columns"),
        ("3,1,5,nan,5,5", "'top': line 3"),
        ("3.5,1,5,5,5,5", "'frame': line 3"),
        ("3,-1,5,5,5,5", "detections"),
    ],
)
def test_bad_rows_are_named(row, message):
    with pytest.raises(InputError, match=message):
        parse_mot((CLEAN + row).encode())
