"""What earlier lines have said of an aircraft, since each holds only a part."""

import math

from trackmean_client.feeds.events import Sighting, Vector
from trackmean_client.feeds.geodesy import FOOT
from trackmean_client.feeds.transponders import (
    HIGHEST_FEET,
    LOWEST_FEET,
    SENSOR,
    attributes_of,
    ground_velocity,
    identity_of,
    with_climb,
)

# A standard turn is 3 degrees a second, so an older velocity would mislead.
_FRESH_VELOCITY, _FRESH_ALTITUDE = 5.0, 10.0


def _number(field: bytes) -> float:
    """NaN if it is empty or damaged. An H marks a geometric height or rate."""
    try:
        return float(field.rstrip(b"H ")) if field else math.nan
    except ValueError:
        return math.nan


class Aircraft:
    def __init__(self, address: str) -> None:
        self.heard_at = self.altitude_at = self._velocity_at = -math.inf
        self.altitude = self._climb = b""
        self._address, self._identity = address, identity_of(address)
        self._attributes: dict[str, str] = {}
        self._callsign = self._squawk = b""
        self._velocity: tuple[float, float] | None = None

    def describe(self, callsign: bytes, squawk: bytes) -> None:
        callsign, squawk = callsign or self._callsign, squawk or self._squawk
        if callsign != self._callsign or squawk != self._squawk:
            self._callsign, self._squawk = callsign, squawk
            said = attributes_of(callsign.decode(errors="replace"), squawk.decode(errors="replace"))
            if not said.items() <= self._attributes.items():
                self._attributes = self._attributes | said

    def move(self, time: float, speed: bytes, course: bytes, climb: bytes) -> None:
        if velocity := ground_velocity(_number(speed), _number(course)):
            self._velocity, self._climb, self._velocity_at = velocity, climb, time

    def sighting(self, time: float, longitude: float, latitude: float) -> Sighting:
        level = self._velocity if abs(time - self._velocity_at) <= _FRESH_VELOCITY else None
        position: Vector = longitude, latitude
        velocity: Vector | None = level
        is_barometric = False
        feet = _number(self.altitude)
        if LOWEST_FEET <= feet <= HIGHEST_FEET and abs(time - self.altitude_at) <= _FRESH_ALTITUDE:
            position, is_barometric = (longitude, latitude, feet * FOOT), b"H" not in self.altitude
            velocity = level and with_climb(level, _number(self._climb))
        return Sighting(
            SENSOR,
            self._address,
            time,
            position,
            velocity,
            self._identity,
            self._attributes or None,
            None,
            "wgs84",
            is_barometric,
        )
