import pytest
from takproto import TAKProtoVer, xml2proto

from tests.support.codecs import decoder_of, only
from tests.support.cot import NOW, date, event, read
from tests.support.splitting import check_fuzzed
from trackmean_client.feeds.cot import READING
from trackmean_client.feeds.events import Sighting, Skipped

DEVICE = '<takv platform="ATAK"/><contact callsign="Ann" endpoint="*:-1:stcp"/>'
FULL = event(
    "T1",
    "a-n-A-C",
    detail='<contact callsign=" Jo &amp;&#10;Mø "/><track speed="10" course="90"/>',
    lat=-41.123456789012,
    hae=120.5,
    ce=3,
    le=4,
)


def test_an_event_is_read_in_full():
    assert read(FULL) == [
        Sighting(
            "cot",
            "T1",
            NOW,
            (2.08, -41.123456789012, 120.5),
            (10.0, 0.0),
            None,
            {"cot_type": "a-n-A-C", "callsign": "Jo & Mø", "class": "aircraft"},
            [[9, 0, 0], [0, 9, 0], [0, 0, 16]],
        )
    ]


@pytest.mark.parametrize(
    ("point", "height", "variances"),
    [
        ({}, (), None),
        ({"hae": 999999, "ce": 999999, "le": 999999}, (), None),
        ({"hae": "NaN", "ce": "", "le": "x"}, (), None),
        ({"hae": 0, "ce": 0, "le": 0}, (), None),
        ({"hae": 0, "ce": 2, "le": 1}, (0,), [4, 4, 1]),
        ({"ce": 5, "le": 2}, (), [25, 25]),
        ({"hae": -30, "ce": 5}, (-30,), [25, 25, 100]),
        ({"hae": 7, "ce": -1, "le": 2}, (7,), None),
        ({"hae": 7, "ce": 900000}, (7,), [81e10, 81e10, 999999**2]),
    ],
)
def test_unknown_heights_and_errors(point, height, variances):
    [seen] = read(event(**point))
    assert seen.position[2:] == height
    assert (seen.covariance and [row[i] for i, row in enumerate(seen.covariance)]) == variances


def test_categories_of_accuracy_are_not_taken_for_metres():
    [seen] = read(event(ce=9, le=2).replace(b"</event>", b"<_aircot_/></event>"))
    assert seen.covariance is None


@pytest.mark.parametrize(
    ("track", "velocity"),
    [
        ('speed="2" course="180"', (0, -2)),
        ('speed="2" course="-90"', (-2, 0)),
        ('speed="0" course="9999999.0"', (0, 0)),
        ('speed="2" course="9999999.0"', None),
        ('speed="9999999.0" course="10"', None),
        ('speed="-1" course="10"', None),
        ('speed="2" course="-1"', None),
        ('speed="2"', None),
    ],
)
def test_velocities(track, velocity):
    assert read(event(detail=f"<track {track}/>"))[0].velocity == velocity


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("a-h-A-M-F-Q", "aircraft"),
        ("a-n-S-X;more", "vessel"),
        ("a-f-G-E-V-C", "vehicle"),
        ("a-f-G-U-C", None),
        ("a-h-A-W-M", None),
        ("a-u", None),
    ],
)
def test_class_only_where_it_is_clear(kind, expected):
    assert read(event(kind=kind))[0].attributes.get("class") == expected


@pytest.mark.parametrize(
    ("data", "flags", "identity"),
    [
        (event("MMSI-002320001"), [], {"mmsi": "2320001"}),
        (event("MMSI-0", "a-f-S", "m-g"), [], None),
        (event("ICAO-4B19AA"), ["--uid-identity", "never"], {"icao": "4b19aa"}),
        (event("ICAO-~4B19AA"), [], {"icao": "~4b19aa"}),
        (event("ICAO-000000"), [], None),
        (event("ICAO-runway"), [], None),
        (event("phone", "a-f-G-U-C", "h-e", detail=DEVICE), [], {"cot": "phone"}),
        (event("beacon", "a-f-G", "m-g"), [], {"cot": "beacon"}),
        (event("pin", "a-h-G", "h-g-i-g-o"), [], {"cot_marker": "pin"}),
        (event("pin", "a-h-G", "h-g-i-g-o"), ["--uid-identity", "never"], None),
        (event("radar-7", "a-u-A", "m-g"), [], None),
        (event("radar-7", "a-f-A", "m-f"), [], None),
        (event("radar-7"), ["--uid-identity", "always"], {"cot": "radar-7"}),
    ],
)
def test_identities(data, flags, identity):
    assert read(data, *flags)[0].identity == identity


def test_awkward_uids_stay_distinct():
    uids = ["x" * 200 + "1", "x" * 200 + "2", "x" * 128, "a b", "a  b", "a&#9;b", " a b"]
    tracks = [read(event(uid, how="h-e"))[0].track for uid in uids]
    assert len(set(tracks)) == len(uids)
    assert tracks[2:4] == uids[2:4]


def test_an_unchanged_description_is_the_same_object():
    first, second = read(event(detail=DEVICE) + event(detail=DEVICE, time=NOW + 1))
    assert first.attributes is second.attributes
    assert first.identity is second.identity


@pytest.mark.parametrize(
    ("data", "reason", "is_fault"),
    [
        (event(lat=0, lon=0), "no fix", False),
        (event(kind="t-x-d-d", detail='<link uid="T2"/>'), "a delete", False),
        (event(kind="t-x-c-t"), "a ping or control message", False),
        (b"\xbf\x01\xbf\x0a\x02\x08\x01", "a ping or control message", False),
        (event(kind="b-t-f"), "chat", False),
        (event(kind="b-m-p-s-m"), "a type other than a-*", False),
        (event(lat=91), "unreadable position", True),
        (event(lon="nan"), "unreadable position", True),
        (b'<event uid="a" type="a-u-G" time="2026-01-01T00:00:00Z"/>', "unreadable position", True),
        (event(uid=" "), "no uid or type", True),
        (event().replace(b'time="2', b'time="x'), "unreadable time", True),
        (event(detail="<a>"), "damaged XML", True),
        (event(detail="<a>" * 5000 + "</a>" * 5000), "damaged XML", True),
        (b"\xbf\x04\x12\x02\x0a\x09", "damaged protobuf", True),
        (b"\xbf\x02\xbf\x12\x00", "not CoT", True),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_skipped(data, reason, is_fault):
    assert [(each.reason, each.is_fault) for each in read(data)] == [(reason, is_fault)]


@pytest.mark.parametrize("time", ["2025-10-09T10:53:20+02:00", "2025-10-09T08:53:20.000000000"])
def test_other_spellings_of_a_time(time):
    assert read(event().replace(date(NOW).encode(), time.encode()))[0].time == NOW


def test_a_namespace_and_a_legacy_encoding():
    data = FULL.decode().replace("<event ", '<event xmlns="urn:cot" ').encode("latin-1")
    assert read(data) == read(FULL)


def test_entities_are_neither_expanded_nor_fetched(tmp_path):
    (private := tmp_path / "name").write_text("Ann")
    for entity in '"Ann"', f'SYSTEM "{private.as_uri()}"':
        data = f"<!DOCTYPE event [<!ENTITY e {entity}>]>".encode() + event(detail="<a>&e;</a>")
        assert not only(Sighting, read(data))
        assert "a document type" in decoder_of(READING).decode(data, None)[0].detail


@pytest.mark.parametrize("framing", [TAKProtoVer.MESH, TAKProtoVer.STREAM])
def test_protobuf_gives_what_xml_does(framing):
    events = [FULL, event("phone", detail=DEVICE), event(lon=0), event(kind="t-x-c-t")]
    frames = b"".join(xml2proto(each, framing) for each in events)
    assert read(frames) == read(b"".join(events))


def test_protobuf_prefers_a_detail_that_stayed_xml():
    frame = xml2proto(event(detail='<other speed="3" course="0" slope="1"/>'))
    assert read(frame.replace(b"other", b"track"))[0].velocity == (0, 3)


def test_fuzzing():
    samples = [
        b'<?xml version="1.0"?>\n<all>' + FULL + b"<!-- a --><event/></all>",
        event(how="h-e", time=NOW - 5000, detail="<a><![CDATA[</event>]]></a>") + FULL,
        bytes(xml2proto(FULL)),
        bytes(xml2proto(event(detail=DEVICE + "<a/>"), TAKProtoVer.STREAM)) * 2,
    ]
    assert {Sighting, Skipped} <= check_fuzzed(READING, samples, 1200)
