import math
import random
import re
from argparse import ArgumentError
from xml.etree import ElementTree

import pytest
from takproto import parse_proto, xml2proto

from tests.support.codecs import encoder_of, shown
from tests.support.cot import NOW, read
from trackmean_client.feeds.cot import WRITING
from trackmean_client.feeds.events import OWN_OUTPUT, Sighting, Skipped


def parsed(messages):
    [message] = messages
    return parse_proto(xml2proto(message)).cotEvent


def written(*flags, scene="harbour", **fields):
    return encoder_of(WRITING, *flags, scene=scene).show(shown(**fields), NOW)


def test_an_independent_parser_reads_every_field():
    event = parsed(
        written(
            longitude=-2.123456789012345,
            height=120.25,
            covariance=[[5, 4, 0], [4, 5, 0], [0, 0, 49]],
            velocity=(-3.0, 0.0, 1.0),
            identity={"mmsi": "999000001"},
            attributes={"name": "Ann & <Jo>"},
            nodes=["ais", "radar"],
        )
    )
    assert (event.uid, event.type, event.how) == ("trackmean.harbour.7", "a-u-S", "m-f")
    assert (event.lat, event.lon, event.hae) == (41.3, -2.123456789012345, 120.25)
    assert (event.ce, event.le) == (3, 7)
    assert event.sendTime == event.startTime == event.staleTime - 30_000 == NOW * 1000
    assert (event.detail.track.speed, event.detail.track.course) == (3, 270)
    assert event.detail.contact.callsign == "Ann & <Jo>"
    assert event.detail.xmlDetail == "<remarks>mmsi 999000001; seen by ais, radar</remarks>"


def test_an_unknown_height():
    event = parsed(written(covariance=[[1, 0, 0], [0, 1, 0], [0, 0, 1e12]]))
    assert event.hae == event.le == 9999999


@pytest.mark.parametrize(
    ("flags", "fields", "expected"),
    [
        ([], {}, "a-u-G"),
        ([], {"identity": {"icao": "4b19aa"}}, "a-u-A"),
        ([], {"identity": {"icao": "4b19aa"}, "attributes": {"class": "vehicle"}}, "a-u-G-E-V"),
        (["--affiliation", "neutral"], {"attributes": {"class": "vessel"}}, "a-n-S"),
        (["--affiliation", "neutral"], {"attributes": {"cot_type": "a-h-A-M"}}, "a-h-A-M"),
        ([], {"attributes": {"cot_type": "t-x-d-d", "class": 3}}, "a-u-G"),
        ([], {"attributes": {"cot_type": 'a-f-G" how="h-e'}}, "a-u-G"),
    ],
)
def test_types(flags, fields, expected):
    assert parsed(written(*flags, **fields)).type == expected


@pytest.mark.parametrize(("time", "stale"), [(0, NOW + 12), (NOW + 100, NOW + 112)])
def test_a_replayed_scene_is_not_stale(time, stale):
    event = parsed(written("--stale", "12", time=time))
    assert (event.sendTime, event.staleTime) == (time * 1000, stale * 1000)
    assert 12_000 <= event.staleTime - event.startTime <= 72_000


@pytest.mark.parametrize("stale", ["0", "nan", "1e300", "soon"])
def test_a_bad_stale_is_refused(stale):
    with pytest.raises(ArgumentError, match="give seconds"):
        encoder_of(WRITING, "--stale", stale)


def test_a_delete_and_a_return_are_each_later():
    encoder = encoder_of(WRITING)
    first, end, back = (
        parsed(do(shown(), NOW)) for do in (encoder.show, encoder.end, encoder.show)
    )
    assert first.sendTime < end.sendTime < back.sendTime < first.sendTime + 5
    assert (end.type, back.uid) == ("t-x-d-d", first.uid)
    link, force = ElementTree.fromstring(f"<a>{end.detail.xmlDetail}</a>")
    assert link.attrib == {"uid": first.uid, "relation": "none", "type": first.type}
    assert force.tag == "__forcedelete"
    assert not encoder.ends_on_exit


def test_a_stream_cut_at_each_end_tag_is_well_formed():
    *events, rest = (written()[0] * 2).split(b"</event>")
    assert [ElementTree.fromstring(each + b"</event>").tag for each in events] == ["event"] * 2
    assert rest == b""


def test_only_the_same_scene_skips_it():
    scenes = ["a", "a.b", "a.7", "A", "<é & ü>", "😀" * 127 + "1", "😀" * 127 + "2"]
    for writer in scenes:
        for reader in [*scenes, None]:
            for name in "7", "b.7":
                [event] = read(written(scene=writer, id=name)[0], scene=reader)
                assert event == OWN_OUTPUT if reader == writer else isinstance(event, Sighting)


@pytest.mark.parametrize("fields", [{"latitude": math.nan}, {"longitude": 181}, {"time": -1e11}])
def test_what_cannot_be_written_is_counted(fields):
    assert [type(each) for each in written(**fields)] == [Skipped]


def test_any_text_and_number_make_a_short_sound_message():
    rng = random.Random(0)
    pieces = [*"\"'<>&;\0\x0b\n\x85\ud800\uffff😀x", "]]>", "</event>"]

    def text():
        return "".join(rng.choices(rng.sample(pieces, 2), k=rng.choice([1, 40, 256])))

    def number():
        return rng.choice([0.0, 1e-5, -3e-300, 5e-324, 1e12, 1e300, math.nan, math.inf, -7.5])

    for _ in range(200):
        encoder = encoder_of(WRITING, scene=text())
        each = shown(
            id=text(),
            latitude=rng.choice([1e-5, -3e-300, -1.2345678901234567e-4, 90]),
            height=number(),
            velocity=(number(), number(), None),
            covariance=[[number() for _ in range(3)] for _ in range(3)],
            identity={text(): text() for _ in range(8)},
            attributes={"name": text(), "cot_type": "a-f" + "-X" * rng.randrange(60)},
            nodes=[text() for _ in range(20)],
        )
        for [message] in encoder.show(each, NOW), encoder.end(each, NOW):
            assert len(message) < 1200
            assert message.split(b"\n")[1].endswith(b"</event>")
            root = ElementTree.fromstring(message)
            assert len(root.find("detail")) <= 3
            for element in *root.iter("point"), *root.iter("track"):
                assert all(re.fullmatch(r"-?\d+\.\d+", value) for value in element.attrib.values())
