"""Limits on how often, and how many at once. Both count within one server."""

import math
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from trackmean.errors import BusyError

_MOST_TRACKED = 100_000


class Rate:
    """So many a second for each key, after a burst of one second's worth."""

    def __init__(self, per_second: float) -> None:
        self._per_second = per_second
        self._paid_until: dict[Hashable, float] = {}

    def spend(self, key: Hashable) -> None:
        now, price = time.monotonic(), 1 / self._per_second
        paid_until = max(self._paid_until.get(key, now), now) + price
        if (wait := paid_until - now - max(1.0, price)) > 1e-9:
            problem = f"this node sends over {self._per_second:g} reports a second; batch them"
            raise BusyError(problem, math.ceil(wait))
        if len(self._paid_until) > _MOST_TRACKED:
            self._paid_until = {k: until for k, until in self._paid_until.items() if until > now}
        self._paid_until[key] = paid_until


class Places:
    def __init__(self, most: int, of_what: str) -> None:
        self._most, self._of_what, self._taken = most, of_what, 0

    @contextmanager
    def take(self) -> Iterator[None]:
        if self._taken >= self._most:
            raise BusyError(f"this server has its limit of {self._most} {self._of_what}", 1)
        self._taken += 1
        try:
            yield
        finally:
            self._taken -= 1
