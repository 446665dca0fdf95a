"""A radar's tracks as ASTERIX CAT048, its north marker as CAT034, and a capture of them."""

import struct
from collections.abc import Iterable

_SAC, _PORT, _LOOPBACK = 0, 8600, bytes([127, 0, 0, 1])
_NORTH_MARKER, _PRIMARY_ECHO = 1, 0x20
_RAW_IP = 101


def _block(category: int, records: Iterable[bytes]) -> bytes:
    body = b"".join(records)
    return struct.pack(">BH", category, 3 + len(body)) + body


def _time_of_day(time: int) -> bytes:
    return (time % 86_400 * 128).to_bytes(3)


def north_marker(time: int, sic: int, site: list[float]) -> bytes:
    """Items 010, 000, 030 and 120: it says where the radar stands."""
    longitude, latitude = (round(each * 2**23 / 180).to_bytes(3, signed=True) for each in site)
    head = bytes([0b11100001, 0b00010000, _SAC, sic, _NORTH_MARKER])
    return _block(34, [head + _time_of_day(time) + bytes(2) + latitude + longitude])


def track_reports(time: int, sic: int, tracks: list[tuple[int, float, float]]) -> bytes:
    """Items 010, 140, 020, 040, 161 and 170, from each track's number, range and bearing."""
    head = bytes([0b11110001, 0b00010010, _SAC, sic]) + _time_of_day(time) + bytes([_PRIMARY_ECHO])
    fields = (
        (round(metres / 1852 * 256), round(bearing * 2**16 / 360) % 2**16, number % 2**12, 0x20)
        for number, metres, bearing in tracks
    )
    return _block(48, (head + struct.pack(">HHHB", *each) for each in fields)) if tracks else b""


def capture(datagrams: Iterable[tuple[int, bytes]]) -> bytes:
    """A pcap file, which has the date that ASTERIX lacks."""
    parts = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65_535, _RAW_IP)]
    for time, payload in datagrams:
        udp = struct.pack(">HHHH", _PORT, _PORT, 8 + len(payload), 0) + payload
        packet = struct.pack(">BBHIBBH", 0x45, 0, 20 + len(udp), 0, 64, 17, 0) + 2 * _LOOPBACK + udp
        parts.append(struct.pack("<IIII", time, 0, len(packet), len(packet)) + packet)
    return b"".join(parts)
