"""Where the radar is, how it moves and which way it points."""

import math
from collections.abc import Sequence

from trackmean_client.feeds.events import Event, Skipped
from trackmean_client.feeds.geodesy import KNOT, Site, velocity_of
from trackmean_client.feeds.nmea.clock import Cue, Trust
from trackmean_client.feeds.nmea.fields import (
    SPEED_UNITS,
    midnight,
    number,
    place,
    signed,
    time_of_day,
)
from trackmean_client.feeds.nmea.sentences import Fields

Pair = tuple[float, float]

# Seconds for which a value holds. A transponder at rest reports every three minutes.
_FRESH, _FRESH_WITH_MOTION, _FRESH_AT_REST = 10.0, 35.0, 200.0
_AT_REST = 0.25

_NO_FIX = (Skipped("an own-ship sentence without a fix", is_fault=False),)


def _fix_in(fields: Fields) -> Pair | None:
    kind = fields[0][2:]
    if kind == b"RMC":
        return place(fields, 3) if fields[2] == b"A" and fields[12] != b"N" else None
    if kind == b"GLL":
        return place(fields, 1) if fields[6] != b"V" and fields[7] != b"N" else None
    if kind == b"GNS":
        return place(fields, 2) if fields[6].strip(b"N ") else None
    return place(fields, 2) if fields[6].strip(b"0 ") else None


def _date_in(day: bytes, month: bytes, year: bytes) -> float | None:
    if not (day + month + year).isdigit() or not (len(day) == len(month) == 2 <= len(year) <= 4):
        return None
    century = 0 if len(year) > 2 else 1900 if int(year) >= 80 else 2000
    return midnight(century + int(year), int(month), int(day))


def cue_in_fix(fields: Fields) -> Cue | None:
    """A receiver without a fix may not know the time."""
    kind = fields[0][2:]
    time = time_of_day(fields[5 if kind == b"GLL" else 1])
    if time is None or _fix_in(fields) is None:
        return None
    if kind == b"RMC" and (day := _date_in(fields[9][:2], fields[9][2:4], fields[9][4:])):
        return Cue(Trust.RMC, fields[0], day + time)
    return Cue(Trust.FIX_TIME_OF_DAY, (fields[0], "undated"), time)


def cue_in_zda(fields: Fields) -> Cue | None:
    time, day = time_of_day(fields[1]), _date_in(*fields[2:5])
    # It has no status, and a receiver without a fix counts from 1980 or the first day of 2000.
    if time is None or day is None or day < 1e9:
        return None
    return Cue(Trust.ZDA, fields[0], day + time)


class OwnShip:
    def __init__(self, fixed_heading: float | None) -> None:
        self.site: Site | None = None
        self._mmsi: int | None = None
        """Of the transponder that gave the site, if one did."""
        self._fixed_heading = fixed_heading
        self._motion: Pair = (0.0, 0.0)
        self._heading, self._is_heading_true = 0.0, False
        self._variation: float | None = None
        self._placed = self._moved = self._pointed = -math.inf

    def drift(self, time: float) -> Pair | None:
        """Metres east and north of `site` at this time. None if that is too old to tell."""
        age = time - self._placed
        if abs(self._moved - self._placed) > _FRESH:
            return (0.0, 0.0) if abs(age) <= _FRESH else None
        east, north = self._motion
        if abs(age) <= _FRESH_WITH_MOTION:
            return east * age, north * age
        is_at_rest = math.hypot(east, north) < _AT_REST
        return (0.0, 0.0) if is_at_rest and abs(age) <= _FRESH_AT_REST else None

    def motion(self, now: float) -> Pair | None:
        return self._motion if abs(now - self._moved) <= _FRESH_WITH_MOTION else None

    def heading(self, now: float) -> float | None:
        if self._fixed_heading is not None:
            return self._fixed_heading
        return self._heading if abs(now - self._pointed) <= _FRESH else None

    def hear_transponder(
        self, mmsi: int, fix: Pair, motion: Pair | None, heading: float | None, now: float
    ) -> None:
        """It gives way to a receiver's fix, and to another transponder that was there first."""
        if mmsi == self._mmsi or abs(now - self._placed) > _FRESH:
            self.site, self._mmsi, self._placed = Site(*fix), mmsi, now
            if motion:
                self._motion, self._moved = motion, now
        if self._mmsi in (mmsi, None):
            self._point(heading, now, is_first_hand=False)

    def read_fix(self, fields: Fields, now: float) -> Sequence[Event]:
        """RMC, GGA, GNS or GLL."""
        if (fix := _fix_in(fields)) is None:
            return _NO_FIX
        self.site, self._mmsi, self._placed = Site(*fix), None, now
        if fields[0].endswith(b"RMC"):
            self._move(fields[7], fields[8], KNOT, now)
            if (variation := signed(fields[10], fields[11])) is not None:
                self._variation = variation
        return ()

    def read_vtg(self, fields: Fields, now: float) -> Sequence[Event]:
        if fields[2] == b"T" and fields[9] != b"N":
            self._move(fields[5], fields[1], KNOT, now)
        return ()

    def read_true_heading(self, fields: Fields, now: float) -> Sequence[Event]:
        """HDT or THS."""
        if fields[2] != b"V":
            self._point(number(fields[1], 360), now)
        return ()

    def read_hdg(self, fields: Fields, now: float) -> Sequence[Event]:
        magnetic, variation = number(fields[1], 360), signed(fields[4], fields[5])
        variation = self._variation if variation is None else variation
        if magnetic is not None and variation is not None:
            deviation = signed(fields[2], fields[3]) or 0.0
            self._point(magnetic + deviation + variation, now, is_first_hand=False)
        return ()

    def read_osd(self, fields: Fields, now: float) -> Sequence[Event]:
        if fields[2] == b"A":
            self._point(number(fields[1], 360), now)
        # Its speed may be through the water, so one over the ground goes first.
        is_over_ground = fields[6] in (b"B", b"P", b"R")
        if (unit := SPEED_UNITS.get(fields[9])) and (is_over_ground or self.site is None):
            self._move(fields[5], fields[3], unit, now)
        return ()

    def _move(self, speed_field: bytes, course_field: bytes, unit: float, now: float) -> None:
        speed, course = number(speed_field, 500), number(course_field, 360)
        if speed is not None and course is not None:
            self._motion, self._moved = velocity_of(speed * unit, course), now
        elif speed is not None and speed * unit < _AT_REST:
            self._motion, self._moved = (0.0, 0.0), now

    def _point(self, heading: float | None, now: float, is_first_hand: bool = True) -> None:
        """A gyrocompass goes before a magnetic one, and before the transponder's whole degrees."""
        has_better = self._is_heading_true and abs(now - self._pointed) <= _FRESH / 2
        if heading is not None and (is_first_hand or not has_better):
            self._heading, self._is_heading_true, self._pointed = heading, is_first_hand, now
