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
        self._far_stamp, self._far_since = math.nan, math.inf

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
        ahead = stamp - arrival
        if abs(ahead - self._ahead) <= _NEAR:
            self._believed, self._live_at, self._offset = stamp, arrival, None
            return stamp - self._ahead
        if abs(ahead) > _WIDEST_ZONE and not abs(stamp - self._believed) < _FOLLOWING:
            return self._far_off(stamp, arrival)
        self._live_at = arrival
        self._offset = self._offset or Offset(ahead, arrival)
        is_steady = self._offset.holds_at(ahead, arrival)
        if abs(stamp - self._believed) < _FOLLOWING and not is_steady:
            self._believed = stamp  # A backlog, after the connection has stalled.
            return stamp - self._ahead
        zone = _QUARTER_HOUR * round(ahead / _QUARTER_HOUR)
        if abs(ahead - zone) <= _NEAR:
            self._ahead, self._believed, self._offset = zone, stamp, None
            return stamp - zone
        self._believed = -math.inf
        self._tell(WRONG_CLOCK)
        return arrival

    def _far_off(self, stamp: float, arrival: float) -> float:
        """A recording, unless it is one line among live ones or its clock has stopped."""
        if stamp != self._far_stamp:
            self._far_stamp, self._far_since = stamp, arrival
        if arrival - self._live_at < _NEAR or arrival - self._far_since > _NEAR:
            self._tell(WRONG_CLOCK)
            return arrival
        self._tell(RECORDING)
        return self._as_recorded(stamp)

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
