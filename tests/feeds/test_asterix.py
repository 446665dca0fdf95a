import pytest

from tests.support.asterix import adsb, block, old_adsb, radar, surface, system
from tests.support.codecs import decoder_of, events_in, only
from tests.support.fuzzing import damaged
from trackmean_client import ClientError
from trackmean_client.feeds.asterix import READING
from trackmean_client.feeds.events import Located, Notice, Scan, Sighting, Skipped

DATE = 20_000 * 86_400.0
TRE = {"170": (0, 0b1000000)}


def read(*blocks, flags=(), arrival=None):
    return events_in(READING, decoder_of(READING, *flags, date=DATE), *blocks, arrival=arrival)


def sightings(*blocks, **keywords):
    return only(Sighting, read(*blocks, **keywords))


def tracks(*blocks):
    return [each.track for each in sightings(*blocks)]


def by_hand(category, text):
    body = bytes.fromhex(text)
    return bytes([category, 0, len(body) + 3]) + body


def test_cat048_from_bytes_worked_out_by_hand():
    # 3600 s; 16 NM at 90 degrees; code 1234; FL 100; track 9; 1/16 NM/s due south.
    [seen] = read(by_hand(48, "fd14 19c9 070800 a0 10004000 029c 0190 0009 04008000"))
    assert seen[:3] == ("cat048-25-201", "9", DATE + 3600)
    assert seen.position == pytest.approx((29_632, 0, 3048))
    assert seen.velocity == pytest.approx((0, -115.75))
    assert (seen.frame, seen.is_barometric, seen.attributes) == ("slant", True, {"squawk": "1234"})


def test_cat062_from_bytes_worked_out_by_hand():
    # 45 N, 90 W; 100 and -1 m/s; 1000 ft; deviations of 10 m and 4 m, a root of -3 m, and 25 ft.
    items = "0102 000080 00800000ff000000 0190fffc 0007 00 00a0 d0 00140008 fffa 04"
    [seen] = read(by_hand(62, "9b0d1104" + items))
    assert seen[:5] == ("cat062-1-2", "7", DATE + 1, (-90, 45, 304.8), (100, -1))
    assert seen.covariance == [[100, -9, 0], [-9, 16, 0], [0, 0, pytest.approx(7.62**2)]]
    assert not seen.is_barometric


def test_cat010_from_bytes_worked_out_by_hand():
    # 45 N, 22.5 E; deviations of 2 m and 3 m, and a covariance of -1 square metre.
    [seen] = read(by_hand(10, "d9210180 0007 01 000100 2000000010000000 0004 080cfffc"))
    assert seen[:4] == ("cat010-0-7", "4", DATE + 2, (22.5, 45))
    assert (seen.frame, seen.covariance) == ("wgs84", [[4, -1], [-1, 9]])


def test_cat021_from_bytes_worked_out_by_hand():
    # 45 N and 45 W in I021/130; 22.5 N and 45 W in the finer I021/131.
    [coarse] = read(by_hand(21, "cd10 0001 00 000080 200000e00000 abcdef"))
    [fine] = read(by_hand(21, "cb10 0001 00 000080 08000000f0000000 abcdef"))
    assert (coarse.position, fine.position) == ((-45, 45), (-45, 22.5))
    assert (fine.track, fine.identity) == ("abcdef", {"icao": "abcdef"})


def test_other_sources_of_a_position():
    polar = surface(at=None, more={"040": (100.0, 180.0)})
    plane = system(more={"105": None, "100": (1500.0, -20.5)})
    corrected = radar(more={"040": None, "042": (1.0, -2.0), "170": (0, 0b0001000)})
    found = [(each.frame, each.position) for each in read(polar, plane, corrected)]
    assert found == [("ground", at) for at in [(0, -100), (1500, -20.5), (1852, -3704)]]


def test_a_range_beyond_256_miles_comes_from_the_expansion_field():
    far = {"020": (0b1010000, 0b0100000), "040": (0xFFFF, 0)}
    [seen] = read(radar(more=far | {"RE": b"\x08\x01\x2c\x00"}))
    assert seen.position == (0, 300 * 1852)
    assert not sightings(radar(more=far))


@pytest.mark.parametrize(
    ("data", "height"),
    [
        (adsb(more={"140": 1000.0, "145": 20.0}), [304.8]),
        (adsb(more={"140": 0x7FFF, "145": 20.0}), [609.6]),
        (adsb(more={"145": 20.0, "040": (0, 0b0100000)}), []),
        (radar(more={"090": 0x3FFC}), [-30.48]),
        (radar(more={"090": (0, 1, 100.0)}), []),
        (radar(more={"090": (0, 0, 20.0), "110": (0, -9000.0)}), [609.6]),
        (surface(more={"090": (0, 0, 1.0), "020": (0b0010010,)}), []),
        (system(more={"130": 1000.0, "136": 20.0, "080": (6 << 1,)}), [609.6]),
    ],
)
def test_heights(data, height):
    assert list(read(data)[0].position[2:]) == pytest.approx(height)


def test_placeholders_are_no_positions():
    events = read(adsb(more={"130": (0, 0)}), radar(more={"040": (0, 0)}), surface(at=None))
    assert {each[::2] for each in events} == {("a record without a position", False)}


def test_a_description_is_kept_while_the_track_and_its_address_last():
    said = {"220": 0xABC, "245": (0, 0, "VLG12"), "020": (0, 1)}
    first, second, third = read(surface(more=said), surface(101.0), surface(102.0, more={"220": 9}))
    assert first.identity == {"icao": "000abc"}
    assert first.attributes == {"callsign": "VLG12", "class": "aircraft"}
    assert second.attributes is first.attributes
    assert (third.identity, third.attributes) == ({"icao": "000009"}, None)


def test_kinds_of_address():
    anonymous, vehicle = adsb(more={"040": (3 << 4,)}), adsb(more={"040": (2 << 4,)})
    shared = adsb(more={"040": (1 << 4,), "161": 12})
    assert [(each.track, each.identity) for each in read(anonymous, vehicle, shared)] == [
        ("~4b1908", {"icao": "~4b1908"}),
        ("4b1908", {"icao": "4b1908"}),
        ("12", None),
    ]


def test_plots_go_by_address_or_are_counted():
    assert tracks(radar(number=None, more={"220": 0xABCDEF})) == ["abcdef"]
    assert read(radar(number=None))[0].reason == "a plot with no track number or address"


def test_a_number_that_ended_is_a_new_track_even_if_all_comes_twice():
    once = [radar(100.0), radar(104.0, more=TRE | {"040": None}), radar(108.0), radar(112.0)]
    late_copies = [once[place] for place in (0, 1, 0, 2, 1, 3, 2, 3)]
    assert tracks(*once) == tracks(*late_copies) == ["5", "5.2", "5.2"]


def test_cat062_begins_anew_after_an_end_or_at_a_beginning():
    end, begin = {"080": (0, 0b0100000)}, {"080": (0, 0b0010000)}
    assert tracks(system(1.0), system(2.0, more=end), system(3.0)) == ["5", "5", "5.2"]
    lost_end = system(1.0), system(60.0, more=begin), system(60.0, more=begin), system(64.0)
    assert tracks(*lost_end) == ["5", "5.2", "5.2"]


def test_midnight_and_dates():
    late, early = radar(86_399.0), radar(1.0)
    assert [each.time - DATE for each in read(late, early)] == [86_399, 86_401]
    assert [each.time - DATE for each in read(late, early, arrival=DATE)] == [-1, 1]
    with pytest.raises(ClientError, match="--date"):
        decoder_of(READING).decode(early, None)


@pytest.mark.parametrize(
    ("doubt", "data"),
    [
        ("coasted", system(more={"080": (0, 0, 0, 0b1000000)})),
        ("coasted", radar(more={"020": (0,)})),
        ("coasted", surface(more={"170": (0b0011000,)})),
        ("tentative", system(more={"080": (1,)})),
        ("simulated", adsb(more={"040": (0, 0b0010000)})),
        ("test", radar(more={"020": (0b1010000, 0b1000000)})),
        ("ghost", surface(more={"170": (0, 0, 0b1000000)})),
        ("suspect", adsb(more={"040": (0, 0, 1)})),
    ],
)
def test_flagged_states_are_skipped_unless_kept(doubt, data):
    [skipped] = read(data)
    assert not skipped.is_fault
    assert f"--keep {doubt}" in skipped.detail
    assert sightings(data, flags=["--keep", f"{doubt},{doubt}"])


def test_a_field_monitor_is_shown_as_a_beacon_unless_it_is_skipped():
    data = surface(more={"020": (0, 0b0010000)})
    assert [each.attributes for each in sightings(data)] == [{"class": "beacon"}]
    assert not sightings(data, flags=["--skip-fixed"])


def test_flags_that_may_hide_something_real_are_told_once():
    tentative = {"080": (1,)}
    everything = [system(1.0, number, tentative) for number in range(60)]
    [notice] = only(Notice, read(*everything))
    assert "--keep tentative" in notice.text
    lasting = [system(0.0, 1), *(system(20.0 * step, 2, tentative) for step in range(9))]
    assert len(only(Notice, read(*lasting))) == 1
    assert not only(Notice, read(*lasting[:4]))


def test_a_radar_scans_and_says_where_it_is_under_the_name_of_its_tracks():
    north = block(34, {"000": 1, "030": 99.0, "120": (780.0, 45.0, -22.5)})
    located, scan, seen = read(north, radar())
    assert isinstance(located, Located)
    assert (located.site.longitude, located.site.latitude, located.site.height) == (-22.5, 45, 780)
    assert scan == Scan(seen.sensor, DATE + 99) == Scan(located.sensor, DATE + 99)


@pytest.mark.parametrize(
    ("category", "clock", "down", "up", "target"),
    [
        (34, "030", {"050": {"COM": 0x80}}, {"050": {"COM": 0}}, radar()),
        (10, "140", {"550": 0x80}, {"550": 0x40}, surface()),
        (65, "030", {"040": 0x80}, {"040": 0}, system()),
        (23, "070", {"100": (0x40,)}, {"100": (0,)}, adsb()),
    ],
)
def test_a_sensor_out_of_service_gives_no_scans(category, clock, down, up, target):
    states = enumerate([{}, down, {}, up, {}])
    blocks = [block(category, {"000": 2, clock: float(time)} | state) for time, state in states]
    seen, *events = read(target, *blocks)
    assert only(Scan, events) == [Scan(seen.sensor, DATE + time) for time in (0, 3, 4)]
    assert len(only(Notice, events)) == 1


def test_no_scan_for_a_sensor_whose_targets_do_not_get_through():
    sector = block(34, {"000": 2, "030": 99.0})
    assert not only(Scan, read(radar(number=None), sector))
    assert not only(Scan, read(radar(100_000.0), sector))
    assert not only(Scan, read(block(65, {"000": 1, "030": 99.0})))


@pytest.mark.parametrize("choice", ["0.23", "21=0.23", "CAT021=0.23", "cat021-0-7=0.23"])
def test_choosing_an_edition(choice):
    [seen] = read(old_adsb(), flags=["--edition", "62=1.18", "--edition", choice])
    assert seen.position == pytest.approx((2, 41, 10_668), abs=1e-4)


def test_an_edition_for_one_sensor_leaves_the_others():
    both = old_adsb(more={"010": (0, 9)}), adsb()
    assert len(sightings(*both, flags=["--edition", "cat021-0-9=0.23"])) == 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--edition", "1.27"], "34=1.27 or 48=1.27"),
        (["--edition", "9.9"], "no category"),
        (["--edition", "21=1.0"], "it has 0.23"),
        (["--edition", "20=1.9"], "not read"),
        (["--edition", "new"], "form"),
        (["--keep", "all"], "coasted"),
    ],
)
def test_bad_flags(flags, words):
    with pytest.raises(ClientError, match=words):
        decoder_of(READING, *flags)


@pytest.mark.parametrize("edition", ["0.23", "0.26"])
def test_a_wrong_edition_is_named(edition):
    [skipped] = read(old_adsb(edition=edition))
    assert "wrong edition" in skipped.detail
    assert f"--edition 21={edition}" in skipped.detail


@pytest.mark.parametrize(
    "wrong", [{"105": (4330.0, 2.0)}, {"070": 90_000.0}, {"136": 1591.0}, {"185": (8000.0, 0.0)}]
)
def test_a_feed_that_mostly_fails_is_not_believed_until_it_mends(wrong):
    bad = system(more=wrong)
    assert not sightings(*[each for time in range(9) for each in (bad, bad, system(float(time)))])
    assert sightings(*[bad] * 50, *(system(float(time)) for time in range(21)))


def test_a_sound_feed_loses_only_what_is_damaged():
    sound = [system(float(time)) for time in range(12)]
    records = system(20.0, 1, {"136": 1591.0})[3:] + system(20.0, 2)[3:]
    events = read(*sound, by_hand(62, records.hex()), by_hand(62, "ffffff"), system(21.0))
    assert len(only(Sighting, events)) == 14
    assert all("damaged" in each.detail for each in only(Skipped, events))


def test_damaged_blocks():
    described = {"220": 7, "245": (0, 0, "A"), "202": (9, 9), "500": (8, 8, 900)}
    samples = [
        surface(more=described),
        radar(more={"200": (99, 99), "090": 400}),
        system(more={"500": {"APW": (9, 9)}, "130": 99, "185": (9, 9), "390": {"CS": "AB1"}}),
        adsb(more={"160": (0, 99, 99), "170": "AB1", "157": (0, 9)}),
        block(34, {"000": 1, "030": 9.0, "120": (7.0, 45.0, 2.0)}),
    ]
    decoder, events = decoder_of(READING, date=DATE), []
    for data in damaged(samples, 1200):
        events += events_in(READING, decoder, data[:300], samples[len(data) % 5])
    assert len(only(Sighting, events)) > 20
    assert len({each.reason for each in only(Skipped, events)}) < 20
