"""AIS reports as sightings."""

from collections.abc import Sequence

from trackmean_client.feeds.events import Event, Sighting, Skipped, Vector
from trackmean_client.feeds.geodesy import KNOT, velocity_of
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.nmea.own_ship import OwnShip
from trackmean_client.feeds.nmea.payloads import Report
from trackmean_client.feeds.nmea.ships import Ship

# A second further from arrival than this is taken to come from a wrong clock, such as GPS time.
_EARLIEST, _LATEST = 5.0, 40.0
_MOST_SHIPS = 300_000
# A long-range report is rounded to a tenth of a minute, and is of unknown age.
_COARSE = (100.0**2, 0.0), (0.0, 100.0**2)
_FINE_FOR = 360.0

_NO_POSITION = (Skipped("an AIS position that is not available", is_fault=False),)
_HAS_FINER = (Skipped("a long-range AIS report of a ship with finer ones", is_fault=False),)
_STATION = (Skipped("an AIS base station", "--keep stations reads them", is_fault=False),)


def _is_fix(longitude: float, latitude: float) -> bool:
    return -180 <= longitude <= 180 and -90 <= latitude <= 90 and bool(longitude or latitude)


def _velocity(report: Report, kind: int) -> tuple[float, float] | None:
    if kind in (4, 21) or report.speed >= (1023 if kind == 9 else 63 if kind == 27 else 102.25):
        return None
    if report.course < 360:
        return velocity_of(report.speed * KNOT, report.course)
    return (0.0, 0.0) if report.speed < 0.15 else None


class Ais:
    def __init__(self, own_ship: OwnShip, wants_stations: bool) -> None:
        self.is_recording = self.is_time_made_up = False
        self._own_ship, self._wants_stations = own_ship, wants_stations
        self._ships = Recent[int, Ship](_MOST_SHIPS)

    def read_own(self, report: Report, now: float) -> Sequence[Event]:
        self.place_own_ship(report, now)
        return self.read(report, now)

    def place_own_ship(self, report: Report, now: float) -> None:
        if report.msg_type in (1, 2, 3, 18, 19) and _is_fix(report.lon, report.lat):
            heading = report.heading if report.heading < 360 else None
            state = (report.lon, report.lat), _velocity(report, report.msg_type), heading
            self._own_ship.hear_transponder(report.mmsi, *state, now)

    def read(self, report: Report, now: float) -> Sequence[Event]:
        kind = report.msg_type
        if kind == 4 and not self._wants_stations:
            return _STATION
        ship = self._ships.get(report.mmsi) or Ship.first_heard(report)
        self._ships.put(report.mmsi, ship)
        if kind > 3 and kind != 18:
            ship.learn(report)
            if kind in (5, 24):
                return ()
        place = longitude, latitude = report.lon, report.lat
        if not _is_fix(longitude, latitude):
            if longitude == 181 or latitude == 91 or place == (0, 0):
                return _NO_POSITION
            return (Skipped("an AIS position out of range", f"{ship.track} is at {place}"),)
        if kind != 27:
            ship.finely_placed = now
        elif abs(now - ship.finely_placed) < _FINE_FOR:
            return _HAS_FINER
        time = self._time_of(ship, place, 60 if kind == 27 else report.second, now)
        position: Vector = place
        is_barometric = False
        if kind == 9 and report.alt < 4094:
            position, is_barometric = (*place, float(report.alt)), report.reserved_1 & 1 == 1
        velocity, covariance = _velocity(report, kind), _COARSE if kind == 27 else None
        described = velocity, ship.identity, ship.attributes, covariance
        return (Sighting("ais", ship.track, time, position, *described, "wgs84", is_barometric),)

    def _time_of(self, ship: Ship, place: tuple[float, float], second: int, now: float) -> float:
        time = now
        if second < 60:
            stated = second + (now + _EARLIEST - second) // 60 * 60
            if now - stated <= _LATEST:
                time = stated
        # A state replaces one of the same time, so only a live copy may have that.
        if self.is_time_made_up and time <= ship.time:
            time = max(now, ship.time + 1)
        elif second == ship.second and time <= ship.time < now + 60:
            if place != ship.position:
                time = max(now, ship.time + 0.01)
            else:
                time = ship.time + 0.001 * self.is_recording
        ship.time, ship.position, ship.second = time, place, second
        return time
