"""From data blocks to events."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from trackmean_client.errors import ClientError
from trackmean_client.feeds.asterix.doubts import Doubts
from trackmean_client.feeds.asterix.editions import Editions
from trackmean_client.feeds.asterix.fitting import READERS, Fitting
from trackmean_client.feeds.asterix.mark import mark_of
from trackmean_client.feeds.asterix.reports import Pair, Place, Report, Status
from trackmean_client.feeds.asterix.tracks import Tracks
from trackmean_client.feeds.asterix.velocities import Legs, Velocities
from trackmean_client.feeds.days import Calendar
from trackmean_client.feeds.events import (
    OWN_OUTPUT,
    Event,
    Located,
    Notice,
    Scan,
    Sighting,
    Skipped,
    Vector,
)
from trackmean_client.feeds.memory import Recent

# For a height whose accuracy is not stated, beside a position whose accuracy is.
_HEIGHT_DEVIATION = 50.0
# Rounded deviations can make a correlation of 1 or more.
_MOST_CORRELATION = 0.95

_NO_BLOCK = Skipped("not an ASTERIX block", "its length is not the one that it states")
_NO_POSITION = Skipped("a record without a position", is_fault=False)
_END = Skipped("the end of a track", is_fault=False)
_REPEAT = Skipped("a repeated state", is_fault=False)
_FIXED = Skipped("a fixed field transponder", is_fault=False)
_NO_TIME = Skipped("a record without a time")
_PLOT = Skipped(
    "a plot with no track number or address",
    "only tracks are fused, so ask for the output of the sensor's tracker",
    is_fault=False,
)


@dataclass(slots=True)
class _Sensor:
    velocities: Velocities
    is_in_service: bool = True
    has_targets: bool = False
    has_sightings: bool = False


class AsterixDecoder:
    def __init__(
        self,
        editions: Iterable[str],
        keep: Iterable[str],
        date: float | None,
        scene: str | None,
        *,
        skips_fixed: bool = False,
    ) -> None:
        self._skips_fixed = skips_fixed
        self._fitting, self._doubts = Fitting(Editions(editions)), Doubts(keep)
        self._has_date, self._calendar = date is not None, Calendar(date or 0.0)
        self._own_mark = None if scene is None else mark_of(scene)
        self._tracks, self._legs = Tracks(), Legs(20_000)
        self._sensors = Recent[str, _Sensor](4096)

    def begin_file(self) -> None:
        self._calendar.begin_file()

    def decode(self, message: bytes, arrival: float | None) -> Sequence[Event]:
        if arrival is None and not self._has_date:
            raise ClientError("ASTERIX has only times of day; give the recording's day with --date")
        if len(message) < 3 or int.from_bytes(message[1:3], "big") != len(message):
            return [_NO_BLOCK]
        if message[0] not in READERS:
            detail = f"CAT{message[0]:03} is not read; if no such data is sent, suspect damage or"
            return [Skipped("another category", f"{detail} a recorder's framing", is_fault=False)]
        events: list[Event] = []
        for said in self._fitting.read(message):
            if isinstance(said, Skipped):
                events.append(said)
                continue
            sensor = self._sensors.get(said.sensor) or _Sensor(Velocities(said.sensor, self._legs))
            self._sensors.put(said.sensor, sensor)
            time = arrival
            if said.time_of_day is not None:
                time = self._calendar.time_of(said.sensor, said.time_of_day, arrival)
            if isinstance(said, Status):
                events += self._of_status(said, sensor, time)
            else:
                events += [_NO_TIME] if time is None else self._of_report(said, sensor, time)
        return events

    def _of_status(self, status: Status, sensor: _Sensor, time: float | None) -> list[Event]:
        events: list[Event] = [Located(status.sensor, status.site)] if status.site else []
        if status.is_in_service is False and sensor.is_in_service:
            events.append(Notice(f"{status.sensor} says that it is out of service"))
        if status.is_in_service is not None:
            sensor.is_in_service = status.is_in_service
        # A scan votes against what is not reported, so the sensor's reports must be arriving.
        is_heard = sensor.has_sightings or not (sensor.has_targets or status.needs_tracks)
        is_looking = status.is_scan and sensor.is_in_service and is_heard
        if is_looking and time is not None and not self._fitting.is_in_doubt(status.sensor):
            events.append(Scan(status.sensor, time))
        return events

    def _of_report(self, report: Report, sensor: _Sensor, time: float) -> Sequence[Event]:
        if report.special == self._own_mark:
            return [OWN_OUTPUT]
        track, place = self._tracks.id_of(report, time), report.place
        if place is None:
            if track:
                self._tracks.describe(report, track)
            return [_END if report.ends else _NO_POSITION]
        sensor.has_targets = True
        if track is None:
            return [_PLOT]
        if self._tracks.is_repeat(report.sensor, track, time, place):
            return [_REPEAT]
        if "fixed" in report.doubts:
            if self._skips_fixed:
                return [_FIXED]
            report.attributes = {**report.attributes, "class": "beacon"}
        identity, attributes = self._tracks.describe(report, track)
        if objections := self._doubts.against(report.sensor, track, time, report.doubts):
            return objections
        sensor.has_sightings = True
        velocity = sensor.velocities.believed(track, time, place, report.velocities)
        sighting = Sighting(
            report.sensor,
            track,
            time,
            *_motion(report, place, velocity),
            identity,
            attributes,
            _covariance(report),
            place.frame,
            is_barometric=bool(report.height and report.height.is_barometric),
        )
        return [sighting, *sensor.velocities.warning()]


def _motion(report: Report, place: Place, velocity: Pair | None) -> tuple[Vector, Vector | None]:
    if report.height is None:
        return place.position, velocity
    position = (*place.position, round(report.height.metres, 3))
    if velocity is None or report.climb is None:
        return position, velocity
    return position, (*velocity, round(report.climb, 3))


def _covariance(report: Report) -> list[list[float]] | None:
    if report.spread is None:
        return None
    east, north, shared = report.spread
    if min(east, north) < 0.01:  # 0 stands for unknown.
        return None
    most = _MOST_CORRELATION * east * north
    shared = max(-most, min(shared, most))
    if report.height is None:
        return [[east**2, shared], [shared, north**2]]
    up = report.height.deviation or _HEIGHT_DEVIATION
    return [[east**2, shared, 0.0], [shared, north**2, 0.0], [0.0, 0.0, up**2]]
