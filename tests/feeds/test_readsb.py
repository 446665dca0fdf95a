import json
import math

import pytest

from tests.support.codecs import decoder_of, events_in, only
from tests.support.splitting import calls_to_split, check_fuzzed, peak_bytes
from trackmean_client.feeds.events import Notice, Scan, Sighting, Skipped
from trackmean_client.feeds.readsb import READING, splitter

NOW = 1_760_000_000.0
BARE = {"hex": "4ca1b2", "lat": 51.5, "lon": -0.25, "seen_pos": 2.5}
NEW = {"alt_baro": 9000, "alt_geom": 10000, "gs": 360, "track": 90, "geom_rate": -600}
OLD = {"altitude": 10000, "speed": 360, "track": 90, "vert_rate": -600}
NAMED = {"flight": "EIN12   ", "squawk": "0421", "category": "A3"}


def poll(*aircraft, now=NOW, key="aircraft", indent=None):
    return json.dumps({"now": now, key: [BARE | each for each in aircraft]}, indent=indent).encode()


def read(*chunks, flags=(), arrival=None):
    return events_in(READING, decoder_of(READING, *flags), *chunks, arrival=arrival)


def seen(*chunks, **given):
    return only(Sighting, read(*chunks, **given))


@pytest.mark.parametrize(("fields", "is_barometric"), [(NEW, False), (OLD, True)])
def test_new_and_old_names(fields, is_barometric):
    state, scan = read(poll(fields | NAMED))
    assert state[:4] == ("adsb", "4ca1b2", NOW - 2.5, (-0.25, 51.5, 3048))
    assert state.velocity == pytest.approx((185.2, 0, -3.048))
    assert state.identity == {"icao": "4ca1b2"}
    assert state.attributes == {"callsign": "EIN12", "squawk": "0421", "class": "aircraft"}
    assert state.is_barometric == is_barometric
    assert scan == Scan("adsb", NOW)


@pytest.mark.parametrize("name", ["alt_baro", "altitude"])
def test_on_the_ground(name):
    moving = {"gs": 36, "true_heading": 180, "baro_rate": 0}
    [state] = seen(poll({name: "ground", "alt_geom": 200, "category": "C2"} | moving))
    assert state[3:5] == ((-0.25, 51.5), (0, -18.52))
    assert state.attributes == {"class": "vehicle"}
    [state] = seen(poll({name: 0, "category": "A0"} | moving))
    assert (state.position[2], state.velocity, state.attributes) == (0, None, None)


def test_other_shapes_of_document():
    expected = seen(poll({}))
    assert seen(poll({}, now=int(NOW * 1000), key="ac")) == expected
    assert read(json.dumps({"now": NOW} | BARE).encode()) == expected
    assert seen(json.dumps([BARE]).encode(), arrival=NOW) == expected
    assert read(b'{"ac": null, "now": 5}') == [Scan("adsb", 5)]
    assert seen(poll({"hex": "~4CA1B2"}))[0].identity == {"icao": "~4ca1b2"}


@pytest.mark.parametrize(
    ("polls", "count"),
    [
        ([(NOW, {}), (NOW + 1, {"seen_pos": 3.4}), (NOW + 2.1, {"seen_pos": 4.7})], 1),
        ([(100, {"seen_pos": 2}), (101, {"seen_pos": 2}), (103, {"seen_pos": 0})], 2),
        ([(NOW, {}), (NOW + 1, {})], 2),
        ([(NOW, {}), (NOW + 0.2, {"lat": 51.5001})], 2),
        ([(NOW, {"seen_pos": None}), (NOW + 9, {"seen_pos": None, "seen": 1})], 1),
    ],
)
def test_a_repeated_position_is_no_new_state(polls, count):
    assert len(seen(*(poll(fields, now=now) for now, fields in polls))) == count


def test_a_file_that_is_no_longer_written_says_nothing():
    events = read(poll({}), poll({}), flags=["--clock", "arrival"], arrival=NOW + 500)
    assert [type(each) for each in events] == [Sighting, Scan, Skipped]
    assert [each.time for each in events[:2]] == [NOW + 497.5, NOW + 500]


def test_a_clock_that_is_off_is_kept_and_named():
    events = read(poll({}), poll(now=NOW + 1), arrival=NOW + 500)
    assert only(Sighting, events)[0].time == NOW - 2.5
    assert ["--clock arrival" in each.text for each in only(Notice, events)] == [True]


@pytest.mark.parametrize(
    ("data", "reason", "is_fault"),
    [
        (poll({"lat": None, "lon": None, "lastPosition": BARE, "rr_lat": 5}), "no position", False),
        (poll({"lat": 0, "lon": 0}), "no position", False),
        (poll({"lat": True}), "unreadable position", True),
        (poll({"lat": 91}), "position out of range", True),
        (poll({"hex": "4ca1bx"}), "unreadable address", True),
        (poll({"seen_pos": "2"}), "unreadable time", True),
        (poll({}, now=math.nan), "no time", True),
        (b'{"version": "3", "lat": 51.5, "lon": 1}', "not an aircraft.json", True),
        (b'{"now": 1, "aircraft": [7]}', "not an aircraft", True),
        (b'{"now": 1, "aircraft": ' + b"[" * 100_000 + b"}", "damaged JSON", True),
        (b"<html>Not found</html>", "not JSON", True),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_skipped(data, reason, is_fault):
    [skipped] = only(Skipped, read(data))
    assert (skipped.reason, skipped.is_fault) == (reason, is_fault)


def test_any_json_in_any_field_spares_the_other_aircraft():
    values = None, True, -1, 10**400, math.inf, math.nan, "", "\ud800\n" * 300, [[]], {"a": {}}
    for value in values:
        for name in [*BARE, *NEW, *OLD, *NAMED, "seen", "baro_rate", "true_heading"]:
            for fields in NEW, OLD:
                data = poll(fields | NAMED | {name: value}, {"hex": "abcdef"})
                assert seen(data)[-1].track == "abcdef"
        for name in "now", "aircraft", "ac", "hex":
            assert read(json.dumps({"now": NOW, "aircraft": [BARE], name: value}).encode())


ONE, TWO = poll({"flight": '}"{"now"\\'}), poll({}, now=NOW + 5, indent=1)


@pytest.mark.parametrize(
    "data", [ONE + TWO, b"\xef\xbb\xbf" + ONE + b"\r\n" + TWO, b"[" + ONE + b",\n" + TWO + b"]"]
)
def test_many_documents_byte_by_byte(data):
    cutter = READING.splitter()
    assert [m for at in range(len(data)) for m in cutter.split(data[at : at + 1])] == [ONE, TWO]


@pytest.mark.parametrize("between", [b"", b"\n"])
def test_a_document_cut_anywhere_spares_the_next(between):
    for end in range(1, len(ONE)):
        cut, sound = READING.splitter().split(ONE[:end] + between + TWO)
        assert (cut.reason, sound) == ("a message cut short", TWO)


@pytest.mark.parametrize("start", [b'{"a": "', b'{"a": [', b"x"])
def test_memory_is_bounded(start, monkeypatch):
    monkeypatch.setattr(splitter, "_LONGEST", 2**18)
    cutter = READING.splitter()
    peak, said = peak_bytes(cutter, start, b"1" * 2**16, 40)
    assert peak < 2**20
    assert [each.is_fault for each in said] == [True]
    assert cutter.split(ONE) == [ONE]


@pytest.mark.parametrize("piece", [b"{", b'"', b'"\\', b"{}"])
def test_work_grows_with_the_length(piece):
    short, long = (calls_to_split(READING.splitter(), [b"{", *[piece] * n]) for n in (200, 2000))
    assert long < 12 * short


def test_fuzzing():
    samples = [ONE + TWO, poll(NEW | NAMED, OLD), json.dumps({"now": NOW} | BARE).encode() + b"\n"]
    assert {Sighting, Skipped} <= check_fuzzed(READING, samples, 1500)
