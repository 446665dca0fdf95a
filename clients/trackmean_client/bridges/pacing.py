"""Playing a recording at its own pace."""

import time

_LONGEST_PAUSE, _LEAPS_TO_BELIEVE = 60.0, 3


class Pace:
    def __init__(self, speed: float) -> None:
        self._speed, self._leaps = speed, 0
        self._reached: float | None = None
        self._due = 0.0

    def due(self, recorded: float) -> float:
        """By `time.monotonic`. A long pause is skipped, and a wrong time holds nothing up."""
        if self._reached is None:
            self._reached, self._due = recorded, time.monotonic()
        step = recorded - self._reached
        if abs(step) <= _LONGEST_PAUSE:
            self._leaps = 0
            if step > 0:
                self._reached, self._due = recorded, self._due + step / self._speed
        else:
            self._leaps += 1
            if self._leaps >= _LEAPS_TO_BELIEVE:
                self._reached, self._leaps = recorded, 0
        return self._due
