"""Limits on how often, and how many at once. Both count within one server."""

import logging
import math
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from trackmean.errors import BusyError

log = logging.getLogger(__name__)

_MOST_TRACKED = 100_000
_QUIET_SECONDS = 60.0


class RareWarning:
    """A warning that is logged at most once a minute, however often there is cause."""

    def __init__(self, logger: logging.Logger) -> None:
        self._logger, self._quiet_until, self._times = logger, -math.inf, 0

    def give(self, message: str) -> None:
        self._times += 1
        if (now := time.monotonic()) >= self._quiet_until:
            repeats = f" ({self._times:,} times since last logged)" if self._times > 1 else ""
            self._logger.warning("%s%s", message, repeats)
            self._quiet_until, self._times = now + _QUIET_SECONDS, 0


class Rate:
    """So many a second for each key, after a burst of one second's worth."""

    def __init__(self, per_second: float) -> None:
        self._per_second = per_second
        self._paid_until: dict[Hashable, float] = {}
        self._most_tracked = _MOST_TRACKED

    def spend(self, key: Hashable) -> None:
        now, price = time.monotonic(), 1 / self._per_second
        paid_until = max(self._paid_until.get(key, now), now) + price
        if (wait := paid_until - now - max(1.0, price)) > 1e-9:
            problem = f"this node sends over {self._per_second:g} reports a second; batch them"
            raise BusyError(problem, math.ceil(wait))
        if len(self._paid_until) > self._most_tracked:
            self._paid_until = {k: until for k, until in self._paid_until.items() if until > now}
            self._most_tracked = max(_MOST_TRACKED, 2 * len(self._paid_until))
        self._paid_until[key] = paid_until


class Places:
    def __init__(self, most: int, of_what: str) -> None:
        self._most, self._of_what, self._taken = most, of_what, 0
        self._refusing = RareWarning(log)

    @contextmanager
    def take(self) -> Iterator[None]:
        if self._taken >= self._most:
            problem = f"this server has its limit of {self._most} {self._of_what}"
            self._refusing.give(f"{problem}, and refuses more")
            raise BusyError(problem, 1)
        self._taken += 1
        try:
            yield
        finally:
            self._taken -= 1
