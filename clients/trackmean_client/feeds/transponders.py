"""What the formats of ADS-B receivers share: addresses, callsigns and their limits."""

import re

from trackmean_client.feeds.events import Skipped, Vector
from trackmean_client.feeds.geodesy import FOOT, KNOT, velocity_of
from trackmean_client.feeds.text import plain

SENSOR = "adsb"
MOST_AIRCRAFT = 50_000
LOWEST_FEET, HIGHEST_FEET = -2_000, 200_000
NO_POSITION = Skipped("no position", is_fault=False)

_ADDRESS = re.compile(r"~?[0-9a-f]{6}")
_SQUAWK = re.compile(r"[0-7]{1,4}")
_UNSET_ADDRESSES = "000000", "ffffff"
_MOST_KNOTS, _MOST_FEET_A_MINUTE = 5_000, 40_000


def address_in(text: str) -> str | None:
    address = text.strip().lower()
    return address if _ADDRESS.fullmatch(address) else None


def identity_of(address: str) -> dict[str, str] | None:
    return None if address.removeprefix("~") in _UNSET_ADDRESSES else {"icao": address}


def attributes_of(callsign: str, squawk: str) -> dict[str, str]:
    """Without padding and placeholders. Receivers write ? or # for a letter that is damaged."""
    attributes = {}
    callsign, squawk = plain(callsign).strip("@_ "), squawk.strip()
    if callsign.strip("0") and "?" not in callsign and "#" not in callsign:
        attributes["callsign"] = callsign
    if _SQUAWK.fullmatch(squawk) and squawk.strip("0"):
        attributes["squawk"] = squawk.zfill(4)
    return attributes


def ground_velocity(knots: float, course: float | None) -> tuple[float, float] | None:
    if knots == 0:
        return 0.0, 0.0
    if course is not None and 0 < knots <= _MOST_KNOTS and 0 <= course <= 360:
        return velocity_of(knots * KNOT, course)
    return None


def with_climb(velocity: tuple[float, float], feet_a_minute: float) -> Vector:
    if abs(feet_a_minute) <= _MOST_FEET_A_MINUTE:
        return velocity[0], velocity[1], feet_a_minute * (FOOT / 60)
    return velocity
