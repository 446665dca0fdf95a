"""What the formats share: lines, days, track numbers and batches."""

import json

import pytest

from tests.support.codecs import only
from tests.support.fuzzing import damaged, in_chunks
from trackmean_client.bridges.addresses import address_of
from trackmean_client.bridges.opening import SOURCES
from trackmean_client.errors import ClientError
from trackmean_client.feeds.batches import Batch
from trackmean_client.feeds.days import DAY, Calendar
from trackmean_client.feeds.events import OWN_OUTPUT, Scan, Sighting, Skipped
from trackmean_client.feeds.lines import Lines
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.numbering import NumberPool, TrackIds
from trackmean_client.feeds.placing import site_in
from trackmean_client.feeds.pulse import Pulse, is_sign_of_life


def lines_in(chunks):
    lines = Lines(longest=50)
    return [line for chunk in chunks for line in lines.split(chunk)] + [*lines.finish()]


def test_lines_end_in_any_way_and_an_endless_one_is_dropped():
    found = lines_in([b"\xef\xbb\xbfa\r", b"\nb\rc", b"\n\n", *[b"x" * 40] * 1000, b"\nd"])
    assert only(bytes, found) == [b"a", b"b", b"c", b"d"]
    assert len(only(Skipped, found)) == 1


def test_damaged_lines_are_the_same_however_they_arrive():
    for data in damaged([b"one\r\ntwo\nthree\r" * 3], 500):
        assert lines_in(in_chunks(data)) == lines_in([data])


def test_a_damaged_address_or_site_is_refused_or_read():
    texts = b"udp://127.0.0.1:4001", b"mqtts://me:secret@[::1]:8883/a/#", b"http://x/y", b"4N,2E,5"
    outcomes = set()
    for data in damaged(texts, 3000):
        for read in site_in, lambda text: str(address_of(text, SOURCES)):
            try:
                outcomes.add(type(read(data.decode(errors="surrogateescape"))).__name__)
            except ClientError:
                outcomes.add("refused")
            except ValueError:
                assert read is site_in
    assert outcomes == {"Site", "str", "refused"}


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("udp://127.0.0.1", "needs a host and a port"),
        ("udp://:4001", "needs a host and a port"),
        ("tcp://localhost:99999", "cannot be read"),
        ("mqtt://localhost", "needs a topic"),
        ("ftp://localhost:21", "does not go over ftp"),
    ],
)
def test_no_part_of_an_address_is_guessed(text, told):
    with pytest.raises(ClientError, match=told):
        address_of(text, SOURCES)


def test_an_address_is_shown_without_its_secrets():
    assert str(address_of("mqtt://me:secret@host/a/#", SOURCES)) == "mqtt://host:1883/a/#"
    assert "secret" not in str(address_of("https://me:secret@host/a?key=secret", SOURCES))


def test_a_live_time_of_day_takes_the_day_nearest_to_its_arrival():
    calendar = Calendar(0)
    assert calendar.time_of("a", DAY - 1, 5 * DAY + 1) == 5 * DAY - 1
    assert calendar.time_of("a", 1, 5 * DAY - 1) == 5 * DAY + 1


def test_a_recording_passes_midnight_and_outlasts_a_wrong_time():
    calendar = Calendar(10 * DAY)
    given = DAY - 2, 40_000, 1, DAY - 1, 3
    found = [calendar.time_of("a", each, None) - 11 * DAY for each in given]
    assert found[:1] + found[2:] == [-2, 1, -1, 3]


def test_files_follow_one_another_for_one_sensor_and_lie_side_by_side_for_two():
    calendar = Calendar(0)
    assert [calendar.time_of("a", hour * 1800.0, None) for hour in range(48)][-1] == DAY - 1800
    calendar.begin_file()
    assert calendar.time_of("a", 5, None) == DAY + 5
    calendar.begin_file()
    assert calendar.time_of("b", 5, None) == 5


def test_a_number_that_comes_back_is_a_new_track():
    ids = TrackIds()
    assert [ids.id_of("a", 7, time) for time in (0, 4)] == ["7", "7"]
    ids.end("a", 7, 4)
    assert [ids.id_of("a", 7, time) for time in (4, 8, 4, 12)] == ["7", "7.2", "7", "7.2"]
    ids.end("a", 7, 4)  # The second copy of the end.
    assert [ids.id_of("a", 7, time) for time in (16, 400)] == ["7.2", "7.3"]
    assert ids.id_of("b", 7, 400) == "7"


def test_a_number_rests_before_it_is_given_out_again():
    pool = NumberPool(range(3), range(3, 4))
    assert [pool.number_of(name) for name in "aba"] == [0, 1, 0]
    assert pool.release("a") == 0
    assert [pool.number_of(name) for name in "cdef"] == [2, 0, 3, None]


def test_what_was_put_longest_ago_is_forgotten():
    recent = Recent(2)
    for key in "abac":
        recent.put(key, key)
    assert [*recent.values()] == ["a", "c"]


def test_the_service_takes_a_batch_of_unlike_states_whole(new_scene):
    batch, spread = Batch("feed", 60), [[4, 0], [0, 4]]
    batch.sightings += [
        Sighting("s", "a", 0, (0, 0)),
        *[Sighting("s", "a", 1, (1, 0, 50), (1, 0), {"icao": "abc123"})] * 3,
        Sighting("s", "a", 2, (2, 0), None, {"icao": "abc123"}, {"callsign": "X"}, spread),
        Sighting("s", "b", 1, (900, 0), (1, 0, 0)),
        Sighting("s", "b", 0, (899, 0)),
        Sighting("s", "c", 5e6, (0, 0)),
    ]
    batch.scans.append(3)
    reports = json.loads(json.dumps(batch.reports()))
    assert [(each["start"], each["end"]) for each in reports] == [(0, 3), (5e6, 5e6)]
    scene = new_scene()
    answer = scene.send(reports[0])
    assert (answer["states"], answer.get("warnings", [])) == (5, [])


@pytest.mark.parametrize(("identity", "last"), [(None, 59), ({"icao": "abc123"}, 659)])
def test_a_silent_sensor_in_a_live_feed_scans_until_its_objects_have_ended(identity, last):
    pulse, state = Pulse(), Sighting("s", "a", 500, (0, 0), None, identity)
    scans = [scan for n in range(2000) for scan in pulse.scans([state][: n < 3], 9000 + n / 2)]
    assert scans == [Scan("s", 500 + after) for after in range(11, last + 1)]


def test_neither_damage_nor_our_own_echo_is_a_sign_of_life():
    assert not is_sign_of_life([Skipped("wrong checksum"), OWN_OUTPUT])
    assert is_sign_of_life([OWN_OUTPUT, Skipped("no position", is_fault=False)])
