"""Protobuf's wire format, and the two ways in which TAK frames it."""

import struct

MAGIC, MESH_HEADER = 0xBF, b"\xbf\x01\xbf"
LONGEST = 1 << 20

_CONTROL, _EVENT = 0x0A, 0x12
_VARINT, _DOUBLE, _BYTES, _FLOAT = 0, 1, 2, 5


def _varint(data: bytes | bytearray, at: int) -> tuple[int, int]:
    """Its value and its end. Raises IndexError where the data run out."""
    value = 0
    for shift in range(0, 70, 7):
        byte, at = data[at], at + 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, at
    raise ValueError("a number has over ten bytes")


def payload_span(data: bytes | bytearray, at: int, is_last: bool) -> tuple[int, int]:
    """Of the frame at `at`. Raises IndexError if it is not all there, or ValueError if it is none.

    A stream's header holds a length. The mesh's holds none, but its event is the last field.
    """
    if data[at + 1] == 1 and data[at + 2] == MAGIC:
        start = end = at + len(MESH_HEADER)
        for tag in _CONTROL, _EVENT:
            if not (is_last and start < end == len(data)) and data[end] == tag:
                size, end = _varint(data, end + 1)
                end += size
                if end - at > LONGEST:
                    raise ValueError("too long a frame")
    else:
        size, start = _varint(data, at + 1)
        end = start + size
    if not start < end <= at + LONGEST or data[start] not in (_CONTROL, _EVENT):
        raise ValueError("not a frame of TAK protocol version 1")
    if end > len(data):
        raise IndexError("the frame is cut short")
    return start, end


class Fields:
    """A message's fields by number. One that is absent is zero or empty. Raises ValueError."""

    def __init__(self, data: bytes) -> None:
        self.integers: dict[int, int] = {}
        self.doubles: dict[int, float] = {}
        self.blocks: dict[int, bytes] = {}
        at = 0
        try:
            while at < len(data):
                at = self._read(data, at)
        except (IndexError, struct.error):
            at = -1
        if at != len(data):
            raise ValueError("a field is cut short")

    def _read(self, data: bytes, at: int) -> int:
        key, at = _varint(data, at)
        number, kind = key >> 3, key & 7
        if kind == _VARINT:
            self.integers[number], at = _varint(data, at)
            return at
        if kind == _DOUBLE:
            (self.doubles[number],) = struct.unpack_from("<d", data, at)
            return at + 8
        if kind == _BYTES:
            size, at = _varint(data, at)
            self.blocks[number] = data[at : at + size]
            return at + size
        if kind == _FLOAT:
            return at + 4
        raise ValueError("a field is of no known kind")

    def text(self, number: int) -> str:
        return self.blocks.get(number, b"").decode(errors="replace")
