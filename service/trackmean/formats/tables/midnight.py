"""Times of day that pass midnight. A clock of minutes and seconds passes the hour alike."""

from collections.abc import Sequence

import numpy as np

from trackmean.formats.tables.blocks import Mask
from trackmean.formats.tables.units import DAY
from trackmean.reports.states import Floats, Ints

# All as shares of the clock's period.
_BINS = 1440
_HOUR = 1 / 24
_JITTER = _HOUR / 6
_NEAR = 3 * _HOUR
_NIGHT = 6 * _HOUR
_MOST_PERIODS = 1000


def _turns(steps: Floats) -> Ints:
    """1 where the clock passed midnight, and -1 where a late row is from just before it."""
    return (steps < -0.5).astype(np.int64) - (steps > 1 - _HOUR)


class _Runs:
    """Whether the rows of each track, or of each node, come together."""

    def __init__(self) -> None:
        self.are_together, self._last = True, -1
        self._seen: set[int] = set()

    @property
    def are_several(self) -> bool:
        return self.are_together and len(self._seen) > 1

    def add(self, keys: Ints) -> None:
        if self.are_together:
            starts, known = keys[np.diff(keys, prepend=self._last) != 0].tolist(), len(self._seen)
            self._seen.update(starts)
            self.are_together, self._last = len(self._seen) == known + len(starts), int(keys[-1])


class Midnight:
    """`survey` all the rows, and then `unwrap` them in the same order."""

    def __init__(self, period: float, day_start: str | None) -> None:
        hours, minutes = map(int, (day_start or "0:0").split(":"))
        self.period, self._is_start_given = period, day_start is not None and period == DAY
        self.occupied: Mask = np.zeros(_BINS, np.bool_)
        self.start = (60 * hours + minutes) / _BINS
        """The time of day at which the recording starts. Earlier ones are of the next day."""
        self.shift = 0
        """Whole days to add."""
        self.is_clock, self.passes, self.passes_closely = True, False, False
        self._runs = _Runs(), _Runs()
        self._rows = self._steps_back = self._net_turns = 0
        self._first = self._last = np.nan
        self._last_track = -1
        self.rewind()

    def survey(self, times: Floats, tracks: Ints, nodes: Ints) -> None:
        """`tracks` and `nodes` must number alike in every call."""
        if not len(times):
            return
        shares = times / self.period
        self.is_clock &= bool(shares.min() >= 0 and shares.max() <= 1.0001)
        self.occupied[(shares.clip(0, 1) * _BINS).astype(np.int64) % _BINS] = True
        steps = np.diff(shares, prepend=self._last)
        turns, same = _turns(steps), np.diff(tracks, prepend=self._last_track) == 0
        for runs, keys in zip(self._runs, (tracks, nodes), strict=True):
            runs.add(keys)
        passed = (turns > 0) & (same | (not self._runs[0].are_together))
        self.passes |= bool(passed.any())
        self.passes_closely |= bool((passed & (steps < _JITTER - 1)).any())
        self._steps_back += int(((steps < -_JITTER) & (turns == 0)).sum())
        self._rows, self._net_turns = self._rows + len(times), self._net_turns + int(turns.sum())
        self._first = shares[0] if np.isnan(self._first) else self._first
        self._last, self._last_track = shares[-1], int(tracks[-1])
        if not self._is_start_given:
            self.start = _start(self.occupied, self._first, self.passes and not self._is_shuffled)

    @property
    def _is_shuffled(self) -> bool:
        return self._steps_back > max(self._rows / 10, 1) and not self._runs[0].are_several

    @property
    def _is_in_order(self) -> bool:
        return not (self._steps_back or any(runs.are_several for runs in self._runs))

    @property
    def is_plainly_one(self) -> bool:
        """For bare seconds, which may as well be a count that happens to stop within a day."""
        is_alone = self._is_in_order or _gaps(self.occupied)[0].max(initial=0) >= _NIGHT
        return self.is_clock and (self._is_start_given or (self.passes_closely and is_alone))

    def follow(self, latest: float, *, directly: bool) -> None:
        """Move by whole days towards a time that is known. `directly`: the first row comes next."""
        known = latest / self.period
        if not (self.is_clock and self._rows and -1 < known < _MOST_PERIODS):
            return
        own = self._first + (self._first < self.start and not self._goes_by_order)
        if not self._is_in_order:
            bins = np.flatnonzero(self.occupied) / _BINS
            own = (bins + (bins < self.start)).max()
        elif not directly:
            own += self._last - self._first + self._net_turns
        days = round(known - own)
        is_near = abs(known - own - days) < (_NEAR if days > 0 else _HOUR)
        self.shift = days if is_near or known >= 1 else 0

    @property
    def _goes_by_order(self) -> bool:
        """Rows in order start on the first day, whatever their gaps."""
        return self._is_in_order and self._net_turns > 0

    def rewind(self) -> None:
        self._before, self._day, self._keys = np.nan, 0, [-1, -1]

    def unwrap(self, times: Floats, tracks: Ints, nodes: Ints) -> Floats:
        if not (self.is_clock and len(times)):
            return times
        shares = times / self.period
        steps = np.diff(shares, prepend=self._before)
        turns, afresh = _turns(steps), np.isnan(steps)
        if not self._is_in_order:
            afresh |= ((steps < -_JITTER) & (turns == 0)) | self._is_shuffled
            for place, keys in enumerate((tracks, nodes)):
                if self._runs[place].are_several:
                    afresh |= np.diff(keys, prepend=self._keys[place]) != 0
        own = (shares < self.start) & (not self._goes_by_order)
        # Each row counts the turns since the last row that was placed afresh.
        counted = np.r_[0, np.where(afresh, 0, turns).cumsum()]
        anchors = np.maximum.accumulate(np.where(afresh, np.arange(1, len(times) + 1), 0))
        days = np.r_[self._day, own][anchors] + counted[1:] - counted[anchors]
        self._before, self._day = shares[-1], int(days[-1])
        self._keys = [int(tracks[-1]), int(nodes[-1])]
        return np.asarray(times + (days + self.shift) * self.period)


def _gaps(occupied: Mask) -> tuple[Floats, Floats]:
    """The length of the gap before each time that occurs, and those times."""
    bins = np.flatnonzero(occupied)
    return (np.diff(bins, prepend=bins[-1:] - _BINS) - 1) / _BINS, bins / _BINS


def _start(occupied: Mask, first: float, passes: bool) -> float:
    gaps, times = _gaps(occupied)
    if not len(gaps):
        return 0.0
    longest = int(gaps.argmax())
    if passes and (gaps == gaps[longest]).sum() > 1:  # Around the clock, so the first row tells.
        return max(first - _HOUR, 0.0)
    is_across = passes or (gaps[0] < _NEAR and gaps[longest] >= 2 * _NIGHT)
    return max(float(times[longest] - gaps[longest] / 2), 0.0) if is_across and longest else 0.0


def as_day_start(start: float) -> str | None:
    hours, minutes = divmod(int(start * _BINS), 60)
    return f"{hours:02}:{minutes:02}" if start else None


def shared_start(clocks: Sequence[Midnight]) -> str | None:
    """The `day_start` of several tables that are one recording."""
    own = [clock for clock in clocks if clock.period == DAY and clock.is_clock]
    if not own:
        return None
    occupied = np.logical_or.reduce([clock.occupied for clock in own])
    starts = [clock.start for clock in own if clock.start]
    return as_day_start(_start(occupied, min(starts, default=0) + _HOUR, bool(starts)))
