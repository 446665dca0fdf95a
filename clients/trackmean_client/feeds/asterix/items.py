"""Items that several categories share. A value that cannot be true raises `MisfitError`."""

import re
from functools import lru_cache
from math import hypot

from trackmean_client.feeds.asterix.records import Record
from trackmean_client.feeds.asterix.reports import Height, Pair, Place
from trackmean_client.feeds.asterix.shapes import MisfitError
from trackmean_client.feeds.days import DAY
from trackmean_client.feeds.geodesy import FOOT, NAUTICAL_MILE, velocity_of

_FASTEST = 3000.0
_LOWEST_FEET, _HIGHEST_FEET = -3000, 150_000
_LOWEST_LEVEL, _HIGHEST_LEVEL = -30, 1500
_UNKNOWN, _GREATER_THAN = 0, 0x7FFF
_CALLSIGN = re.compile(r"[A-Z0-9][A-Z0-9 -]*")
_EMITTERS = {
    **dict.fromkeys((1, 2, 3, 4, 5, 6, 10, 11, 12, 13, 15), "aircraft"),
    **dict.fromkeys((20, 21), "vehicle"),
    16: "person",
}
# Where CAT010 and CAT048 both flag each doubt.
SENSOR_FLAGS = {
    "simulated": ("020", "SIM"),
    "test": ("020", "TST"),
    "fixed": ("020", "RAB"),
    "ghost": ("170", "GHO"),
    "tentative": ("170", "CNF"),
}


@lru_cache(4096)
def _name(category: int, codes: int) -> str:
    return f"cat{category:03}-{codes >> 8}-{codes & 255}"


def sensor_of(record: Record, category: int | None = None) -> str:
    if (codes := record.code("010")) is None:
        raise MisfitError("a record lacks its SAC and SIC")
    return _name(category or record.category, codes)


def require(record: Record, *items: str) -> None:
    for item in items:
        if not record.has(item):
            raise MisfitError(f"a record lacks I{record.category:03}/{item}")


def time_of_day(record: Record, item: str) -> float | None:
    # Some clocks run a little past midnight before they start again.
    return record.within(0, DAY + 60, "a time of day", item)


def geographic(record: Record, item: str) -> Place | None:
    latitude = record.within(-90, 90, "a latitude", item, "LAT")
    longitude = record.within(-180, 180, "a longitude", item, "LON")
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    return Place("wgs84", (longitude, latitude))


def cartesian(record: Record, item: str, unit: float = 1.0) -> Pair | None:
    """None at the very origin, which stands for no position."""
    pair = record.pair("X", "Y", item)
    return (pair[0] * unit, pair[1] * unit) if pair and any(pair) else None


def polar(record: Record, item: str, bearing: str, unit: float = 1.0) -> Pair | None:
    pair = record.pair("RHO", bearing, item)
    return velocity_of(pair[0] * unit, pair[1]) if pair and pair[0] else None


def checked_velocity(record: Record, item: str, velocity: Pair | None) -> Pair | None:
    if velocity and (speed := hypot(*velocity)) > _FASTEST:
        raise MisfitError(f"I{record.category:03}/{item} gives a speed of {speed:.0f} m/s")
    return velocity


def polar_velocity(record: Record, item: str, speed: str, course: str) -> Pair | None:
    if not (pair := record.pair(speed, course, item)):
        return None
    return checked_velocity(record, item, velocity_of(pair[0] * NAUTICAL_MILE, pair[1]))


def geometric_height(record: Record, *path: str) -> Height | None:
    if record.code(*path) in (None, _UNKNOWN, _GREATER_THAN):
        return None
    feet = record.within(_LOWEST_FEET, _HIGHEST_FEET, "a height in feet", *path)
    return None if feet is None else Height(feet * FOOT, False)


def pressure_height(record: Record, *path: str) -> Height | None:
    level = record.within(_LOWEST_LEVEL, _HIGHEST_LEVEL, "a flight level", *path)
    return None if level is None else Height(level * 100 * FOOT, True)


def mode_c_height(record: Record) -> Height | None:
    """I010/090 and I048/090. A reply may be garbled in a sound record, so this never raises."""
    if (code := record.code("090")) is None or code >> 14:  # Not validated, or garbled.
        return None
    level = (code - (code >> 13 << 14)) / 4  # Older editions of CAT048 leave out the sign.
    return Height(level * 100 * FOOT, True) if _LOWEST_LEVEL <= level <= _HIGHEST_LEVEL else None


def climb_of(feet_a_minute: float | None) -> float | None:
    return None if feet_a_minute is None else feet_a_minute * FOOT / 60


def address_of(record: Record, *path: str) -> str | None:
    code = record.code(*path)
    return None if code in (None, 0, 0xFFFFFF) else f"{code:06x}"


def callsign_of(record: Record, *path: str) -> str | None:
    text = record.text(*path).strip(" \0")
    return text if _CALLSIGN.fullmatch(text) and text.strip("0") else None


def squawk_of(record: Record, item: str) -> str | None:
    """None if it is not validated, or garbled. 0000 stands for no code."""
    code = record.code(item) or 0
    return f"{code & 0xFFF:04o}" if code & 0xFFF and not code >> 14 else None


def emitter_class(record: Record, *path: str) -> str | None:
    return _EMITTERS.get(record.code(*path) or 0)


def doubts_in(record: Record, **flags: tuple[str, str]) -> list[str]:
    return [doubt for doubt, path in flags.items() if record.code(*path)]
