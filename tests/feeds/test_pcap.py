import io
import random
import struct
import tracemalloc

import pytest

from tests.support.captures import ethernet, ipv4, ipv6, pcap, pcapng, tcp, udp
from tests.support.codecs import only
from tests.support.fuzzing import damaged
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.pcap import Packet, is_capture, packets

TWO = [ipv4(udp(b"one")), ipv4(udp(b"two", 10110))]


def read(data):
    return list(packets(io.BytesIO(data)))


def reasons(data):
    return [each.reason for each in only(Skipped, read(data))]


def streams(data):
    joined = {}
    for packet in only(Packet, read(data)):
        joined[packet.stream] = joined.get(packet.stream, b"") + packet.payload
    assert None not in joined
    return list(joined.values())


def segment(*arguments, **keywords):
    return ipv4(tcp(*arguments, **keywords), protocol=6)


@pytest.mark.parametrize("order", "<>")
def test_each_kind_of_file_gives_times_ports_and_payloads(order):
    files = [pcap(TWO, order=order, ticks=ticks) for ticks in (10**6, 10**9)]
    files += [pcapng(TWO, order=order, resolution=each) for each in (6, 9, 128 + 10)]
    for data in files:
        assert is_capture(data[:12])
        assert read(data) == [(1.76e9, 8600, b"one", None), (1.76e9 + 0.25, 10110, b"two", None)]


def test_text_is_no_capture():
    assert not any(map(is_capture, [b"", b"\n\r\r\n!AIVDM,1,1", b"\x3e\x00\x10" + bytes(13)]))


def test_each_section_has_its_own_byte_order_and_interfaces():
    data = pcapng(TWO) + pcapng([ethernet(TWO[0])], link=1, order=">")
    assert [each.payload for each in read(data)] == [b"one", b"two", b"one"]


@pytest.mark.parametrize("packet", [ipv4(udp(b"x")), ipv6(udp(b"x"))])
def test_each_link_layer(packet):
    kind = ethernet(packet)[12:14]
    for link, frame in [
        (1, ethernet(packet)),
        (1, ethernet(packet, b"\x88\xa8\x00\x05\x81\x00\x00\x07")),
        (113, bytes(14) + kind + packet),
        (276, kind + bytes(18) + packet),
        (0, b"\x02\0\0\0" + packet),
        (101, packet),
    ]:
        assert read(pcap([frame], link)) == [(1.76e9, 8600, b"x", None)]


def test_what_cannot_be_read_is_counted():
    assert "link type 105" in read(pcap(TWO, link=105))[0].detail
    assert reasons(pcap([TWO[0][:-1]])) == ["a packet captured in part"]
    assert not read(pcap([bytes(12) + b"\x08\x06" + bytes(46)], link=1))[0].is_fault


@pytest.mark.parametrize("write", [pcap, pcapng])
def test_a_truncated_file_gives_what_is_whole(write):
    first, last = read(write(TWO)[:-3])
    assert (first.payload, last.reason) == (b"one", "a capture that is cut short")


def test_fragments_are_joined_in_any_order():
    payload = random.Random(0).randbytes(3000)
    data, starts = udp(payload), (2400, 0, 0, 1200)
    four = [ipv4(data[at : at + 1200], number=5, offset=at, more=at < 2400) for at in starts]
    headers = {at: struct.pack(">B7xBxHI", 44, 17, at | (at < 2400), 5) for at in starts}
    six = [ipv6(headers[at] + data[at : at + 1200], protocol=0) for at in starts]
    for frames in (four, six):
        assert [each.payload for each in read(pcap(frames))] == [payload]
        assert reasons(pcap(frames[:-1])) == ["a datagram with a fragment missing"]
    assert not only(Packet, read(pcap(four, step=40)))


def test_tcp_comes_in_order_once_across_the_wrap_of_its_numbers():
    text, start = b"abcdefghijkl", 2**32 - 5
    frames = [segment(b"", start - 1, flags=2)]
    frames += [segment(text[a:b], start + a) for a, b in [(3, 6), (0, 3), (0, 3), (9, 12), (4, 10)]]
    frames.insert(3, segment(b"other", 77, source=40001))
    assert streams(pcap(frames)) == [text, b"other"]
    assert not reasons(pcap(frames))


def test_a_gap_or_a_new_connection_starts_another_stream():
    gap = pcap([segment(b"ab", 0), segment(b"ef", 4), segment(b"gh", 6)])
    assert streams(gap) == [b"ab", b"efgh"]
    assert reasons(gap) == ["a gap in a captured TCP stream"]
    again = [segment(b"ab", 500), segment(b"", 99, flags=2), segment(b"cd", 100)]
    assert streams(pcap(again)) == [b"ab", b"cd"]


def test_what_never_completes_is_not_held():
    frames = [segment(bytes(1400), 1401 * place) for place in range(2000)]
    frames += [ipv4(bytes(1400), number=place, more=True) for place in range(2000)]
    file = io.BytesIO(pcap(frames, step=0))
    tracemalloc.start()
    count = sum(isinstance(each, Packet) for each in packets(file))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 2000
    assert peak < 1.5e6


def test_damaged_captures():
    frames = [*TWO, ipv6(udp(b"six")), segment(b"ab", 0), ipv4(udp(bytes(8)), more=True)]
    samples = [pcap(frames), pcapng(frames), pcap(map(ethernet, frames), link=1)]
    found = [each for data in damaged(samples, 3000) for each in only(Packet, read(data))]
    assert len(found) > 3000
    assert all(0 <= each.time < 1e10 and each.payload for each in found)
