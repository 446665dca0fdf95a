import random
import tracemalloc

import pytest

from tests.support.fuzzing import damaged, in_chunks
from trackmean_client.feeds.asterix import READING
from trackmean_client.feeds.events import Skipped


def made(category, size, seed):
    return bytes([category, *size.to_bytes(2), 0xF0]) + random.Random(seed).randbytes(size - 4)


BLOCKS = [made([48, 34, 62, 21, 10][seed % 5], 11 + 7 * seed, seed) for seed in range(20)]


def cut(*chunks):
    splitter = READING.splitter()
    return [each for chunk in chunks for each in splitter.split(chunk)] + [*splitter.finish()]


def whole(messages):
    return [each for each in messages if isinstance(each, bytes)]


def final(data):
    return (len(data) + 12).to_bytes(2) + b"\x01\x00\x00\x51\x02\x03" + data + b"\xa5" * 4


def oradis(data):
    return (len(data) + 6).to_bytes(2) + b"\x02\x51\x02\x03" + data


def test_a_block_is_given_as_soon_as_it_is_whole():
    splitter = READING.splitter()
    for each in BLOCKS:
        assert not splitter.split(each[:-1])
        assert splitter.split(each[-1:]) == [each]


def test_long_blocks_and_private_categories_pass():
    blocks = [made(200, 30, 1), BLOCKS[0], made(62, 9000, 2), made(240, 65535, 3), *BLOCKS]
    assert cut(*in_chunks(b"".join(blocks))) == blocks


def test_a_datagram_that_is_cut_short_does_not_spoil_the_next():
    splitter = READING.splitter()
    first, lost = *splitter.split(BLOCKS[0] + BLOCKS[1][:-2]), *splitter.finish()
    assert (first, lost.reason) == (BLOCKS[0], "not an ASTERIX block")
    assert splitter.split(BLOCKS[2]) == [BLOCKS[2]]


@pytest.mark.parametrize(
    "damage",
    [b"\0" * 9000, b"\x30\xff\xf0\xf0junk", b"\x30\x00\x01", b"\xc8\x00\x40", BLOCKS[19][9:]],
    ids=["zeros", "long", "short", "foreign", "headless"],
)
def test_a_stream_finds_its_feet_without_waiting_for_its_end(damage):
    blocks = BLOCKS * 7  # A false header may need 8 KiB more to be refuted.
    messages = READING.splitter().split(b"".join([*blocks[:3], damage, *blocks[3:]]))
    assert whole(messages) == blocks
    assert len(messages) == len(blocks) + 1


@pytest.mark.parametrize("frame", [final, oradis])
def test_recorders_frames_are_taken_off(frame):
    long = made(62, 2600, 0)
    frames = [frame(BLOCKS[0] + BLOCKS[1]), frame(long), *map(frame, BLOCKS[2:])]
    assert cut(*in_chunks(b"".join(frames))) == [*BLOCKS[:2], long, *BLOCKS[2:]]
    assert whole(cut(b"".join(frames[2:])[5:])) == BLOCKS[3:]


def test_unknown_framing_is_named():
    messages = cut(b"".join(bytes(11) + each for each in BLOCKS))
    assert "framing" in messages[0].detail


def test_noise_is_not_held():
    splitter, rng = READING.splitter(), random.Random(0)
    tracemalloc.start()
    for _ in range(500):
        splitter.split(rng.randbytes(2000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400_000


def test_damaged_streams_are_cut_alike_however_they_arrive():
    samples = [b"".join(map(frame, BLOCKS[:8])) for frame in (bytes, final, oradis)]
    for seed, data in enumerate(damaged(samples, 1000)):
        messages = cut(data)
        assert messages == cut(*in_chunks(data, seed))
        for each in messages:
            assert isinstance(each, Skipped) or int.from_bytes(each[1:3]) == len(each)
