"""Scans for feeds that have no north marker, so that their last object ends too.

The picture's time is that of the reports. A feed that carries other sound messages is alive, so a
sensor in it that has fallen silent is taken to see nothing, for long enough to end its objects.
"""

from collections.abc import Iterable, Sequence

from trackmean_client.feeds.events import OWN_OUTPUT, Event, Scan, Sighting, Skipped

_SILENT_SECONDS, _BEAT = 10.0, 1.0
# It may have been switched off instead, so it does not vote for longer than its objects can last.
_LONGEST, _LONGEST_WITH_IDENTITY = 60.0, 660.0


def is_sign_of_life(events: Sequence[Event]) -> bool:
    """Of one or more messages. A GPS sentence, for one, gives no event at all."""
    return not events or any(
        not isinstance(each, Skipped) or not (each.is_fault or each is OWN_OUTPUT)
        for each in events
    )


class Pulse:
    def __init__(self) -> None:
        self._last: dict[str, tuple[Sighting, float]] = {}
        self._beaten = 0.0

    def scans(self, latest: Iterable[Sighting], arrival: float) -> list[Scan]:
        """At a sign of life. `latest` has the last state of any sensors, as they were taken."""
        for sighting in latest:
            if sighting is not self._last.get(sighting.sensor, (None,))[0]:
                self._last[sighting.sensor] = sighting, arrival
        if abs(arrival - self._beaten) < _BEAT:
            return []
        self._beaten = arrival
        return [
            Scan(sensor, last.time + arrival - heard)
            for sensor, (last, heard) in self._last.items()
            if _SILENT_SECONDS
            < arrival - heard
            < (_LONGEST_WITH_IDENTITY if last.identity else _LONGEST)
        ]
