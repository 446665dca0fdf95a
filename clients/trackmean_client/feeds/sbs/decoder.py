"""From SBS lines to sightings."""

from collections.abc import Sequence

from trackmean_client.feeds.events import Event, Skipped
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.sbs.aircraft import Aircraft
from trackmean_client.feeds.sbs.clock import Clock
from trackmean_client.feeds.sbs.stamps import stamp_of
from trackmean_client.feeds.text import excerpt
from trackmean_client.feeds.transponders import MOST_AIRCRAFT, NO_POSITION, address_in

_FIELDS, _ON_GROUND = 22, (b"-1", b"1")
# A line that ends within its longitude would give a wrong place.
_FEWEST_FIELDS = 17
_SURFACE_POSITION = b"2"
_NEXT_FLIGHT = 1800.0

_NO_POSITION = (NO_POSITION,)
_BOOKKEEPING = (Skipped("a status line", is_fault=False),)


class SbsDecoder:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._aircraft = clock, Recent[bytes, Aircraft](MOST_AIRCRAFT)

    def begin_file(self) -> None:
        self._clock.begin_file()

    def decode(self, message: bytes, arrival: float | None) -> Sequence[Event]:
        fields = message.split(b",")
        if (len(fields) != _FIELDS or fields[0] != b"MSG") and (odd := _unfit(message, fields)):
            return odd
        clock = self._clock
        try:
            if fields[7] and fields[6]:
                time = clock.time_of(stamp_of(fields[6], fields[7]), arrival)
            elif fields[9] and fields[8]:
                time = clock.time_of(stamp_of(fields[8], fields[9]), arrival)
            else:
                time = clock.untimed(arrival)
        except ValueError:
            if arrival is None:
                form = "2026/01/31,23:59:59.000"
                return [Skipped("unreadable time", f"not as in {form}: {excerpt(message)}")]
            time = clock.untimed(arrival)
        events = self._events_in(message, fields, time)
        if clock.notices:
            events, clock.notices = [*clock.notices, *events], []
        return events

    def _events_in(self, message: bytes, fields: list[bytes], time: float) -> Sequence[Event]:
        aircraft = self._aircraft.get(fields[4])
        if aircraft is None or abs(time - aircraft.heard_at) > _NEXT_FLIGHT:
            if not (address := address_in(fields[4].decode(errors="replace"))):
                return [Skipped("unreadable address", excerpt(message))]
            self._aircraft.put(fields[4], aircraft := Aircraft(address))
        aircraft.heard_at = time
        if fields[10] or fields[17]:
            aircraft.describe(fields[10], fields[17])
        if fields[12]:
            aircraft.move(time, fields[12], fields[13], fields[16])
        latitude, longitude, altitude = fields[14], fields[15], fields[11]
        if fields[21] in _ON_GROUND or fields[1] == _SURFACE_POSITION:
            aircraft.altitude = b""
        elif altitude and (latitude or altitude != b"0"):  # Old receivers write 0 for unknown.
            aircraft.altitude, aircraft.altitude_at = altitude, time
        if not (latitude or longitude):
            return _NO_POSITION
        try:
            north, east = float(latitude), float(longitude)
        except ValueError:
            is_blank = not (latitude + longitude).strip()
            return _NO_POSITION if is_blank else [Skipped("unreadable position", excerpt(message))]
        if not (abs(north) <= 90 and abs(east) <= 180):
            return [Skipped("position out of range", excerpt(message))]
        if not (north or east):
            return _NO_POSITION
        self._aircraft.put(fields[4], aircraft)
        return (aircraft.sighting(time, east, north),)


def _unfit(message: bytes, fields: list[bytes]) -> Sequence[Event]:
    """Why an unusual line cannot be read. If it can, its fields are filled up."""
    kind = fields[0].strip()
    if kind in (b"SEL", b"ID", b"AIR", b"STA", b"CLK") or not message.strip():
        return _BOOKKEEPING
    if kind not in (b"MSG", b"MLAT"):
        mend = "receivers serve SBS on port 30003, and other formats on 30002 and 30005"
        return [Skipped("not an SBS line", f"{excerpt(message)}; {mend}")]
    if len(fields) < _FEWEST_FIELDS:
        return [Skipped("a line cut short", excerpt(message))]
    if len(fields) > _FIELDS:
        if message.count(b"MSG,") + message.count(b"MLAT,") > 1:
            return [Skipped("two lines run together", excerpt(message))]
        if fields[14] and b"." not in fields[14]:
            return [Skipped("too many fields", f"are they decimal commas? {excerpt(message)}")]
    fields += [b""] * (_FIELDS - len(fields))
    fields[21] = fields[21].strip()
    return ()
