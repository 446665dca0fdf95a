import pytest
from takproto import TAKProtoVer, xml2proto

from tests.support.cot import event
from tests.support.splitting import calls_to_split, peak_bytes
from trackmean_client.feeds.cot import READING

ONE, TWO = event("1"), event("2")
HEAD = b"<?xml version='1.0' encoding='UTF-8'?>\r\n"
HIDING = event(detail="<!-- </event> --><a><![CDATA[<event x></event>]]></a>")
CLOSED = b"""<event uid="a/>b" type='">'/>"""
PRETTY = ONE.replace(b" ", b"\n\t").replace(b"</event>", b"\n</event >")
FRAME = bytes(xml2proto(ONE, TAKProtoVer.STREAM))
CUT = "a message cut short"


def split(*chunks):
    splitter = READING.splitter()
    messages = [each for chunk in chunks for each in splitter.split(chunk)] + [*splitter.finish()]
    return [each if isinstance(each, bytes) else each.reason for each in messages]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (ONE + TWO, [ONE, TWO]),
        (b"\xef\xbb\xbf" + HEAD + ONE + b"\n\0" + HEAD + PRETTY, [ONE, PRETTY]),
        (b"<events n='2'>\n" + ONE + b"<!-- " + ONE + b" -->" + TWO + b"</events>", [ONE, TWO]),
        (HIDING + TWO, [HIDING, TWO]),
        (CLOSED + TWO, [CLOSED, TWO]),
        (ONE[:-20] + HEAD + TWO + ONE[:30], [CUT, TWO, CUT]),
        (HIDING[: HIDING.index(b"[<")] + b"[" + ONE + TWO, [CUT, ONE, TWO]),
        (ONE[20:] + TWO + b"one <b>two</b>", ["not CoT", TWO, "not CoT"]),
        (ONE + FRAME + FRAME, [ONE, FRAME, FRAME]),
        (FRAME + b"\x07<junk" + FRAME + FRAME[:-1], [FRAME, "not CoT", FRAME, "not CoT"]),
    ],
    ids=lambda _: "",
)
def test_streams_whole_and_byte_by_byte(data, expected):
    assert split(data) == expected
    assert split(*(data[at : at + 1] for at in range(len(data)))) == expected


def test_an_event_cut_anywhere_spares_the_next():
    for end in range(1, len(HIDING)):
        assert split(HIDING[:end] + TWO)[-1] == TWO


@pytest.mark.parametrize("message", [ONE, CLOSED, FRAME, bytes(xml2proto(ONE))], ids=lambda _: "")
def test_a_message_does_not_wait_for_the_next(message):
    assert READING.splitter().split(message) == [message]


def test_an_open_comment_does_not_hide_a_stream_for_good():
    assert READING.splitter().split(b"<event><!--" + ONE * 400)[1:] == [ONE] * 400


def test_it_starts_anew_after_a_datagram():
    splitter = READING.splitter()
    splitter.split(b'<event a="<!--')
    assert [each.reason for each in splitter.finish()] == [CUT]
    assert splitter.split(HIDING) == [HIDING]


@pytest.mark.parametrize("start", [b"<event>", b"<event a='", b"<event><![CDATA[", b"x"])
def test_memory_is_bounded(start):
    splitter = READING.splitter()
    peak, said = peak_bytes(splitter, start, b"x" * 2**16, 64)
    assert peak < 3 * 2**20
    assert [each.is_fault for each in said] == [True]
    assert splitter.split(ONE) == [ONE]


@pytest.mark.parametrize("piece", [b"<!--", b"<event ", b"'\"/", b"<", b"\xbf\xff"])
def test_work_grows_with_the_length(piece):
    short, long = (
        calls_to_split(READING.splitter(), [b"<event ", *[piece] * count]) for count in (100, 1000)
    )
    assert long < 12 * short
