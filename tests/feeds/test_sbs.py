from argparse import ArgumentError
from datetime import UTC, datetime

import pytest

from tests.support.codecs import decoder_of, events_in, only
from tests.support.splitting import check_fuzzed
from trackmean_client.feeds.events import Notice, Sighting, Skipped
from trackmean_client.feeds.offsets import RECORDING, WRONG_CLOCK
from trackmean_client.feeds.sbs import READING, decoder

NOW, HOUR, YEAR = 1_760_000_000.0, 3600, 365 * 86_400
COLUMNS = [
    "callsign",
    "feet",
    "knots",
    "course",
    "lat",
    "lon",
    "climb",
    "squawk",
    "alert",
    "emergency",
    "ident",
    "ground",
]


def line(kind=3, time=NOW, address="4CA1B2", **fields):
    stamp = ","
    if time is not None:
        stamp = datetime.fromtimestamp(time, UTC).strftime("%Y/%m/%d,%H:%M:%S.%f")[:-3]
    said = ",".join(str(fields.get(name, "")) for name in COLUMNS)
    return f"MSG,{kind},1,1,{address},1,{stamp},{stamp},{said}\r\n".encode()


def fix(time=NOW, **fields):
    return line(time=time, **{"lat": 51.5, "lon": -0.25} | fields)


def read(*lines, flags=(), date=None):
    return events_in(READING, decoder_of(READING, *flags, date=date), *lines)


def seen(*lines, **given):
    return only(Sighting, read(*lines, **given))


def live(stamps, *flags):
    """Times and notices, from pairs of arrival and stamp. All count from NOW."""
    reader = decoder_of(READING, *flags)
    events = [
        event
        for arrival, stamp in stamps
        for event in events_in(READING, reader, fix(NOW + stamp), arrival=NOW + arrival)
    ]
    return [each.time - NOW for each in only(Sighting, events)], only(Notice, events)


def test_a_position_takes_what_other_lines_said():
    first, second = seen(
        line(1, callsign="EIN12   "),
        line(6, squawk="421"),
        line(4, knots=360, course=90, climb="-600H"),
        line(4, address="4CA1B3", knots=100, course=0),
        fix(NOW + 1.5, feet=10000),
        fix(NOW + 2, feet="10100H", callsign="EIN12"),
    )
    assert first[:4] == ("adsb", "4ca1b2", NOW + 1.5, (-0.25, 51.5, 3048))
    assert first.velocity == pytest.approx((185.2, 0, -3.048))
    assert first.identity == {"icao": "4ca1b2"}
    assert first.attributes == {"callsign": "EIN12", "squawk": "0421"}
    assert (first.is_barometric, second.is_barometric) == (True, False)
    assert second.position[2] == pytest.approx(3078.48)
    assert second.attributes is first.attributes


def test_what_is_remembered_goes_stale():
    said = line(4, callsign="EIN12", knots=100, course=0, feet=1000)
    states = seen(said, *(fix(NOW + after) for after in (5, 6, 11, 2 * HOUR)))
    assert [bool(each.velocity) for each in states] == [True, False, False, False]
    assert [len(each.position) for each in states] == [3, 3, 2, 2]
    assert [bool(each.attributes) for each in states] == [True, True, True, False]


@pytest.mark.parametrize("ground", [{"ground": -1}, {"ground": 1}, {"kind": 2}])
def test_no_height_on_the_ground(ground):
    [state] = seen(line(5, feet=300), fix(feet=300, knots=0, climb=64, **ground))
    assert state[3:5] == ((-0.25, 51.5), (0, 0))
    assert not state.is_barometric


def test_placeholders_say_nothing():
    [state] = seen(
        line(5, address="000000", feet=0, callsign="????????", squawk="0"),
        fix(address="000000", callsign="00000000", squawk="0000", knots=100),
    )
    assert state == Sighting("adsb", "000000", NOW, (-0.25, 51.5))


def test_multilateration_and_other_addresses():
    [state] = seen(fix(address="~4CA1B2", lon=0).replace(b"MSG", b"MLAT")[:-2] + b",4,,120")
    assert (state.track, state.identity) == ("~4ca1b2", {"icao": "~4ca1b2"})


@pytest.mark.parametrize(
    ("data", "reason", "is_fault"),
    [
        (line(8), "no position", False),
        (fix(lat=0, lon="0.0"), "no position", False),
        (b"STA,,5,179,4CA1B2,10103,2025/10/09,08:00:00.000,,,RM", "a status line", False),
        (b"*8D4CA1B2;", "not an SBS line", True),
        (fix().partition(b"25,,")[0], "a line cut short", True),
        (fix()[:70] + fix(), "two lines run together", True),
        (fix(lat="51,5", lon="0,25"), "too many fields", True),
        (fix(address="4CA1B"), "unreadable address", True),
        (fix(lon=""), "unreadable position", True),
        (fix(lat="nan"), "position out of range", True),
        (fix(lon=181), "position out of range", True),
        (fix().replace(b"/10/", b"/13/"), "unreadable time", True),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_skipped(data, reason, is_fault):
    assert [(each.reason, each.is_fault) for each in only(Skipped, read(data))] == [
        (reason, is_fault)
    ]


def test_the_table_of_aircraft_is_bounded(monkeypatch):
    monkeypatch.setattr(decoder, "MOST_AIRCRAFT", 3)
    others = [line(8, address=f"A0000{number}") for number in range(3)]
    assert seen(line(1, callsign="EIN12"), *others, fix())[0].attributes is None


@pytest.mark.parametrize(("zone", "ahead"), [("UTC-05:30", -5.5), ("+2", 2), ("Asia/Tokyo", 9)])
def test_the_zone_of_a_recording(zone, ahead):
    assert [each.time for each in read(fix(NOW + ahead * HOUR), flags=["--zone", zone])] == [NOW]


def test_a_zone_that_is_assumed_or_unknown_is_named():
    [notice] = only(Notice, read(fix(), fix(NOW + 1)))
    assert "--zone" in notice.text
    with pytest.raises(ArgumentError, match="Europe/Madrid"):
        decoder_of(READING, "--zone", "Mars/Gale")


def test_a_recording_runs_through_the_hour_that_repeats():
    change = datetime(2025, 10, 26, 1, tzinfo=UTC).timestamp()
    times = [change + 600 * step for step in range(-24, 9)]
    lines = [fix(time + (2 if time < change else 1) * HOUR) for time in times]
    assert [each.time for each in seen(*lines, flags=["--zone", "Europe/Madrid"])] == times


@pytest.mark.parametrize("date", [None, NOW])
def test_times_are_made_up_for_a_recording_with_none(date):
    events = read(*[fix(None), line(8, None)] * 3, date=date)
    times = [each.time - (date or 0) for each in only(Sighting, events)]
    assert times == pytest.approx([0, 0.02, 0.04], abs=1e-6)
    assert ["made up" in each.text for each in only(Notice, events)] == [True]


def test_live_lines_without_a_readable_time_take_their_arrival():
    lines = fix(None), fix().replace(b"/10/", b"/13/")
    assert [e.time for e in events_in(READING, decoder_of(READING), *lines, arrival=9)] == [9, 9]


@pytest.mark.parametrize("zone", [0, 5.75, -8, 14])
def test_a_live_zone_is_taken_off_and_may_change(zone):
    stamps = [(at, at - 1 + HOUR * (zone - (at > 1))) for at in range(4)]
    assert live(stamps) == ([-1, 0, 1, 2], [])


def test_a_wrong_clock_gives_way_to_arrival():
    assert live([(at, at + 200) for at in range(9)]) == ([*range(9)], [WRONG_CLOCK])
    assert live([(0, 0), (1, -YEAR), (2, 1.5)])[0] == [0, 1, 1.5]
    assert live([(0, 0), *((at, at - 40) for at in range(1, 9))])[0][-2:] == [7, 8]
    assert live([(at, at + 11 - at % 2 * 2) for at in range(0, 70, 7)])[0] == [*range(0, 70, 7)]


@pytest.mark.parametrize("stamp", [0, -YEAR])
def test_a_stopped_clock_gives_way_to_arrival(stamp):
    assert live([(at, stamp) for at in range(40)])[0][-10:] == [*range(30, 40)]


def test_a_backlog_keeps_its_times():
    stamps = [(0, 0), *((1000, at) for at in range(5, 1001, 5)), (1002, 1001)]
    assert live(stamps) == ([stamp for _, stamp in stamps], [])


@pytest.mark.parametrize("speed", [1, 100])
def test_a_recording_over_a_socket_keeps_its_times(speed):
    stamps = [(at / speed, at - YEAR) for at in range(0, 2000, 5)]
    times, notices = live(stamps)
    assert times == [stamp for _, stamp in stamps]
    assert RECORDING in notices


def test_the_flag_decides():
    assert live([(0, -YEAR)], "--clock", "arrival")[0] == [0]
    assert live([(0, 200)], "--clock", "feed")[0] == [200]


def test_fuzzing():
    samples = [line(4, knots=360, course=90, climb=64) + fix(feet="100H"), fix(None, callsign="A")]
    assert {Sighting, Skipped} <= check_fuzzed(READING, samples, 2000)
