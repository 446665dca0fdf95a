"""The UDP and TCP payloads in a pcap or pcapng file, such as tcpdump and Wireshark write."""

import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.network import Network
from trackmean_client.feeds.reassembly import Packet

__all__ = ["Packet", "is_capture", "packets"]

# The byte order, and the ticks in a second.
_CLASSIC = {
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
}
_SECTION = b"\n\r\r\n"
_ORDERS = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_RESOLUTION, _OFFSET = 9, 14
_LARGEST, _MOST_INTERFACES, _END_OF_TIME = 2**24, 4096, 1e10

_CUT_SHORT = Skipped("a capture that is cut short", "the file ends inside a packet")
_DAMAGED = Skipped("a damaged capture", "the rest of the file cannot be read")
_UNTIMED = Skipped("a captured packet without a usable time")


class _Frame(NamedTuple):
    time: float
    link: int
    data: bytes


class _Interface(NamedTuple):
    link: int
    ticks: int
    offset: int


def is_capture(head: bytes) -> bool:
    """From a file's first 12 bytes or more."""
    return head[:4] in _CLASSIC or (head[:4] == _SECTION and head[8:12] in _ORDERS)


def packets(file: IO[bytes]) -> Iterator[Packet | Skipped]:
    """Reads from the capture's first byte, and never seeks."""
    network = Network()
    try:
        magic = _read(file, 4)
        for frame in _classic(file, *_CLASSIC[magic]) if magic in _CLASSIC else _ng(file, magic):
            if isinstance(frame, Skipped):
                yield frame
            else:
                yield from network.receive(*frame)
    except EOFError:
        yield _CUT_SHORT
    except (ValueError, struct.error):
        yield _DAMAGED
    yield from network.finish()


def _read(file: IO[bytes], size: int, may_end: bool = False) -> bytes:
    if not 0 <= size <= _LARGEST:
        raise ValueError
    data = file.read(size)
    if may_end and not data:
        return data
    while len(data) < size:
        if not (more := file.read(size - len(data))):
            raise EOFError
        data += more
    return data


def _classic(file: IO[bytes], order: str, ticks: int) -> Iterator[_Frame | Skipped]:
    link = struct.unpack(order + "16xI", _read(file, 20))[0] & 0xFFFF
    header = struct.Struct(order + "III4x")
    while head := _read(file, 16, may_end=True):
        seconds, fraction, size = header.unpack(head)
        yield _Frame(seconds + fraction / ticks, link, _read(file, size))


def _ng(file: IO[bytes], start: bytes) -> Iterator[_Frame | Skipped]:
    order, interfaces = "", list[_Interface]()
    while start:
        head = _read(file, 8)
        if start == _SECTION:
            order, interfaces = _ORDERS.get(head[4:], ""), []
        if not order:
            raise ValueError
        kind, size = struct.unpack(order + "II", start + head[:4])
        body = head[4:] + _read(file, size - 12)
        if body[-4:] != head[:4] or len(interfaces) > _MOST_INTERFACES:
            raise ValueError
        if kind == _INTERFACE:
            interfaces.append(_interface(body[:-4], order))
        elif kind in (_PACKET, _OLD_PACKET):
            layout = order + ("IIII" if kind == _PACKET else "H2xIII")
            number, high, low, captured = struct.unpack_from(layout, body)
            if number >= len(interfaces):
                raise ValueError
            link, ticks, offset = interfaces[number]
            time = (high << 32 | low) / ticks + offset
            data = body[20:-4][:captured]
            yield _Frame(time, link, data) if 0 <= time < _END_OF_TIME else _UNTIMED
        elif kind == _SIMPLE_PACKET:
            yield _UNTIMED
        start = _read(file, 4, may_end=True)


def _interface(body: bytes, order: str) -> _Interface:
    ticks, offset, at = 10**6, 0, 8
    while at + 4 <= len(body):
        code, size = struct.unpack_from(order + "HH", body, at)
        if code == _RESOLUTION:
            [power] = struct.unpack_from("B", body, at + 4)
            ticks = 2 ** (power & 0x7F) if power & 0x80 else 10**power
        elif code == _OFFSET:
            [offset] = struct.unpack_from(order + "q", body, at + 4)
        at += 4 + size + -size % 4
    return _Interface(struct.unpack_from(order + "H", body)[0], ticks, offset)
