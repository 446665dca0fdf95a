"""A radar's targets, in TTM and TLL, as sightings."""

from collections.abc import Collection, Sequence
from math import cos, inf, radians, sin

from trackmean_client.feeds.days import DAY
from trackmean_client.feeds.events import OWN_OUTPUT, Event, Frame, Notice, Sighting, Skipped
from trackmean_client.feeds.geodesy import velocity_of
from trackmean_client.feeds.nmea.clock import Cue, Trust
from trackmean_client.feeds.nmea.fields import SPEED_UNITS, number, place, time_of_day
from trackmean_client.feeds.nmea.own_ship import OwnShip, Pair
from trackmean_client.feeds.nmea.sentences import Fields
from trackmean_client.feeds.nmea.targets import Target, Targets, label_in
from trackmean_client.feeds.numbering import TrackIds
from trackmean_client.feeds.text import excerpt

# A radar's own time is used if it is no more seconds than this before or after arrival.
_EARLIEST, _LATEST = 5.0, 30.0
# For so long, a target's TLL makes its TTM needless, and its TTM gives its TLL a velocity.
_PAIRED_FOR = 10.0
_ONE_SCAN = 1.5
_FARTHEST = 600_000.0

_UNITS = SPEED_UNITS | {b"": SPEED_UNITS[b"N"]}
_STATUSES = {
    b"L": ("lost", Skipped("a lost radar target", "--keep lost reads them", is_fault=False)),
    b"Q": (
        "acquiring",
        Skipped("a radar target being acquired", "--keep acquiring reads them", is_fault=False),
    ),
}
_HAS_TLL = (Skipped("a TTM whose target has a TLL too", is_fault=False),)
_NO_HEADING = Skipped(
    "a relative bearing without a heading",
    "the feed needs HDT, THS, HDG or OSD every 10 s; for a fixed radar give --heading",
)
_STALE = Skipped(
    "a TTM without a fresh own position", "the feed's RMC, GGA, GLL or AIVDO has stopped"
)
_OFF_CLOCK = Notice("a radar's clock is far from the feed's, so its targets are timed by arrival")


def cue_in_target(fields: Fields) -> Cue:
    is_ttm = fields[0].endswith(b"TTM")
    name, stated = (fields[11], fields[14]) if is_ttm else (fields[6], fields[7])
    subject = fields[0], fields[1], name
    return Cue(Trust.RADAR, fields[0][:2], time_of_day(stated), subject, fields)


def _damaged(fields: Fields) -> Skipped:
    return Skipped("a radar target without a usable position", excerpt(b",".join(fields)))


class Radar:
    def __init__(self, own_ship: OwnShip, keep: Collection[str], own_talker: str | None) -> None:
        self.is_time_made_up = False
        self._own_ship, self._targets, self._ids = own_ship, Targets(), TrackIds()
        self._left_out = {code: why for code, (word, why) in _STATUSES.items() if word not in keep}
        self._own_address = f"{own_talker}TLL".encode() if own_talker else None
        self._stated: tuple[bytes, float | None] = b"", None
        self._is_off_clock = self._has_told_of_clock = False

    def read_tll(self, fields: Fields, now: float) -> Sequence[Event]:
        if fields[0] == self._own_address:
            return (OWN_OUTPUT,)
        position, status = place(fields, 2), fields[8].strip().upper()
        target = self._targets.named(fields[0][:2], fields[1], fields[6])
        if position is None or status in self._left_out:
            return self._leave_out(target, status, _damaged(fields))
        target = target or self._targets.nearest(fields[0][:2], position, "wgs84", now)
        if abs(now - target.ttm_heard) > _PAIRED_FOR:
            target.velocity = None
        target.tll_heard = now
        time = self._time_of(target, fields, fields[7], now)
        return self._sight(target, fields[6], status, time, position, "wgs84")

    def read_ttm(self, fields: Fields, now: float) -> Sequence[Event]:
        status, own = fields[12].strip().upper(), self._own_ship
        target = self._targets.named(fields[0][:2], fields[1], fields[11])
        try:
            unit = _UNITS[fields[10].strip().upper()]
            distance, bearing = float(fields[2]) * unit * 3600, float(fields[3])
        except (KeyError, ValueError):
            return self._leave_out(target, status, _damaged(fields))
        reference = fields[4].strip().upper()
        is_sound = 0 < distance < _FARTHEST and -180 <= bearing <= 360 and reference in b"TR"
        if not is_sound or status in self._left_out:
            return self._leave_out(target, status, _damaged(fields))
        zero = own.heading(now) if reference == b"R" else 0.0
        if zero is None:
            return self._leave_out(target, status, _NO_HEADING)
        velocity = self._velocity(fields, unit, zero, now)
        if target:
            target.velocity, target.ttm_heard = velocity, now
            if abs(now - target.tll_heard) <= _PAIRED_FOR and status != b"L":
                return _HAS_TLL
        time = self._time_of(target, fields, fields[14], now)
        angle = radians(bearing + zero)
        east, north = distance * sin(angle), distance * cos(angle)
        frame: Frame = "wgs84"
        if own.site is None:
            position, frame = (east, north), "ground"
        elif drift := own.drift(time if now - time < _EARLIEST else now):  # Else its clock is off.
            position = own.site.place(east + drift[0], north + drift[1])
        else:
            return self._leave_out(target, status, _STALE)
        if target is None:
            target = self._targets.nearest(fields[0][:2], position, frame, now)
            target.velocity = velocity
        return self._sight(target, fields[11], status, time, position, frame)

    def _velocity(self, fields: Fields, unit: float, zero: float, now: float) -> Pair | None:
        speed, course = number(fields[5], 999), number(fields[6], 360)
        if speed is None or (course is None and speed):
            return None
        if fields[7].strip().upper() != b"R":
            return velocity_of(speed * unit, course or 0.0)
        if (motion := self._own_ship.motion(now)) is None:
            return None
        # A radar that counts its bearings from the bow counts relative courses from there too.
        east, north = velocity_of(speed * unit, (course or 0.0) + zero)
        return east + motion[0], north + motion[1]

    def _time_of(self, target: Target | None, fields: Fields, stated: bytes, now: float) -> float:
        if stated != self._stated[0]:
            self._stated = stated, time_of_day(stated)
        if (of_day := self._stated[1]) is None or self.is_time_made_up:
            return now
        time = of_day + (now + _EARLIEST - of_day) // DAY * DAY
        if now - time > _LATEST:
            self._is_off_clock = True
            return now
        if target is None:
            return time
        # A dead clock is right once a day, and would then give all states one time.
        if stated != target.stated:
            target.stated, target.first_stated, target.fields = stated, now, fields
        elif now - target.first_stated > _ONE_SCAN and fields != target.fields:
            return now
        return time

    def _leave_out(
        self, target: Target | None, status: bytes, otherwise: Skipped
    ) -> Sequence[Event]:
        if target and status == b"L":
            self._end(target)
        return (self._left_out.get(status, otherwise),)

    def _end(self, target: Target) -> None:
        self._ids.end(target.sensor, target.number, target.time)
        target.is_lost, target.velocity, target.tll_heard = True, None, -inf

    def _sight(
        self, target: Target, name: bytes, status: bytes, time: float, position: Pair, frame: Frame
    ) -> Sequence[Event]:
        # A radar repeats that a target is lost, and that starts no new track.
        if not (target.is_lost and status == b"L" and target.track):
            track = self._ids.id_of(target.sensor, target.number, time)
            if track != target.track:
                target.track, target.name, target.attributes = track, b"", None
            target.is_lost, target.time = False, time
        if name != target.name and (label := label_in(name)):
            target.name, target.attributes = name, {"label": label}
        described = target.velocity, None, target.attributes, None, frame
        sighting = Sighting(target.sensor, target.track, time, position, *described)
        if status == b"L":
            self._end(target)
        if self._is_off_clock and not self._has_told_of_clock:
            self._has_told_of_clock = True
            return _OFF_CLOCK, sighting
        return (sighting,)
