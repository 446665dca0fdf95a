import random
from argparse import ArgumentError

import pytest
from pynmeagps import NMEAReader

from tests.support.codecs import encoder_of, shown
from tests.support.nmea import MIDNIGHT, NOON, heard, seen
from trackmean_client.feeds.events import OWN_OUTPUT
from trackmean_client.feeds.nmea import WRITING


def _read(messages):
    [message] = messages
    assert message.isascii()
    assert message.endswith(b"\r\n")
    assert len(message) <= 82
    return NMEAReader.parse(message)


def _written(**fields):
    return encoder_of(WRITING).show(shown(**fields), NOON)


def test_an_independent_parser_finds_every_hemisphere():
    rng = random.Random(0)
    for _ in range(100):
        longitude, latitude = rng.uniform(-180, 180), rng.uniform(-90, 90)
        target = _read(_written(longitude=longitude, latitude=latitude))
        # pynmeagps does not apply a target's hemisphere.
        east = abs(target.targetlon) * {"E": 1, "W": -1}[target.targetlonEW]
        north = abs(target.targetlat) * {"N": 1, "S": -1}[target.targetlatNS]
        assert (east, north) == pytest.approx((longitude, latitude), abs=1e-6)


def test_rounding_carries_into_degrees_and_days():
    [message] = _written(longitude=-1e-9, latitude=-41.9999999, time=MIDNIGHT - 0.001)
    assert message.startswith(b"$U7TLL,00,4200.0000,S,00000.0000,E,#7,000000.00,T,*")


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("Ægir Sjøstrøm é", "AEgir Sjostrom e"),
        ("A,B*C$D!E\\F^G~H\r\n\0I", "A B C D E F G H I"),
        ("A\uff0cB", "A B"),
        ("Аврора", "273000001"),
        ("X" * 200, "X" * 29),
    ],
)
def test_a_name_stays_one_field(name, written):
    target = _read(_written(attributes={"name": name}, identity={"mmsi": "273000001"}))
    assert (str(target.targetname), target.status) == (written, "T")


def test_an_object_keeps_its_number_and_ends_as_lost():
    encoder = encoder_of(WRITING)
    steps = [(encoder.show, "a"), (encoder.show, "b"), (encoder.end, "a"), (encoder.show, "c")]
    targets = [_read(step(shown(id=name), NOON)) for step, name in steps]
    expected = [(0, "T"), (1, "T"), (0, "L"), (2, "T")]
    assert [(each.targetnum, each.status) for each in targets] == expected
    assert encoder.ends_on_exit
    assert not encoder.end(shown(id="a"), NOON)


@pytest.mark.parametrize(("flags", "most"), [([], 1000), (["--most-targets", "100"], 100)])
def test_an_object_beyond_the_numbers_is_a_fault_until_one_is_free(flags, most):
    encoder = encoder_of(WRITING, *flags)
    *sent, [refused] = [encoder.show(shown(id="x" * 50 + str(at)), NOON) for at in range(most + 1)]
    assert [int(each[0].split(b",")[1]) for each in sent] == list(range(most))
    assert refused.is_fault
    assert _read(sent[-1]).targetnum == most - 1
    encoder.end(shown(id="x" * 50 + "5"), NOON)
    assert _read(encoder.show(shown(id="new"), NOON)).targetnum == 5


def test_our_own_output_is_not_read_back():
    lines = [_written(time=NOON)[0].decode()]
    assert heard(lines, scene="harbour") == [OWN_OUTPUT]
    assert heard(lines)[0].position == (2.08, 41.3)
    assert seen(heard(lines, "--own-talker", "none", scene="harbour"))
    lines = [encoder_of(WRITING, "--talker", "ra").show(shown(time=NOON), NOON)[0].decode()]
    assert seen(heard(lines, scene="harbour"))
    assert heard(lines, "--own-talker", "RA", scene="harbour") == [OWN_OUTPUT]


@pytest.mark.parametrize("flag", ["--talker=R,", "--talker=PG", "--most-targets=0"])
def test_a_wrong_flag_is_refused(flag):
    with pytest.raises(ArgumentError, match="is no"):
        encoder_of(WRITING, flag)
