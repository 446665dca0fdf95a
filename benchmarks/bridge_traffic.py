"""Messages of each format about 200 moving objects, and what a bare library does with one."""

import json
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import pyais
from asterix.base import Bits, RawDatablock
from defusedxml import ElementTree

from tests.support import asterix, cot, nmea
from trackmean_client.feeds.asterix.editions import DEFAULTS, SPECS

OBJECTS = 200
_START = time.time() // 60 * 60 - 2 * 86_400


class Traffic(NamedTuple):
    format: str
    messages: Callable[[], Iterator[bytes]]
    library: Callable[[bytes], object] | None = None
    """None where the parser is our own."""
    flags: tuple[str, ...] = ()


def _states(count: int) -> Iterator[tuple[int, float, float, float]]:
    """Each object's number, time, longitude and latitude, once a second. All go east at 5 m/s."""
    for second, name in (divmod(number, OBJECTS) for number in range(count)):
        place = 2 + name % 20 / 50 + second * 6e-5, 41 + name // 20 / 50
        yield name, _START + second, round(place[0], 6), round(place[1], 6)


def _logged(time: float, line: str) -> bytes:
    return f"{nmea.tags(f'c:{time:.0f}')}{line}\r\n".encode()


def _ais() -> Iterator[bytes]:
    for name, at, *place in _states(300_000):
        yield _logged(at, nmea.position(int(at % 60), nmea.MMSI + name, place, speed=9.7))


def _ttm() -> Iterator[bytes]:
    for name, at, longitude, _ in _states(300_000):
        where = f"{name / 20 + (longitude % 0.02) * 45:.3f},{80 + name % 20},T"
        yield _logged(at, nmea.ttm(str(name), where, "9.7,90,T", time=nmea.clock(at)))


def _asterix(record: Callable[..., bytes], count: int) -> Iterator[bytes]:
    return (record(name, at % 86_400, (y, x)) for name, at, x, y in _states(count))


def _cat010(name: int, at: float, place: tuple[float, float]) -> bytes:
    metres = (place[1] - 2.2) * 84_000, (place[0] - 41.1) * 111_000
    more = {"020": (0,), "202": (20, 0), "170": (0,), "220": 0x4B0000 + name}
    return asterix.surface(at, name, metres, more | {"245": (0, 0, f"FLT{name:<5}")})


def _cat021(name: int, at: float, place: tuple[float, float]) -> bytes:
    more = {"130": place, "080": 0x4B0000 + name, "145": 350.0, "170": f"FLT{name:<5}"}
    return asterix.adsb(at, more | {"160": (0, 0.0027, 90.0), "090": (0,), "210": 2})


def _cat048(name: int, at: float, place: tuple[float, float]) -> bytes:
    more = {"040": (20 + (place[1] - 2) * 45, (place[0] - 41) * 400), "090": (0, 0, 350.0)}
    more |= {"220": 0x4B0000 + name, "240": f"FLT{name:<5}", "200": (0.0027, 90.0), "170": (0,)}
    return asterix.radar(at, name, more)


def _cat062(name: int, at: float, place: tuple[float, float]) -> bytes:
    more = {"105": place, "185": (5.0, 0.0), "136": 350.0}
    return asterix.system(at, name, more | {"380": {"ADR": 0x4B0000 + name, "ID": f"FLT{name:<5}"}})


def _libasterix(message: bytes) -> object:
    (block,) = RawDatablock.parse(Bits.from_bytes(message))
    category = block.get_category()
    return SPECS[category][DEFAULTS[category]].cv_uap.parse(block.get_raw_records())


def _sbs() -> Iterator[bytes]:
    """A position, a velocity and two other replies, which is more positions than is usual."""
    for name, at, longitude, latitude in _states(200_000):
        date = f"{datetime.fromtimestamp(at, UTC):%Y/%m/%d,%H:%M:%S.000}"
        head = f"1,1,{0x4B0000 + name:06X},1,{date},{date}"
        yield f"MSG,3,{head},,35000,,,{latitude},{longitude},,,0,,0,0\r\n".encode()
        yield f"MSG,4,{head},,,10,90,,,0,,,,,0\r\n".encode()
        yield f"MSG,5,{head},,35000,,,,,,,0,,0,\r\n".encode()
        yield f"MSG,8,{head},,,,,,,,,,,,0\r\n".encode()


def _readsb() -> Iterator[bytes]:
    aircraft = []
    for name, at, longitude, latitude in _states(300_000):
        own = {"hex": f"{0x4B0000 + name:06x}", "flight": f"FLT{name:<5}", "alt_baro": 35_000}
        own |= {"gs": 9.7, "track": 90, "squawk": "1000", "category": "A3", "seen_pos": 0.1}
        aircraft.append(own | {"lat": latitude, "lon": longitude, "messages": 9, "rssi": -20.1})
        if len(aircraft) == OBJECTS:
            yield json.dumps({"now": at, "aircraft": aircraft}).encode() + b"\n"
            aircraft = []


def _cot() -> Iterator[bytes]:
    for name, at, longitude, latitude in _states(120_000):
        detail = f'<contact callsign="Unit {name}"/><track course="90" speed="5"/>'
        yield cot.event(f"T{name}", time=at, detail=detail, lon=longitude, lat=latitude, ce=10)


_SITE = "--site", "41.1N,2.2E"
TRAFFIC = {
    "AIS": Traffic("nmea", _ais, lambda line: pyais.decode(line, error_if_checksum_invalid=True)),
    "TTM": Traffic("nmea", _ttm, flags=_SITE),
    "CAT010": Traffic("asterix", lambda: _asterix(_cat010, 60_000), _libasterix, _SITE),
    "CAT021": Traffic("asterix", lambda: _asterix(_cat021, 60_000), _libasterix),
    "CAT048": Traffic("asterix", lambda: _asterix(_cat048, 60_000), _libasterix, _SITE),
    "CAT062": Traffic("asterix", lambda: _asterix(_cat062, 60_000), _libasterix),
    "SBS": Traffic("sbs", _sbs),
    "aircraft.json": Traffic("readsb", _readsb),
    "CoT": Traffic("cot", _cot, ElementTree.fromstring),
}
