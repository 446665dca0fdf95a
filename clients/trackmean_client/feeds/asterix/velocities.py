"""Believing a stated velocity only as far as the sensor's own positions bear it out.

A wrong velocity harms fusion more than none. So each track is cut into legs, and over each leg
every reading of the velocity is compared with the distance covered.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import cos, radians

from trackmean_client.feeds.asterix.reports import Pair, Place
from trackmean_client.feeds.events import Notice
from trackmean_client.feeds.memory import Recent

# The least seconds and metres of a leg, which must stand out from the noise of the positions.
_SURFACE_LEG, _AIR_LEG, _RADAR_LEG = (8.0, 50.0), (15.0, 200.0), (20.0, 1500.0)
_LONGEST_LEG, _LONGEST_GAP = 120.0, 30.0
# Errors are shares of the distance. A scale that is wrong by 4 gives 0.75 or more.
_SENSOR_TOLERANCE, _TRACK_TOLERANCE = 0.35, 0.6
_LEGS_TO_JUDGE, _LEGS_TO_WARN, _LEGS_REMEMBERED = 3, 20, 30
_METRES_A_DEGREE = 111_200.0


@dataclass(slots=True)
class _Leg:
    start: float
    origin: Place
    latest: float
    errors: dict[str, float]
    """Over the leg before."""
    sums: dict[str, tuple[complex, int]] = field(default_factory=dict)

    def add(self, stated: Mapping[str, Pair]) -> None:
        for name, velocity in stated.items():
            total, count = self.sums.get(name, (0j, 0))
            self.sums[name] = total + complex(*velocity), count + 1


@dataclass(slots=True)
class _Score:
    legs: int = 0
    error: float = 0.0


class Velocities:
    """Of one sensor."""

    def __init__(self, sensor: str, legs: "Legs") -> None:
        self._sensor, self._legs, self._scores = sensor, legs, dict[str, _Score]()
        # CAT010's scale is in dispute, so there a reading must first be borne out.
        self._needs_proof = sensor.startswith("cat010")
        airborne = _RADAR_LEG if sensor.startswith("cat048") else _AIR_LEG
        self._least_time, self._least_distance = _SURFACE_LEG if self._needs_proof else airborne
        self._has_warned = self._has_judged = False

    def believed(
        self, track: str, time: float, place: Place, readings: Mapping[str, Pair | None]
    ) -> Pair | None:
        stated = {name: velocity for name, velocity in readings.items() if velocity}
        leg = self._follow(track, time, place, stated)
        if not stated:
            return None
        name = min(stated, key=self._error_of)
        if self._error_of(name) > _SENSOR_TOLERANCE or leg.errors.get(name, 0.0) > _TRACK_TOLERANCE:
            return None
        return stated[name] if any(stated[name]) else None  # Exactly 0 often means unknown.

    def warning(self) -> list[Notice]:
        if self._has_warned or not self._has_judged:
            return []
        scores, self._has_judged = self._scores.values(), False
        if not any(score.legs >= _LEGS_TO_WARN for score in scores):
            return []
        if any(score.error <= _SENSOR_TOLERANCE for score in scores):
            return []
        self._has_warned = True
        return [
            Notice(f"the velocities of {self._sensor} do not fit its positions, so are left out")
        ]

    def _error_of(self, name: str) -> float:
        if (score := self._scores.get(name)) and score.legs >= _LEGS_TO_JUDGE:
            return score.error
        return 1.0 if self._needs_proof else 0.0

    def _follow(self, track: str, time: float, place: Place, stated: Mapping[str, Pair]) -> _Leg:
        key = self._sensor, track
        leg = self._legs.get(key)
        if leg and leg.origin.frame == place.frame and abs(time - leg.latest) <= _LONGEST_GAP:
            if time <= leg.latest:
                return leg
            leg.latest = time
            leg.add(stated)
            moved, duration = _between(leg.origin, place), time - leg.start
            is_long = duration >= self._least_time and abs(moved) >= self._least_distance
            if not is_long and duration < _LONGEST_LEG:
                return leg
            leg = _Leg(time, place, time, self._judge(leg, moved, duration))
        else:
            leg = _Leg(time, place, time, {})
        leg.add(stated)
        self._legs.put(key, leg)
        return leg

    def _judge(self, leg: _Leg, moved: complex, duration: float) -> dict[str, float]:
        errors, self._has_judged = {}, True
        for name, (total, count) in leg.sums.items():
            claimed = total / count * duration
            if claimed and (distance := max(abs(moved), abs(claimed))) >= self._least_distance:
                errors[name] = min(abs(claimed - moved) / distance, 1.0)
                # One that stands still with a stale velocity says nothing about the sensor.
                if abs(moved) >= self._least_distance:
                    score = self._scores.setdefault(name, _Score())
                    score.legs += 1
                    score.error += (errors[name] - score.error) / min(score.legs, _LEGS_REMEMBERED)
        return errors


Legs = Recent[tuple[str, str], _Leg]
"""Shared by all sensors, so that one bound holds for them together."""


def _between(origin: Place, place: Place) -> complex:
    east, north = place.position[0] - origin.position[0], place.position[1] - origin.position[1]
    if place.frame != "wgs84":
        return complex(east, north)
    east = ((east + 180) % 360 - 180) * cos(radians(place.position[1]))
    return complex(east, north) * _METRES_A_DEGREE
