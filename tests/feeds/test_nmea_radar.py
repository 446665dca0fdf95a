from argparse import ArgumentError

import pytest
from pyproj import Geod

from tests.support.codecs import decoder_of
from tests.support.nmea import (
    NOON,
    faults,
    gga,
    heard,
    live,
    position,
    recorded,
    rmc,
    seen,
    sentence,
    tll,
    ttm,
)
from trackmean_client.feeds.nmea import READING

TRANSPONDER = position(at=(2, 41), speed=0, address="AIVDO", heading=80)


def _from_own_ship(bearing, metres):
    return pytest.approx(Geod(ellps="WGS84").fwd(2, 41, bearing, metres)[:2], abs=2e-6)


def _tracks(lines, *flags):
    return [each.track for each in seen(live([(3 * at, x) for at, x in enumerate(lines)], *flags))]


@pytest.mark.parametrize(("unit", "metres"), [("N", 1852), ("K", 1e3), ("S", 1609.344), ("", 1852)])
def test_without_an_own_ship_a_target_is_measured_from_the_site(unit, metres):
    [target] = heard([ttm(unit=unit, name="TGT 07")])
    assert (target.sensor, target.track, target.frame) == ("radar", "7", "ground")
    assert target.position == pytest.approx((metres, 0))
    assert target.velocity == pytest.approx((0, metres / 360), abs=1e-3)
    assert target.attributes == {"label": "TGT 07"}


def test_fields_may_be_blank_padded_or_absent():
    lines = [
        sentence("RATTM,   3,0.500000,180.0,, , ,T, , ,N,ARPA   3,T, "),
        sentence("RATTM,4,1,0"),
    ]
    first, second = heard(lines)
    assert (first.track, first.velocity, second.track) == ("3", None, "4")
    assert first.position == pytest.approx((0, -926))


@pytest.mark.parametrize(
    "fix",
    [
        rmc(NOON),
        gga(NOON),
        sentence("GNGLL,4100.0,N,00200.0,E"),
        sentence("GNGNS,120000,4100.0,N,00200.0,E,AN,09"),
        TRANSPONDER,
    ],
)
def test_an_own_position_places_the_target(fix):
    target = heard([fix, ttm(where="12,40,T")])[-1]
    assert (target.frame, target.position) == ("wgs84", _from_own_ship(40, 12 * 1852))
    early = seen(recorded([ttm(where="12,40,T"), fix]))[0]
    assert early.position == target.position


@pytest.mark.parametrize(
    "line",
    [
        rmc(NOON, status="V"),
        sentence("GPGGA,120000,4100.0,N,00200.0,E,0"),
        sentence("GPGLL,4100.0,N,00200.0,E,120000,V"),
        sentence("GPGLL,0000.0,N,00000.0,E,120000,A"),
        sentence("PGRMC,120000,A,4100.0,N,00200.0,E"),
    ],
)
def test_what_is_no_fix_places_nothing(line):
    assert heard([line, ttm()])[-1].frame == "ground"


def test_another_transponder_does_not_move_the_radar():
    stranger = position(mmsi=5, at=(9, 9), address="AIVDO")
    for own in (TRANSPONDER, rmc(NOON)):
        assert heard([own, stranger, ttm()])[-1].position == _from_own_ship(90, 1852)


def test_the_own_position_is_carried_on_and_then_goes_stale():
    events = live([(0, rmc(NOON, "18,90")), (20, ttm()), (60, ttm())])
    assert [each.position for each in seen(events)] == [_from_own_ship(90, 1852 * 1.1)]
    assert faults(events) == ["a TTM without a fresh own position"]
    assert len(faults(live([(0, TRANSPONDER), (170, ttm()), (400, ttm())]))) == 1


@pytest.mark.parametrize(
    ("lines", "flags"),
    [
        ([sentence("HEHDT,80.0,T")], []),
        ([sentence("HETHS,80.0,A"), sentence("HETHS,10.0,V")], []),
        ([sentence("HCHDG,81.0,2.0,E,3.0,W")], []),
        ([rmc(NOON, variation="5.0,E"), sentence("HCHDG,75.0,,,,")], []),
        ([sentence("RAOSD,80.0,A,0,P,0,P,,,N")], []),
        ([sentence("HEHDT,80.0,T"), sentence("HCHDG,60.0,,,0,E")], []),
        ([TRANSPONDER], []),
        ([], ["--heading", "80"]),
    ],
)
def test_a_relative_bearing_is_turned_by_the_heading(lines, flags):
    target = heard([gga(NOON), *lines, ttm(where="1,300,R")], *flags)[-1]
    assert target.position == _from_own_ship(20, 1852)


@pytest.mark.parametrize("line", [(-60, "HEHDT,80,T"), (0, "HCHDG,80,,,,"), (0, "HEHDT,,T")])
def test_a_relative_bearing_is_not_guessed(line):
    events = live([(line[0], sentence(line[1])), (0, ttm(where="1,300,R"))])
    assert faults(events) == ["a relative bearing without a heading"]


def test_a_relative_motion_needs_the_own_motion():
    target = ttm(motion="10,180,R")
    assert heard([target])[-1].velocity is None
    for own in (rmc(NOON, "10,90"), sentence("GPVTG,90,T,,M,10,N,18.5,K,A")):
        assert heard([own, target])[-1].velocity == (5.144, -5.144)
    head_up = ttm(where="1,0,R", motion="10,180,R")
    assert heard([rmc(NOON, "10,90"), head_up], "--heading", "90")[-1].velocity == (0, 0)


@pytest.mark.parametrize(
    "line",
    [
        *(ttm(where=each) for each in (",,T", "nan,1,T", "1,999.9,T", "-1,5,T", "1,5,M", "0,0,T")),
        ttm(unit="X"),
        *(tll(where=f"{each},00200.0,E") for each in ("9100.0,N", "4170.0,N", "4100.0,", "inf,N")),
    ],
)
def test_a_target_without_a_usable_position_is_a_fault(line):
    assert faults(heard([line])) == ["a radar target without a usable position"]


def test_tll_has_hemispheres_talkers_and_escapes():
    [target] = heard([tll(where="3330.0,S,07015.0,W", talker="II", name="A^2CB")])
    assert (target.sensor, target.position) == ("radar-ii", (-70.25, -33.5))
    assert target.attributes == {"label": "A,B"}


def test_ttm_and_tll_of_one_target_are_one_track():
    lines = [(3 * turn, line) for turn in range(3) for line in (ttm("07"), tll(" 7"))]
    states = seen(live([*lines, (30, ttm("07"))]))
    assert {(each.track, each.velocity) for each in states} == {("7", (0, 5.144))}
    assert [each.frame for each in states] == ["ground", "wgs84", "wgs84", "wgs84", "ground"]


@pytest.mark.parametrize("make", [ttm, tll])
def test_a_lost_number_comes_back_as_another_track(make):
    lines = [make(status=status) for status in "QTLLQT"]
    assert _tracks(lines) == ["7", "7.2"]
    assert _tracks(lines, "--keep", "lost,acquiring") == ["7"] * 4 + ["7.2"] * 2


def test_a_loss_without_a_position_ends_the_track_and_its_label():
    events = live([(0, ttm(name="X")), (3, ttm(where=",,", status="L")), (6, ttm())])
    assert [(each.track, each.attributes) for each in seen(events)][1:] == [("7.2", None)]
    assert not faults(events)


def test_targets_without_numbers_go_by_name_or_by_place():
    assert _tracks([tll("", name="A"), tll("", name="B"), tll("", name="A")]) == [
        "name:A",
        "name:B",
        "name:A",
    ]
    places = "4106.00", "4109.00", "4106.01", "4109.01"
    tracks = _tracks([tll("", f"{each},N,00212.0,E") for each in places])
    assert tracks == ["unnamed:1", "unnamed:2"] * 2


@pytest.mark.parametrize("flag", ["--keep=all", "--heading=nan", "--heading=400", "--own-talker=X"])
def test_a_wrong_flag_is_refused(flag):
    with pytest.raises(ArgumentError, match="is no"):
        decoder_of(READING, flag)
