import random

import pytest

from tests.support.codecs import decoder_of, events_in, only
from tests.support.nmea import (
    MIDNIGHT,
    NOON,
    clock,
    gga,
    heard,
    live,
    position,
    recorded,
    rmc,
    seen,
    sentence,
    station,
    tags,
    times,
    tll,
    ttm,
)
from trackmean_client.feeds.events import Notice
from trackmean_client.feeds.nmea import READING, timeline

DAY, UNIX, SHIP = 86_400, int(NOON), position(58)


def _told(events):
    return " ".join(each.text for each in only(Notice, events))


@pytest.mark.parametrize("arrival", [None, NOON + 400 * DAY])
@pytest.mark.parametrize(
    "line",
    [
        f"{UNIX} {SHIP}",
        f"{UNIX}.25,{SHIP}",
        f"{UNIX}250;N;{SHIP}",
        f"2025-03-09T12:00:00.250Z {SHIP}",
        f"[2025-03-09 12:00:00,250] {SHIP}",
        f"2025-03-09T14:30:00+02:30\t{SHIP}",
        f"2025/03/09 07:00:00 -0500 {SHIP}",
        f"20250309120000 {SHIP}",
        f"{SHIP},{UNIX}",
        f"{SHIP},s28089,d-103,T44.3,r003669945,{UNIX}",
        f"{SHIP} 2025-03-09T12:00:00Z",
        position(58, extra=f",{UNIX}"),
        tags(f"s:2241000,c:{UNIX}") + SHIP,
        tags(f"c:{UNIX}000") + tags("s:x") + SHIP,
        "UdPbC\0" + tags(f"s:AI0001,c:{UNIX}") + SHIP,
        f"{UNIX + 999} " + tags(f"c:{UNIX}") + SHIP,
        tags(f"g:1-2-5,c:{UNIX}") + "\n" + tags("g:2-2-5") + SHIP,
        tags(f"1G2:5,c:{UNIX}") + "\n" + tags("2G2:5") + SHIP,
    ],
)
def test_a_logged_time_is_honoured(line, arrival):
    assert times(recorded([line], arrival=arrival)) == [-2]


def test_logged_times_that_look_wrong_are_named_and_can_be_ignored():
    line = f"{UNIX + 3600} {SHIP}"
    assert _told(heard([line, line])).count("--ignore-logged-times") == 1
    assert times(heard([line], "--ignore-logged-times")) == [-2]
    assert "another zone" in _told(recorded([f"{UNIX + 3600} {rmc(NOON)}"]))


def test_a_damaged_tag_block_costs_only_its_time():
    events = heard([tags(f"c:{UNIX + 600}").replace("c:17", "c:16") + SHIP])
    assert (times(events), "tag block" in _told(events)) == ([-2], True)


@pytest.mark.parametrize(("age", "expected"), [(3600, 0), (9 * DAY, -9 * DAY)])
def test_plain_lines_follow_a_replay_but_not_a_satellite(age, expected):
    assert times(heard([f"{UNIX - age} {position()}", tll()])) == [-age, expected]


def _zda(time):
    return sentence(f"GPZDA,{clock(time)},{9 + int(time - MIDNIGHT) // DAY:02},03,2025,,")


def _logged(time):
    return ":".join(clock(time)[at : at + 2] for at in (0, 2, 4)) + " " + sentence("HEHDT,1,T")


def _radar(time):
    return tll(time=clock(time), status="Q")


@pytest.mark.parametrize(
    ("tick", "date"),
    [
        (rmc, None),
        (_zda, None),
        (station, None),
        *[(each, MIDNIGHT) for each in (gga, _logged, _radar)],
    ],
)
def test_a_recording_is_timed_before_its_first_clock_and_past_midnight(tick, date):
    lines, truth = [], range(DAY - 200, DAY + 100, 2)
    for time in truth:
        lines += [tick(MIDNIGHT + time)] * (time > DAY - 70 and time % 10 == 0)
        lines.append(position(time % 60))
    events = recorded(lines, date=date)
    assert times(events, MIDNIGHT) == pytest.approx(
        list(truth), abs=2 * (tick in (_logged, _radar))
    )
    assert not _told(events)


@pytest.mark.parametrize("pause", [3000, 15 * 3600])
@pytest.mark.parametrize("tick", [rmc, gga])
def test_a_pause_is_followed_from_its_first_line(tick, pause):
    truth = [0, 1, pause, pause + 1, pause + 2]
    lines = [line for time in truth for line in (tick(NOON + time), position(60, time + 2))]
    assert times(recorded(lines, date=MIDNIGHT)) == truth


def test_one_wild_clock_moves_nothing():
    ticks = [rmc(NOON), rmc(NOON + 900 * DAY), rmc(NOON + 2), rmc(NOON - DAY, status="V")]
    lines = [line for second, tick in enumerate(ticks) for line in (tick, position(second))]
    assert times(recorded(lines)) == [0, 1, 2, 3]


def test_base_stations_outvote_one_with_a_wrong_clock():
    lines = []
    for time in range(0, 300, 10):
        lines += [station(NOON + time - 7168 * DAY, 7), station(NOON + time, 8)]
        lines += [station(NOON + time, 9), station(NOON + time + 3600, 10), position(time % 60)]
    assert times(recorded(lines)) == list(range(0, 300, 10))


def test_a_radar_in_another_zone_carries_on_when_the_fix_stops():
    lines = [rmc(NOON), *(tll(time=clock(NOON + 7200 + time)) for time in range(0, 300, 3))]
    assert times(recorded(lines)) == list(range(0, 300, 3))


def test_a_recordings_own_date_stands_unless_it_has_rolled_over():
    events = recorded([rmc(NOON), position()], date=MIDNIGHT - 50 * DAY)
    assert (times(events), "2025-03-09" in _told(events)) == ([0], True)
    assert times(recorded([rmc(NOON - 7168 * DAY), position()], date=MIDNIGHT)) == [0]
    assert "--date" in _told(recorded([gga(NOON), position()]))


def test_a_crowd_of_ships_keeps_time_despite_wrong_clocks():
    rng, lines, truth = random.Random(3), [], []
    for count in range(2400):
        is_wrong = count > 5 and rng.random() < 0.03
        time = count // 8 + 5 - rng.choice([0, 1, 2, 3, 5])
        lines.append(position(rng.randrange(60) if is_wrong else time % 60, 1000 + count))
        truth.append(None if is_wrong else time)
    events = recorded(lines, date=MIDNIGHT)
    pairs = zip(times(events, MIDNIGHT), truth, strict=True)
    assert all(true in (None, time) for time, true in pairs)
    assert "made up" in _told(events)


@pytest.mark.parametrize("interval", [2, 10, 30])
def test_a_lone_ship_keeps_its_pace(interval):
    truth = list(range(0, 300, interval))
    assert times(recorded([position(time % 60) for time in truth]), 0) == truth


@pytest.mark.parametrize("line", [position(7), position(60), ttm(), tll(), tll(time="000000")])
def test_with_no_clock_every_position_is_a_state_of_its_own(line):
    found = times(recorded([line] * 40), 0)
    assert len(found) == 40
    assert found == sorted(set(found))


def test_the_targets_of_one_turn_share_a_made_up_time():
    assert times(recorded([ttm("1"), ttm("2"), ttm("1"), ttm("2")]), 0) == [0, 0, 2.5, 2.5]


def test_only_so_many_lines_are_held_back(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_HELD", 10)
    decoder = decoder_of(READING)
    events = [each for at in range(25) for each in decoder.decode(position(at).encode(), None)]
    assert len(seen(events)) == 25


def test_files_go_on_from_each_other():
    decoder, found = decoder_of(READING, date=MIDNIGHT), []
    for hours in range(12, 60, 8):
        decoder.begin_file()
        text = f"{gga(MIDNIGHT + hours * 3600)}\n{position()}"
        found += times(events_in(READING, decoder, text.encode()), MIDNIGHT)
    assert found == [hours * 3600 for hours in range(12, 60, 8)]


@pytest.mark.parametrize(("stated", "time"), [(-4, -4), (3600, 0), (-200, 0), (20, 0)])
def test_a_live_radars_time_is_used_only_near_arrival(stated, time):
    events = heard([tll(time=clock(NOON + stated))])
    assert (times(events), bool(_told(events))) == ([time], time != stated)


def test_a_live_radar_passes_midnight():
    assert times(live([(43_201, tll(time="235959.50"))])) == [43_199.5]


def test_a_dead_clock_does_no_harm_when_it_happens_to_be_right():
    lines = [(after, tll(where=f"410{after}.0,N,00212.0,E", time="120000")) for after in (0, 3, 6)]
    assert times(live(lines)) == [0, 3, 6]


def test_one_wrong_clock_among_few_ships_adds_no_minute():
    seconds = (0, 5), (8, 6), (40, 7), (12, 5), (20, 6)
    assert times(recorded([position(*each) for each in seconds]), 0)[3:] == [12, 20]


def test_one_stray_logged_time_does_not_move_a_live_feed_for_good():
    assert times(live([(0, f"{UNIX - 9 * DAY} {position()}"), (60, tll())]))[-1] == 60
