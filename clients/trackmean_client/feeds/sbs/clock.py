"""The time of a line: readsb writes UTC, dump1090 local time, and some receivers nothing."""

import math
from datetime import tzinfo

from trackmean_client.feeds.events import Notice
from trackmean_client.feeds.offsets import RECORDING, WRONG_CLOCK, Offset
from trackmean_client.feeds.sbs.stamps import offsets_of

_NEAR, _FOLLOWING = 10.0, 60.0
_QUARTER_HOUR, _WIDEST_ZONE = 900.0, 14.1 * 3600
_LINES_A_SECOND = 100

_TAKEN_AS_UTC = Notice(
    "SBS times name no zone and are read as UTC, which readsb writes; dump1090 writes local time, "
    "which needs --zone"
)
_MADE_UP = Notice(
    f"the SBS lines have no times, so they are given {_LINES_A_SECOND} to the second, from --date "
    "or 1970; these times are made up and will not match another recording's"
)


class Clock:
    def __init__(self, choice: str, zone: tzinfo | None, date: float | None) -> None:
        self.notices: list[Notice] = []
        """Each is put here once, for the decoder to take."""
        self._told: set[Notice] = set()
        self._choice, self._zone, self._date = choice, zone, date or 0.0
        self._untimed_lines = 0
        self._recorded: float | None = None
        # Of a live feed: its zone, and its last stamp that was believed.
        self._ahead, self._believed = 0.0, -math.inf
        self._offset: Offset | None = None
        self._live_at = -math.inf
        self._odd_stamp, self._odd_since = math.nan, math.inf

    def begin_file(self) -> None:
        self._recorded = None

    def untimed(self, arrival: float | None) -> float:
        if arrival is not None:
            return arrival
        if self._recorded is not None:
            return self._recorded
        if not self._untimed_lines:
            self._tell(_MADE_UP)
        self._untimed_lines += 1
        return self._date + (self._untimed_lines - 1) / _LINES_A_SECOND

    def time_of(self, stamp: float, arrival: float | None) -> float:
        if arrival is None or self._choice == "feed":
            return self._as_recorded(stamp)
        if self._choice == "arrival":
            return arrival
        if self._offset is None and abs(stamp - arrival - self._ahead) <= _NEAR:
            self._believed, self._live_at = stamp, arrival
            return stamp - self._ahead
        if (time := self._if_credible(stamp, arrival)) is None:
            self._tell(WRONG_CLOCK)
        return arrival if time is None else time

    def _if_credible(self, stamp: float, arrival: float) -> float | None:
        """The time of a stamp that is not where the ones before would put it."""
        if stamp != self._odd_stamp:
            self._odd_stamp, self._odd_since = stamp, arrival
        if arrival - self._odd_since > _NEAR:
            return None  # Its clock has stopped.
        ahead, follows = stamp - arrival, abs(stamp - self._believed) < _FOLLOWING
        if abs(ahead) > _WIDEST_ZONE and not follows:
            if arrival - self._live_at < _NEAR:
                return None  # It is one line among live ones.
            self._tell(RECORDING)
            return self._as_recorded(stamp)
        self._live_at = arrival
        self._offset = self._offset or Offset(ahead, arrival)
        is_steady = self._offset.holds_at(ahead, arrival)
        zone = _QUARTER_HOUR * round(ahead / _QUARTER_HOUR)
        # A clock that is just about `_NEAR` off must not be believed and doubted by turns.
        is_near = abs(ahead - zone) <= (_NEAR / 2 if is_steady else _NEAR)
        if is_near and (zone == self._ahead or not follows):
            self._ahead, self._offset = zone, None
        elif is_steady or not follows:
            self._believed = -math.inf if is_steady else self._believed
            return None
        self._believed = stamp  # It is on time, or of a backlog after the connection has stalled.
        return stamp - self._ahead

    def _as_recorded(self, stamp: float) -> float:
        if self._zone is None:
            if self._recorded is None:
                self._tell(_TAKEN_AS_UTC)
            self._recorded = stamp
            return stamp
        first, second = offsets_of(self._zone, stamp // 60)
        time, last = stamp - first, self._recorded
        if last is not None and abs(stamp - second - last) < abs(time - last):
            time = stamp - second
        self._recorded = time
        return time

    def _tell(self, notice: Notice) -> None:
        if notice not in self._told:
            self._told.add(notice)
            self.notices.append(notice)
