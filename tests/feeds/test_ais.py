import json
import os
import random
import shutil
import subprocess

import pytest

from tests.support.codecs import decoder_of, events_in, only
from tests.support.nmea import (
    MMSI,
    NOON,
    faults,
    head,
    heard,
    letters,
    live,
    payload,
    place,
    position,
    recorded,
    seen,
    sentence,
    station,
    tags,
    times,
    vdm,
    voyage,
)
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.nmea import READING


@pytest.mark.parametrize("kind", [1, 2, 3, 18])
def test_a_position_report_is_a_sighting(kind):
    [ship] = heard([position(kind=kind, at=(-70.5, -33.25))])
    assert ship[:5] == ("ais", str(MMSI), NOON, (-70.5, -33.25), (5.144, 0))
    assert (ship.identity, ship.attributes) == ({"mmsi": str(MMSI)}, {"class": "vessel"})


@pytest.mark.parametrize(
    ("speed", "course", "velocity"),
    [
        (102.3, 90, None),
        (5, 360, None),
        (5, 409.5, None),
        (0, 360, (0, 0)),
        (102.2, 0, (0, 52.576)),
    ],
)
def test_a_motion_that_is_not_available_gives_no_velocity(speed, course, velocity):
    assert heard([position(speed=speed, course=course)])[0].velocity == velocity


@pytest.mark.parametrize(
    ("at", "is_fault"),
    [((181, 91), False), ((181, 4), False), ((4, 91), False), ((0, 0), False), ((200, 4), True)],
)
def test_a_position_that_is_none_is_counted(at, is_fault):
    [skipped] = heard([position(at=at)])
    assert skipped.is_fault == is_fault


@pytest.mark.parametrize(
    ("second", "time"), [(58, -2), (25, -35), (3, 3), (15, 0), (60, 0), (61, 0), (63, 0)]
)
def test_the_second_is_placed_by_arrival(second, time):
    assert times(heard([position(second)])) == [time]


def test_a_stuck_second_does_not_overwrite_states():
    lines = [(after, position(0, at=(2.1 + after / 1e4, 41.3))) for after in (0, 10, 20, 30)]
    assert times(live([*lines, (31, lines[-1][1])])) == [0, 10, 20, 30, 30]


def test_names_come_from_each_kind_of_static_report():
    size = (5, 9), (7, 9), (2, 6), (2, 6)
    extended = [(0, 4), *letters("GAVINA", 20), (36, 8), *size, (0, 11)]
    lines = [
        vdm(voyage("MAR BLAU@XY")),
        vdm(payload(*head(24, 5), (0, 2), *letters("PETIT", 20))),
        vdm(payload(*head(24, 5), (1, 2), (30, 8), (0, 42), *letters("EB3", 7), *size, (0, 6))),
        position(),
        position(mmsi=5, kind=18),
        position(mmsi=6, kind=19, rest=extended),
    ]
    names = "name", "callsign", "ship_type", "length", "beam"
    assert [[each.attributes.get(name) for name in names] for each in heard(lines)] == [
        ["MAR BLAU", "EA12", "cargo", 100, 15],
        ["PETIT", "EB3", "fishing", 12, 4],
        ["GAVINA", None, "sailing", 12, 4],
    ]


def test_attributes_are_one_object_until_they_change():
    named, renamed = vdm(voyage("A")), vdm(voyage("B"))
    first, second, third = heard([named, position(), named, position(1), renamed, position(2)])
    assert first.attributes is second.attributes
    assert (first.attributes["name"], third.attributes["name"]) == ("A", "B")


@pytest.mark.parametrize("mmsi", [0, 123456789, 1193046, 2**30 - 1])
def test_a_placeholder_has_a_track_but_no_identity_or_name(mmsi):
    [ship] = heard([vdm(voyage("ANY", mmsi)), position(mmsi=mmsi)])
    assert (ship.track, ship.identity, "name" in ship.attributes) == (str(mmsi), None, False)


def test_a_distress_beacon_is_no_vessel():
    assert heard([position(mmsi=972_000_001)])[0].attributes == {"beacon": "MOB"}


def _halves(name, mmsi, sequence, channel="A"):
    text = voyage(name, mmsi)
    return [
        vdm(text[:30], f"2,1,{sequence}", channel=channel),
        vdm(text[30:], f"2,2,{sequence}", channel=channel),
    ]


def _names(lines):
    events = heard([*lines, position(mmsi=5), position(mmsi=6)])
    return [each.attributes.get("name") for each in seen(events)], len(faults(events))


@pytest.mark.parametrize("other", [(2, "A"), (1, "B")])
def test_interleaved_messages_are_joined(other):
    one, two = _halves("FIRST OF THE TWO", 5, 1), _halves("SECOND OF THE TWO", 6, *other)
    lines = [one[0], two[0], position(at=(181, 91)), one[1], two[1]]
    assert _names(lines) == (["FIRST OF THE TWO", "SECOND OF THE TWO"], 0)


def test_groups_tell_two_receivers_messages_apart():
    one, two = _halves("FIRST OF THE TWO", 5, 1), _halves("SECOND OF THE TWO", 6, 1)
    groups = "g:1-2-8", "g:1-2-9", "g:2-2-8", "g:2-2-9"
    lines = map(str.__add__, map(tags, groups), [one[0], two[0], one[1], two[1]])
    assert _names(lines) == (["FIRST OF THE TWO", "SECOND OF THE TWO"], 0)


def test_a_lost_part_costs_only_its_message():
    one, two = _halves("FIRST OF THE TWO", 5, 1), _halves("SECOND OF THE TWO", 6, 1)
    assert _names([one[0], *two]) == ([None, "SECOND OF THE TWO"], 1)
    assert _names([one[1], *two]) == ([None, "SECOND OF THE TWO"], 1)
    assert _names([one[0], *[vdm("?")] * 600, two[1]]) == ([None, None], 2)


def test_a_first_part_that_holds_the_name_is_enough():
    assert _names([vdm(voyage("ALONE", 5)[:60], "2,1,3")]) == (["ALONE", None], 1)


@pytest.mark.parametrize(("altitude", "height"), [(300, (300,)), (4095, ())])
def test_a_rescue_aircraft_has_a_height_and_whole_knots(altitude, height):
    fields = (altitude, 12), (120, 10), (0, 1), *place(2, 41), (0, 12), (0, 6), (0, 34)
    [plane] = heard([vdm(payload(*head(9, 111_224_101), *fields))])
    assert (plane.position, plane.velocity) == ((2, 41, *height), (0, 61.733))
    assert plane.attributes == {"class": "aircraft"}


def test_a_long_range_report_counts_only_without_finer_ones():
    fields = (0, 6), (-1230, 18), (24_600, 17), (63, 6), (511, 9), (0, 2)
    coarse = vdm(payload(*head(27, MMSI), *fields))
    first, fine, last = seen(live([(0, coarse), (5, position(5)), (9, coarse), (900, coarse)]))
    assert (first.position, first.velocity, first.covariance[0][0]) == ((-2.05, 41), None, 1e4)
    assert (fine.covariance, last.time) == (None, NOON + 900)


def test_stations_and_aids_are_tracks_only_on_request():
    aid = vdm(
        payload(
            *head(21, 992_241_001), (0, 5), *letters("BUOY", 20), (0, 1), *place(2, 41), (0, 53)
        )
    )
    lines = [station(NOON), aid]
    assert [each.is_fault for each in heard(lines)] == [False, False]
    kept = [each.attributes for each in heard(lines, "--keep", "aids,stations")]
    assert kept == [{"class": "station"}, {"class": "aid", "name": "BUOY"}]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (position().replace(",A,", ",B,"), "wrong checksum"),
        (position().replace(",A,", ",B,") + ",1741521600", "wrong checksum"),
        (position()[:-3], "no checksum"),
        (vdm(""), "an empty AIS payload"),
        (vdm(position().split(",")[5][:18]), "an AIS payload cut short"),
        (vdm("1" + "z" * 27), "a damaged AIS payload"),
        (vdm(payload(*head(24, 5), (3, 2), (0, 128))), "a damaged AIS payload"),
        (vdm("1", "2,3,1"), "a damaged AIS sentence"),
        ("hello", "not an NMEA sentence"),
    ],
)
def test_damage_is_counted(line, reason):
    events = heard([line])
    assert (faults(events), seen(events)) == ([reason], [])


def test_sentences_are_found_however_they_are_framed():
    line = position()
    lines = [line[:-2] + line[-2:].lower(), position(extra=",0"), line + ",x", f" {line} "]
    lines += [line + line, line[:20] + line, position(address="BSVDM"), position(address="AIVDO")]
    events = heard(lines)
    assert (len(seen(events)), faults(events)) == (9, ["a sentence cut short"])
    assert len(seen(heard([line[:-3]], "--allow-no-checksum"))) == 1


def test_other_sentences_are_no_faults():
    events = heard([sentence("SDDPT,3.5,0.5"), vdm("8000")])
    assert [each.is_fault for each in only(Skipped, events)] == [False, False]


@pytest.mark.skipif(not (shutil.which("gpsdecode") or os.getenv("CI")), reason="needs gpsdecode")
def test_gpsdecode_agrees():
    rng = random.Random(1)
    places = [(rng.uniform(-180, 180), rng.uniform(-90, 90)) for _ in range(40)]
    lines = [position(0, rng.randrange(10**9), at, kind=rng.choice([1, 3, 18])) for at in places]
    told = subprocess.check_output(["gpsdecode"], input="\n".join(lines) + "\n", text=True)
    for ours, theirs in zip(heard(lines), map(json.loads, told.splitlines()), strict=True):
        assert ours.track == str(theirs["mmsi"])
        assert ours.position == pytest.approx((theirs["lon"], theirs["lat"]), abs=1.1e-6)


def test_a_log_saved_as_utf_16_is_read():
    data = f"{position()}\r\n{position(1)}\r\n".encode("utf-16")
    assert times(events_in(READING, decoder_of(READING), data, arrival=NOON)) == [0, 1]


def test_a_recording_keeps_even_a_copy():
    assert times(recorded([station(NOON), position(), position()])) == [0, 0.001]
