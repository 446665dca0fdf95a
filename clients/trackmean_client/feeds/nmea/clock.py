"""The running time of a recording, from what its sentences say of it."""

from collections.abc import Hashable
from enum import IntEnum
from typing import NamedTuple

from trackmean_client.feeds.days import DAY, nearest
from trackmean_client.feeds.memory import Recent

# Seconds.
_LONGEST_STEP = 600.0
_AGREEING = 60.0
_LEADER_SILENCE = 120.0
_JITTER = 3.0
_SHORT_PAUSE = 10.0
_LATE, _LATE_IN_A_CROWD = 6.0, 15.0
_RADAR_TURN = 2.5

_MOST_CALM = 6
# So many repeats may come between two of the leader's cues. After them it is taken to be gone.
_QUICK_REPEATS = 10


class Trust(IntEnum):
    """What a cue comes from. Those from `STATION` on have a date."""

    SHIP = 0
    """The second of the minute alone."""
    RADAR = 1
    LOGGED_TIME_OF_DAY = 2
    FIX_TIME_OF_DAY = 3
    STATION = 4
    ZDA = 5
    RMC = 6
    LOGGED = 7


class Cue(NamedTuple):
    trust: Trust
    source: Hashable
    time: float | None
    subject: Hashable = None
    """What is reported, if a further report of it is the only sign that time has passed."""
    content: object = None
    """Tells a further report from a copy."""


class Clock:
    """One source, the leader, sets it. While that is silent, the others move it on."""

    def __init__(self, now: float, may_be_led: bool = True) -> None:
        self.now, self._may_be_led = now, may_be_led
        self._leader: Cue | None = None
        self._led = now
        """What the leader said last."""
        self._followers = Recent[Hashable, tuple[float, float]](1000)
        """For each source, the last time that it gave and what that was by this clock."""
        self._subjects = Recent[Hashable, object](1000)
        self._calm = 0
        """Rises with each cue that is in step, and falls with each that is not."""
        self._jump: tuple[Hashable, float, float] | None = None
        """Which ship has just moved it, from when and to when. The next may take that back."""
        self._repeats = 0

    @property
    def is_made_up(self) -> bool:
        return self._leader is None

    def lead(self, cue: Cue, time: float) -> None:
        if abs(time - self._led) <= _JITTER:
            self._calm = _MOST_CALM
        self._leader, self._repeats = cue, 0
        self.now = self._led = time
        if len(self._followers):
            self._followers = Recent(1000)

    def is_leap(self, cue: Cue) -> bool:
        """Whether it would move the clock so far that it may be wrong."""
        if cue.time is None or cue.trust == Trust.LOGGED or not self._leads(cue):
            return False
        time = self._full_time(cue.trust, cue.time)
        is_in_step = -_AGREEING <= time - self._led <= _LONGEST_STEP
        return not is_in_step and abs(time - self.now) > _AGREEING

    def hear(self, cue: Cue) -> None:
        before = self.now
        if cue.time is not None and cue.trust == Trust.SHIP:
            self._hear_second(cue.source, cue.time)
        elif cue.time is not None:
            self._hear_time(cue, self._full_time(cue.trust, cue.time))
        if self.now != before and len(self._subjects):
            self._subjects = Recent(1000)
        if cue.subject is not None:
            self._hear_subject(cue)

    def _leads(self, cue: Cue) -> bool:
        if self._leader is None:
            return self._may_be_led and cue.trust >= Trust.STATION
        return cue.source == self._leader.source or cue.trust > self._leader.trust

    def _full_time(self, trust: Trust, time: float) -> float:
        if trust >= Trust.STATION:
            return time
        # A recording may pause for most of a day, but does not go back for long.
        return nearest(time, DAY, self.now + DAY / 2 - 3600)

    def _hear_time(self, cue: Cue, time: float) -> None:
        if self._leads(cue):
            # A dead clock must not hold time still.
            if time != self._led or self._leader is None or cue.trust == Trust.LOGGED:
                self.lead(cue, time)
            return
        # Only the passing of its time counts, so it may be in another zone or year.
        known = self._followers.get(cue.source)
        if known and -_AGREEING < (step := nearest(time - known[0], DAY, 0)) < _LONGEST_STEP:
            meant = known[1] + step
        else:
            meant = time if abs(time - self.now) <= _JITTER else self.now
        self._followers.put(cue.source, (time, meant))
        self.now = max(self.now, meant)
        is_vacant = self._leader is not None and self.now - self._led > _LEADER_SILENCE
        if is_vacant and cue.trust > Trust.RADAR and abs(time - self.now) < _AGREEING:
            self.lead(cue, time)

    def _hear_second(self, ship: Hashable, second: float) -> None:
        """Where reports come thick, one that is out of step has a wrong clock, and is no pause."""
        if self._jump:
            (jumper, before, after), self._jump = self._jump, None
            is_as_before = (second - before + _JITTER) % 60 < min(after - before, _LATE_IN_A_CROWD)
            if ship != jumper and self.now == after and is_as_before:
                self.now = before
        step, calm = (second - self.now) % 60, self._calm
        is_crowd = calm > 2
        if step <= _JITTER:
            self.now, self._calm = self.now + step, min(calm + 1, _MOST_CALM)
        elif step >= 60 - (_LATE_IN_A_CROWD if is_crowd else _LATE):
            self._calm = min(calm + 1, _MOST_CALM)
        elif not is_crowd or step <= (_LATE if calm == _MOST_CALM else _SHORT_PAUSE):
            self._jump = ship, self.now, self.now + step
            self.now, self._calm = self.now + step, max(calm - 1, 0)
        else:
            self._calm = calm - 2

    def _hear_subject(self, cue: Cue) -> None:
        last = self._subjects.get(cue.subject)
        if last is not None and (self._leader is None or last != cue.content):
            self._repeats += 1
            is_led = self._leader is not None and self._repeats <= _QUICK_REPEATS
            self.now += 0.1 if is_led else _RADAR_TURN
            self._subjects = Recent(1000)
        self._subjects.put(cue.subject, cue.content)
