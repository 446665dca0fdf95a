"""Track numbers are few and come back. Ids are neither."""

import math
from collections import deque
from dataclasses import dataclass

from trackmean_client.feeds.memory import Recent

_LONGEST_SILENCE = 300.0


@dataclass(slots=True)
class _Use:
    id: str
    latest: float
    generation: int = 1
    ended: float = math.inf
    earlier: "tuple[str, float] | None" = None
    """The id before this one, and when that ended."""


class TrackIds:
    """A sensor's number 7 is `7`, and once that has ended or been long silent, `7.2`."""

    def __init__(self) -> None:
        self._uses = Recent[tuple[str, int | str], _Use](200_000)

    def id_of(self, sensor: str, number: int | str, time: float) -> str:
        key = sensor, number
        if (use := self._uses.get(key)) is None:
            self._uses.put(key, use := _Use(str(number), time))
        elif time > use.ended or time - use.latest > _LONGEST_SILENCE:
            last = use.ended if time > use.ended else use.latest
            generation, earlier = use.generation + 1, (use.id, last)
            use = _Use(f"{number}.{generation}", time, generation, earlier=earlier)
            self._uses.put(key, use)
        elif use.earlier and 0 <= use.earlier[1] - time < _LONGEST_SILENCE:
            return use.earlier[0]  # A late copy, from a feed that carries everything twice.
        else:
            use.latest = time
        return use.id

    def end(self, sensor: str, number: int | str, time: float) -> None:
        """States up to this time keep the id."""
        use = self._uses.get((sensor, number))
        if use and not (use.earlier and time <= use.earlier[1]):
            use.ended = min(use.ended, time)


class NumberPool:
    """Numbers for the picture's ids. One that was given back rests for as long as can be."""

    def __init__(self, numbers: range, reserve: range = range(0)) -> None:
        """The `reserve` is used only while all of `numbers` are taken."""
        self._usual, self._numbers = numbers, dict[str, int]()
        self._free, self._reserve = deque(numbers), deque(reserve)

    def number_of(self, name: str) -> int | None:
        """None if all are taken."""
        if name not in self._numbers and (free := self._free or self._reserve):
            self._numbers[name] = free.popleft()
        return self._numbers.get(name)

    def release(self, name: str) -> int | None:
        if (number := self._numbers.pop(name, None)) is not None:
            (self._free if number in self._usual else self._reserve).append(number)
        return number
