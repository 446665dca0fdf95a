"""Keeping a display in step with the picture."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from trackmean_client.answers import Document
from trackmean_client.feeds.codec import Encoder, Message
from trackmean_client.feeds.geodesy import Site
from trackmean_client.feeds.shown import Shown

REPEAT_SECONDS = 4.0
# The picture stands still when all nodes are silent. A display must not take that for the present.
HOLD_SECONDS, _HOLD_AT_REST, _RESTING_SPEED = 60.0, 600.0, 1.0
_ENDS_REPEATED_FOR, _MOST_ENDS = 90.0, 10_000


class Display(Protocol):
    """`now` is this machine's clock, and `age` the seconds since the picture last changed."""

    def update(self, picture: Document, age: float, now: float, *, whole: bool) -> list[Message]:
        """What to send now, if anything. `whole` is for a reader that has just come."""

    def farewell(self, now: float) -> list[Message]: ...


def shown_at(each: Document, time: float, origin: Site | None) -> Shown:
    """An object of the picture, carried on to `time`. With an `origin`, it is in metres."""
    (x, y, *heights), (east, north, *climbs) = each["position"], each["velocity"]
    height, climb = (next(iter(values), None) for values in (heights, climbs))
    east, north, seconds = east or 0.0, north or 0.0, time - each["time"]
    if origin:
        x, y = origin.place(x + east * seconds, y + north * seconds)
    elif seconds:
        x, y = Site(x, y).place(east * seconds, north * seconds)
    if height is not None:
        height += (climb or 0.0) * seconds + (origin.height if origin else 0.0)
    axes = 2 if height is None else 3
    return Shown(
        each["id"],
        time,
        x,
        y,
        height,
        (east, north, None if height is None else climb),
        [row[:axes] for row in each["covariance"][:axes]],
        each.get("identity") or {},
        each.get("attributes") or {},
        sorted({source["node"] for source in each["sources"]}),
    )


@dataclass(slots=True)
class _Told:
    of: Document
    at: float
    time: float


class ObjectDisplay:
    """For the formats that have a message for each object, and one for its end."""

    def __init__(self, encoder: Encoder, origin: Site | None) -> None:
        self._encoder, self._origin = encoder, origin
        self._told: dict[str, _Told] = {}
        self._ends = deque[tuple[float, str, list[Message]]](maxlen=_MOST_ENDS)

    def update(self, picture: Document, age: float, now: float, *, whole: bool) -> list[Message]:
        objects, time = {each["id"]: each for each in picture["objects"]}, picture["time"]
        messages = [*self._recent_ends(now)] if whole else []
        for name in [name for name in self._told if name not in objects]:
            self._ends.append((now, name, ending := self._end(name, time, now)))
            messages += ending
        for name, each in objects.items():
            told = self._told.get(name)
            is_due = told is None or told.of is not each or not 0 <= now - told.at < REPEAT_SECONDS
            if (whole or is_due) and age < _hold_of(each):
                self._told[name] = _Told(each, now, time)
                messages += self._encoder.show(shown_at(each, time, self._origin), now)
        return messages

    def farewell(self, now: float) -> list[Message]:
        names = [*self._told] if self._encoder.ends_on_exit else []
        return [message for name in names for message in self._end(name, None, now)]

    def _end(self, name: str, time: float | None, now: float) -> list[Message]:
        told = self._told.pop(name)
        # Not at a time from before, nor from a scene that has begun anew.
        is_near = time is not None and 0 <= time - told.time < HOLD_SECONDS
        last = shown_at(told.of, time if time is not None and is_near else told.time, self._origin)
        return [*self._encoder.end(last, now)]

    def _recent_ends(self, now: float) -> Iterator[Message]:
        """A connection that broke may have taken them with it."""
        while self._ends and now - self._ends[0][0] > _ENDS_REPEATED_FOR:
            self._ends.popleft()
        if not self._encoder.ends_on_exit:  # Else its number may be another object's by now.
            for _, name, messages in self._ends:
                yield from () if name in self._told else messages


def _hold_of(each: Document) -> float:
    speed = math.hypot(*(part or 0.0 for part in each["velocity"][:2]))
    return _HOLD_AT_REST if speed < _RESTING_SPEED else HOLD_SECONDS
