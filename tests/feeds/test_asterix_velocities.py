import pytest

from tests.support.asterix import surface, system
from tests.support.codecs import decoder_of, events_in, only
from trackmean_client.feeds.asterix import READING
from trackmean_client.feeds.events import Notice, Sighting

# 6 m/s east and 8 north: as a speed and a track angle, and with that angle mirrored.
POLAR, MIRRORED = (10 / 1852, 36.87), (10 / 1852, 323.13)


def driven(stated, steps=8, number=5):
    places = [(10.0 * step, (60.0 * step, 80.0 * step + 1)) for step in range(steps)]
    return [surface(time, number, at, stated) for time, at in places]


def read(*blocks):
    return events_in(READING, decoder_of(READING, date=0.0), *blocks)


def velocities(*blocks):
    return [each.velocity for each in only(Sighting, read(*blocks))]


@pytest.mark.parametrize(
    "stated",
    [
        {"202": (24, 32)},
        {"202": (96, 128)},
        {"200": POLAR},
        {"200": MIRRORED, "202": (24, 32)},
        {"200": POLAR, "202": (32, -24)},
    ],
)
def test_cat010_gives_the_reading_that_its_positions_bear_out(stated):
    assert velocities(*driven(stated)) == [None] * 3 + [pytest.approx((6, 8), abs=0.05)] * 5


def test_each_sensor_has_its_own_scale():
    one, other = driven({"202": (24, 32)}), driven({"202": (96, 128), "010": (0, 8)})
    assert velocities(*one, *other)[7::8] == [(6, 8), (6, 8)]


def test_a_sensor_with_no_true_reading_gives_none_and_is_named():
    events = read(*driven({"200": MIRRORED}, steps=25))
    assert {each.velocity for each in only(Sighting, events)} == {None}
    assert ["cat010-0-7" in each.text for each in only(Notice, events)] == [True]


def test_one_track_with_a_wrong_velocity_loses_it():
    good, bad = driven({"202": (24, 32)}, 20), driven({"202": (-24, 32)}, 3, number=6)
    assert velocities(*good, *bad, *driven({"202": (24, 32)}, 1, 7))[-3:] == [None, None, (6, 8)]


def test_zero_is_unknown():
    assert velocities(system(more={"185": (0, 0)})) == [None]


@pytest.mark.parametrize(("north", "last"), [(111.25, (0, 111.25)), (-111.25, None), (28.0, None)])
def test_other_categories_are_believed_until_their_positions_disagree(north, last):
    moves = [{"105": (41 + 0.02 * step, 2.0), "185": (0.0, north)} for step in range(5)]
    found = velocities(*(system(20.0 * step, more=move) for step, move in enumerate(moves)))
    assert (found[0], found[-1]) == ((0, north), last)
