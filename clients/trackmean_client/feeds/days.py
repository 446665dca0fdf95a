"""Times of day, which come without their date."""

from trackmean_client.feeds.memory import Recent

DAY = 86_400.0
# A time this far from the last may be damaged, so it does not decide the day of the next.
_LEAP = 3600.0


def nearest(part: float, period: float, reference: float) -> float:
    """The time nearest to `reference` that is `part` seconds into a minute, a day or the like."""
    return part + period * round((reference - part) / period)


class Calendar:
    """Takes the day nearest to a message's arrival, or in a recording to the messages before."""

    def __init__(self, date: float) -> None:
        self._date = date
        self._first: float | None = None
        self._latest: float | None = None
        self._leap: float | None = None
        self._of_sensor = Recent[str, float](1000)

    def begin_file(self) -> None:
        """A sensor that was in an earlier file goes on. A new one starts where the first began."""
        self._latest = self._leap = None

    def time_of(self, sensor: str, time_of_day: float, arrival: float | None) -> float:
        if arrival is not None:
            return nearest(time_of_day, DAY, arrival)
        if self._first is None:
            self._first = self._date + time_of_day
        if self._latest is None:
            self._latest = nearest(time_of_day, DAY, self._of_sensor.get(sensor, self._first))
        time = nearest(time_of_day, DAY, self._latest)
        if abs(time - self._latest) < _LEAP or abs(time - (self._leap or -DAY)) < _LEAP:
            self._latest, self._leap = time, None
            self._of_sensor.put(sensor, time)
        else:
            self._leap = time
        return time
