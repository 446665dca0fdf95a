"""Giving each line of a recording its time. Lines wait here while that is in doubt."""

from collections.abc import Hashable, Sequence
from datetime import UTC, datetime
from statistics import median_low
from typing import Generic, TypeVar

from trackmean_client.feeds.days import DAY, nearest
from trackmean_client.feeds.events import Notice
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.nmea.clock import Clock, Cue, Trust

Line = TypeVar("Line")

MOST_HELD = 50_000
# The count of GPS weeks starts anew after this, and old receivers then fall back by as much.
_ROLLOVER = 1024 * 7 * DAY


def _day(time: float) -> str:
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d}"


def _best_clock(cues: Sequence[Cue | None], guesses: Sequence[float]) -> tuple[int, Cue] | None:
    """The first sound cue of the best source. Among base stations, the majority decides."""
    timed = [(at, c, c.time) for at, c in enumerate(cues) if c and c.trust and c.time is not None]
    if not timed:
        return None
    trust = max(cue.trust for _, cue, _ in timed)
    best = [each for each in timed if each[1].trust == trust][:99]
    if trust < Trust.STATION:
        span = guesses[timed[-1][0]] - guesses[timed[0][0]]
        is_dead = len({each[2] for each in timed}) == 1 and span > 3
        return None if is_dead else best[0][:2]
    offsets = [time - guesses[at] for at, _, time in best]
    usual = median_low(offsets)
    source = best[offsets.index(usual)][1].source
    return next(
        (at, cue)
        for (at, cue, _), offset in zip(best, offsets, strict=True)
        if cue.source == source and abs(offset - usual) < 30 * DAY
    )


class Timeline(Generic[Line]):
    def __init__(self, date: float | None) -> None:
        self.notices: list[Notice] = []
        self._date = date
        self._clock: Clock | None = None
        self._held: list[tuple[Cue | None, Line]] = []
        self._first: float | None = None
        self._source: Hashable = None
        self._ends = Recent[Hashable, float](1000)
        """Where the last file that each source timed came to an end."""

    @property
    def is_made_up(self) -> bool:
        return self._clock is not None and self._clock.is_made_up

    def begin_file(self) -> None:
        if self._clock:
            self._ends.put(self._source, self._clock.now)
        self._clock = None

    def add(self, cue: Cue | None, line: Line) -> list[tuple[float, Line]]:
        """The lines whose time is now known, in their order."""
        if cue and self._date is not None:
            cue = self._past_rollover(cue, self._date)
        clock, held = self._clock, self._held
        if clock is None:
            held.append((cue, line))
            if (cue and cue.trust >= Trust.RMC) or len(held) >= MOST_HELD:
                return self._start()
        elif held:
            return self._judge_leap(clock, cue, line)
        elif cue and clock.is_leap(cue):
            held.append((cue, line))
        else:
            if cue:
                clock.hear(cue)
            return [(clock.now, line)]
        return []

    def finish(self) -> list[tuple[float, Line]]:
        timed = self._start() if self._held and self._clock is None else []
        while self._held and self._clock:
            timed += self._release(self._clock, is_true=True)
        return timed

    def _judge_leap(self, clock: Clock, cue: Cue | None, line: Line) -> list[tuple[float, Line]]:
        """A leap is a pause in the recording if its source goes on from there, and else damage."""
        leap = self._held[0][0]
        self._held.append((cue, line))
        if cue and leap and cue.source == leap.source and None not in (cue.time, leap.time):
            step = (cue.time or 0) - (leap.time or 0)
            if cue.trust < Trust.STATION:
                step = nearest(step, DAY, 0)
            if step:
                return self._release(clock, is_true=step > -10 and clock.is_leap(cue))
        return self._release(clock, is_true=True) if len(self._held) >= MOST_HELD else []

    def _release(self, clock: Clock, is_true: bool) -> list[tuple[float, Line]]:
        held, self._held = self._held, []
        if (leap := held[0][0]) and is_true:
            if clock.is_made_up:
                self.notices.append(Notice("the made-up times end where a clock turns up"))
            clock.hear(leap)
        timed = [(clock.now, held[0][1])]
        for cue, line in held[1:-1]:
            timed += self.add(None if cue and clock.is_leap(cue) else cue, line)
        return timed + self.add(*held[-1]) if len(held) > 1 else timed

    def _start(self) -> list[tuple[float, Line]]:
        held, self._held = self._held, []
        cues = [cue for cue, _ in held]
        seconds = (c.time for c in cues if c and c.trust == Trust.SHIP and c.time is not None)
        second = next(seconds, None)
        guesser, guesses = Clock(second or 0.0, may_be_led=False), []
        for cue in cues:
            if cue:
                guesser.hear(cue)
            guesses.append(guesser.now)
        if best := _best_clock(cues, guesses):
            at, leader = best
            time = self._time_of_first(leader)
            shift = time - guesses[at]
            if at and second is not None and leader.trust > Trust.RADAR:
                shift = nearest(0, 60, shift - 15)  # The ships have told the seconds.
            self._clock = Clock(time)
            self._clock.lead(leader, time)
        else:
            at, shift = len(held), self._made_up_start()
            self._clock = Clock(guesser.now + shift)
        self._source = best[1].source if best else None
        if self._first is None:
            self._first = guesses[0] + shift
        early = [(guesses[index] + shift, held[index][1]) for index in range(at)]
        return early + [each for cue, line in held[at:] for each in self.add(cue, line)]

    def _time_of_first(self, cue: Cue) -> float:
        time = cue.time or 0.0
        if cue.trust >= Trust.STATION:
            if self._first is None and self._date is not None and abs(time - self._date) > 2 * DAY:
                self.notices.append(Notice(f"the recording says {_day(time)}, so --date is unused"))
            return time
        if (reference := self._ends.get(cue.source, self._first)) is not None:
            return nearest(time, DAY, reference)
        if self._date is None:
            self.notices.append(Notice("the recording has no date, so 1970 is used; give --date"))
        return (self._date or 0.0) + time

    def _made_up_start(self) -> float:
        text = (
            f"the recording has no clock, so its times are made up from {_day(self._date or 0)} on;"
            " they keep the order of its lines, but will not match another recording's"
        )
        self.notices.append(Notice(text))
        end = self._ends.get(None)
        return (self._date or 0.0) if end is None else nearest(0, 60, end + 60)

    @staticmethod
    def _past_rollover(cue: Cue, date: float) -> Cue:
        if cue.time is None or not Trust.STATION <= cue.trust <= Trust.RMC:
            return cue
        time = nearest(cue.time, _ROLLOVER, date)
        return cue._replace(time=time) if time != cue.time and abs(time - date) < 366 * DAY else cue
