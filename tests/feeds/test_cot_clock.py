import pytest

from tests.support.codecs import decoder_of, only
from tests.support.cot import NOW, event, read
from trackmean_client.feeds.cot import READING
from trackmean_client.feeds.events import Sighting
from trackmean_client.feeds.offsets import RECORDING, WRONG_CLOCK

YEAR = 365 * 86_400


def times(*arrivals):
    """Of events, each with its seconds after NOW. None for one that is skipped."""
    decoder = decoder_of(READING)
    seen = [only(Sighting, decoder.decode(data, NOW + after)) for after, data in arrivals]
    return [each[0].time - NOW if each else None for each in seen]


def marker(age, stale):
    return event("pin", how="h-g-i-g-o", time=NOW - age, stale=stale)


def test_a_steady_delay_of_some_seconds_is_believed():
    assert times(*((at, event(time=NOW + at - 8)) for at in range(10))) == [*range(-8, 2)]


@pytest.mark.parametrize(("how", "interval", "lag"), [("m-r", 1, 4), ("m-r", 5, 4), ("h-e", 1, 50)])
def test_a_sender_that_trails_the_others_keeps_its_times(how, interval, lag):
    events = [
        (at, each)
        for at in range(0, 21, interval)
        for each in (event(time=NOW + at), event("late", how=how, time=NOW + at - lag))
    ]
    assert times(*events)[-1] == 20 - lag


def test_a_backlog_keeps_its_times():
    backlog = [(300, event(time=NOW + at)) for at in range(10, 301, 10)]
    assert times((0, event()), *backlog) == [*range(0, 301, 10)]


@pytest.mark.parametrize("ahead", [3, 20, 3600, YEAR, -200, -3600, -YEAR])
def test_a_wrong_clock_among_right_ones_gives_way_to_arrival(ahead):
    wrong = [(at, event("wrong", time=NOW + at + ahead)) for at in (0, 6, 12)]
    another = 13, event("behind the same gateway", time=NOW + 13 + ahead)
    assert times((0, event()), *wrong, another)[2:] == [6, 12, 13]


def test_the_far_future_is_never_believed_of_a_live_feed():
    assert read(event(time=NOW + 600), arrival=NOW)[0] == WRONG_CLOCK
    assert times((0, event(time=NOW + 600))) == [0]


def test_a_stopped_clock_is_not_a_repeated_event():
    assert times(*((at, event(time=0, lat=40 + at)) for at in range(3)))[1:] == [1, 2]
    assert times(*((at, event(time=NOW - 100)) for at in (0, 30))) == [-100, -100]


def test_a_server_replays_old_events_on_connecting():
    old = [marker(YEAR, 2 * YEAR), marker(YEAR, 60), event("gone", time=NOW - 7200, stale=YEAR)]
    assert times((0, old[0])) == [0]
    assert times((0, event()), *((1, each) for each in old)) == [0, 1, None, None]


@pytest.mark.parametrize(("start", "speed"), [(-YEAR, 1), (-YEAR, 50), (-7200, 10), (0, 10)])
def test_a_recording_keeps_its_times(start, speed):
    played = [(at / speed, event(time=NOW + start + at)) for at in range(0, 200, 5)]
    pin = 200 / speed, marker(-start - 200, 2 * YEAR)
    assert times(*played, pin) == [*range(start, start + 201, 5)]


def test_a_recording_is_announced_and_the_flag_decides():
    assert read(event(), arrival=NOW + YEAR)[0] == RECORDING
    assert read(event(), "--clock", "arrival", arrival=NOW + YEAR)[0].time == NOW + YEAR
    assert read(event(), "--clock", "feed", arrival=NOW - 600)[0].time == NOW
    assert read(event(), "--clock", "arrival")[0].time == NOW
