"""What is remembered of tracks between their reports: ids, descriptions and recent states."""

from typing import NamedTuple

from trackmean_client.feeds.asterix.reports import Place, Report
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.numbering import TrackIds

_TICK = 1 / 128
# Within this, another "first message" of a track is a copy or a habit of the sender.
_SAME_BEGINNING = 30.0


class Description(NamedTuple):
    identity: dict[str, str] | None = None
    attributes: dict[str, str] | None = None


class Tracks:
    def __init__(self) -> None:
        self._ids = TrackIds()
        self._beginnings = Recent[tuple[str, int], float](20_000)
        self._descriptions = Recent[tuple[str, str], Description](50_000)
        self._states = Recent[tuple[str, str, float], Place](20_000)

    def id_of(self, report: Report, time: float) -> str | None:
        sensor, number = report.sensor, report.number
        if number is None or (number == 0 and report.address):  # Plots may be numbered 0.
            return report.address
        if report.begins:  # The end of the number's last track may have been lost.
            if time - self._beginnings.get((sensor, number), -1e12) > _SAME_BEGINNING:
                self._ids.end(sensor, number, time - _TICK)
            self._beginnings.put((sensor, number), time)
        track = self._ids.id_of(sensor, number, time)
        if report.ends:
            self._ids.end(sensor, number, time)
        return track

    def is_repeat(self, sensor: str, track: str, time: float, place: Place) -> bool:
        before = self._states.get((sensor, track, time))
        self._states.put((sensor, track, time), place)
        return before == place

    def describe(self, report: Report, track: str) -> Description:
        """Many senders give a callsign or an address only now and then."""
        key = report.sensor, track
        identity, attributes = self._descriptions.get(key) or Description()
        if report.address and identity != {"icao": report.address}:
            identity, attributes = {"icao": report.address}, None if identity else attributes
        said = {name: value for name, value in report.attributes.items() if value}
        if said and not (attributes and said.items() <= attributes.items()):
            attributes = (attributes or {}) | said
        self._descriptions.put(key, description := Description(identity, attributes))
        return description
