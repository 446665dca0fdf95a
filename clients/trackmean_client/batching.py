"""States gathered into reports.

A report replaces whatever its node said before about its span. So recent states are remembered,
and one that comes late is sent together with those around it.
"""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from trackmean_client.errors import ClientError

Time = float | datetime | str
State = tuple[list[float], list[list[float]] | None]

_REMEMBERED_SECONDS = 60.0


def _finite(values: Iterable[float], what: str) -> list[float]:
    try:
        numbers = [float(value) for value in values]
    except (TypeError, ValueError) as error:
        raise ClientError(f"{what} must be plain numbers: {error}") from None
    if not all(map(math.isfinite, numbers)):
        raise ClientError(f"{what} must be finite, not {numbers}")
    return numbers


def to_seconds(time: Time) -> float:
    if isinstance(time, str):
        try:
            time = datetime.fromisoformat(time)
        except ValueError:
            raise ClientError(f"the time {time!r} is neither a number nor RFC 3339") from None
    if isinstance(time, datetime) and time.tzinfo is None:
        raise ClientError(f"the time {time} has no time zone; give it one")
    return _finite([time.timestamp() if isinstance(time, datetime) else time], "a time")[0]


class Batcher:
    def __init__(self, node: str) -> None:
        self._node = node
        self._scans: dict[float, dict[str, State]] = {}
        self._unsent: set[float] = set()
        self._forgotten = -math.inf
        self._dimension: int | None = None
        self.unsent_states = 0

    def scan(self, time: Time) -> dict[str, State]:
        seconds = to_seconds(time)
        if seconds <= self._forgotten:
            raise ClientError(
                f"the time {time} is over {_REMEMBERED_SECONDS:g} s before those sent"
            )
        self._unsent.add(seconds)
        return self._scans.setdefault(seconds, {})

    def add(
        self,
        track: str | int,
        time: Time,
        position: Iterable[float],
        covariance: Iterable[Iterable[float]] | None,
    ) -> None:
        """Checks what it can, since one bad state would get its whole report refused."""
        place = _finite(position, f"the position of track {track!r}")
        rows = None if covariance is None else [_finite(row, "a covariance") for row in covariance]
        sizes = {
            self._dimension or len(place),
            *([] if rows is None else [len(rows), *map(len, rows)]),
        }
        if sizes != {len(place)} or not place:
            raise ClientError(f"track {track!r}: positions and covariances must keep one dimension")
        self.scan(time)[str(track)] = place, rows
        self._dimension = len(place)
        self.unsent_states += 1

    def report(self) -> dict[str, Any] | None:
        """Of everything that is not yet marked as sent."""
        if not self._unsent:
            return None
        start, end = min(self._unsent), max(self._unsent)
        # States without a covariance get an entry of their own; the service joins them by id.
        entries: dict[tuple[str, bool], dict[str, Any]] = {}
        for time in sorted(time for time in self._scans if start <= time <= end):
            for track, (position, covariance) in self._scans[time].items():
                entry = entries.setdefault((track, covariance is None), {"id": track})
                fields = {"times": time, "positions": position, "covariances": covariance}
                for name, value in fields.items():
                    if value is not None:
                        entry.setdefault(name, []).append(value)
        tracks = list(entries.values())
        return {"node": self._node, "start": start, "end": end, "tracks": tracks}

    def mark_sent(self) -> None:
        # By the earliest of them, so that one time far in the future forgets nothing.
        horizon = min(self._unsent) - _REMEMBERED_SECONDS
        for time in [time for time in self._scans if time < horizon]:
            self._forgotten = max(self._forgotten, time)
            del self._scans[time]
        self._unsent.clear()
        self.unsent_states = 0
