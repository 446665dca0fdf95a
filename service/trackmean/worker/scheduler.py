"""Whose turn it is. Scenes take turns, a window at a time, and light ones have their own lane."""

import math
import threading
import time
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True, eq=False)
class Lane:
    places: int
    patience: float
    """Seconds after which a turn stops holding its place, so that a long one blocks no others."""

    @property
    def most(self) -> int:
        """Turns at once, long ones included. Each takes memory."""
        return self.places + 2

    def free_at(self, began: list[float]) -> float:
        """Given when each of its running turns `began`."""
        if len(began) < self.places:
            return -math.inf
        return sorted(began)[-self.places] + self.patience if len(began) < self.most else math.inf


class Next(NamedTuple):
    """What a turn leaves for its scene."""

    at: float | None
    rest: float = 0.0
    """Seconds in which not even a report wakes it."""
    lane: Lane | None = None


class Scheduler:
    """The store is the truth: this only says when to look. Any thread may call it."""

    def __init__(self, usual: Lane) -> None:
        self._usual, self._changed = usual, threading.Condition()
        self._due: dict[int, float] = {}  # In the order of their turns, on the monotonic clock.
        self._rests: dict[int, float] = {}
        self._lanes: dict[int, Lane] = {}
        self._running: dict[int, tuple[Lane, float]] = {}
        self._stopping = False

    def wake(self, scene: int, at: float = -math.inf) -> None:
        """`at` is a time of day, as the store has them."""
        moment = at - time.time() + time.monotonic()
        with self._changed:
            if moment < self._due.get(scene, math.inf):
                self._due[scene] = moment
                if scene not in self._running:
                    self._changed.notify()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()

    def take(self) -> tuple[int, Lane] | None:
        """Waits for a turn, which `finish` must end. None once stopped."""
        with self._changed:
            while not self._stopping:
                now = time.monotonic()
                starts = self._starts()
                for scene, at in starts.items():
                    if at <= now:
                        del self._due[scene]
                        self._rests.pop(scene, None)
                        lane = self._lanes.pop(scene, self._usual)
                        self._running[scene] = lane, now
                        if self._due:
                            self._changed.notify()
                        return scene, lane
                self._changed.wait(min([now + 60, *starts.values()]) - now)
        return None

    def _starts(self) -> dict[int, float]:
        """When each scene that waits could have its turn."""
        free_at = {
            lane: lane.free_at([began for own, began in self._running.values() if own is lane])
            for lane in {self._usual, *self._lanes.values()}
        }
        return {
            scene: max(at, self._rests.get(scene, at), free_at[self._lanes.get(scene, self._usual)])
            for scene, at in self._due.items()
            if scene not in self._running
        }

    def finish(self, scene: int, then: Next) -> None:
        """The caller goes on to `take`, so no other thread needs waking."""
        with self._changed:
            if then.rest > 0:
                self._rests[scene] = time.monotonic() + then.rest
            if then.lane is not None:
                self._lanes[scene] = then.lane
            if then.at is not None:
                self.wake(scene, then.at)
            del self._running[scene]
