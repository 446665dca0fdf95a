"""AIS position reports and names, as a logger writes them (ITU-R M.1371, IEC 61162-1)."""

import math
from functools import reduce
from operator import xor

_KNOT = 1852 / 3600
_SHIP_TYPES = {"fishing": 30, "sailing": 36, "pilot": 50, "tug": 52, "ferry": 60, "tanker": 80}
_CARGO, _NO_HEADING, _NO_TURN, _LETTERS_A_LINE = 70, 511, -128, 60

Field = tuple[int, int]
"""A value, and its number of bits."""


def _checked(text: str) -> str:
    return f"{text}*{reduce(xor, text.encode()):02X}"


def _lines(time: int, fields: list[Field]) -> bytes:
    bits = "".join(f"{value % 2**size:0{size}b}" for value, size in fields)
    fill = -len(bits) % 6
    sixes = (int(bits[at : at + 6].ljust(6, "0"), 2) for at in range(0, len(bits), 6))
    payload = "".join(chr(six + (48 if six < 40 else 56)) for six in sixes)
    parts = [payload[at : at + _LETTERS_A_LINE] for at in range(0, len(payload), _LETTERS_A_LINE)]
    count, group = len(parts), time % 10 if len(parts) > 1 else ""
    sentences = (
        f"AIVDM,{count},{place},{group},A,{part},{fill * (place == count)}"
        for place, part in enumerate(parts, 1)
    )
    return "".join(
        f"\\{_checked(f'c:{time}')}\\!{_checked(each)}\r\n" for each in sentences
    ).encode()


def _text(text: str, length: int) -> list[Field]:
    return [(ord(letter), 6) for letter in text.upper().ljust(length, "@")[:length]]


def position_report(time: int, mmsi: int, place: list[float], velocity: list[float]) -> bytes:
    """Message 1."""
    longitude, latitude = (round(degrees * 600_000) for degrees in place)
    speed = round(math.hypot(*velocity) / _KNOT * 10)
    course = round(math.degrees(math.atan2(*velocity)) * 10) % 3600
    head = [(1, 6), (0, 2), (mmsi, 30), (0, 4), (_NO_TURN, 8), (speed, 10), (1, 1)]
    tail = [(course, 12), (_NO_HEADING, 9), (time % 60, 6), (0, 25)]
    return _lines(time, [*head, (longitude, 28), (latitude, 27), *tail])


def static_report(time: int, mmsi: int, name: str, kind: str) -> bytes:
    """Message 5, with no call sign, size or voyage."""
    head = [(5, 6), (0, 2), (mmsi, 30), (0, 32), *_text("", 7), *_text(name, 20)]
    no_arrival = [(0, 9), (24, 5), (60, 6)]
    tail = [
        (_SHIP_TYPES.get(kind, _CARGO), 8),
        (0, 34),
        *no_arrival,
        (0, 8),
        *_text("", 20),
        (0, 2),
    ]
    return _lines(time, head + tail)
