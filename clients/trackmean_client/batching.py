"""States gathered into reports.

A report replaces whatever its node said before about its span. So recent states are remembered,
and one that comes late is sent together with those around it. Reports that append need no memory.
"""

import math
from collections.abc import Mapping
from datetime import datetime
from itertools import groupby
from typing import Any, Literal

from trackmean_client.errors import ClientError
from trackmean_client.states import State, checked_coverage, numbers

Time = float | datetime | str
Mode = Literal["replace", "append"]
Scan = dict[tuple[str, int], State]
"""By track, and by a number that can keep two states of one track apart."""

_REMEMBERED_SECONDS = 60.0
PER_STATE = ("positions", "covariances", "velocities")


def to_seconds(time: Time) -> float:
    if isinstance(time, str):
        try:
            time = datetime.fromisoformat(time)
        except ValueError:
            raise ClientError(f"the time {time!r} is neither a number nor RFC 3339") from None
    if isinstance(time, datetime) and time.tzinfo is None:
        raise ClientError(f"the time {time} has no time zone; give it one")
    (seconds,) = numbers([time.timestamp() if isinstance(time, datetime) else time], "a time")
    if seconds is None:
        raise ClientError("a time must be a number or a date, not None")
    return float(seconds)


class Batcher:
    def __init__(self, node: str, mode: Mode = "replace") -> None:
        if mode not in ("replace", "append"):
            raise ClientError(f"the mode must be 'replace' or 'append', not {mode!r}")
        self._node, self._mode = node, mode
        self._scans: dict[float, Scan] = {}
        self._coverages: dict[float, dict[str, Any]] = {}
        self._unsent: set[float] = set()
        self._forgotten = -math.inf
        self._dimension: int | None = None
        self.unsent_states = 0

    def scan(self, time: Time, coverage: Mapping[str, object] | None = None) -> Scan:
        seconds = to_seconds(time)
        if seconds <= self._forgotten and self._mode == "replace":
            raise ClientError(
                f"the time {time} is over {_REMEMBERED_SECONDS:g} s before those sent"
            )
        if coverage is not None:
            self._coverages[seconds] = checked_coverage(coverage)
        self._unsent.add(seconds)
        return self._scans.setdefault(seconds, {})

    def add(self, track: str | int, time: Time, state: State) -> None:
        size = len(state.positions)
        if self._dimension not in (None, size) and {self._dimension, size} != {2, 3}:
            raise ClientError(f"track {track!r}: positions and covariances must keep one dimension")
        self._put(self.scan(time), str(track), state)
        self._dimension = max(self._dimension or 0, size)
        self.unsent_states += 1

    def _put(self, scan: Scan, track: str, state: State) -> None:
        scan[track, 0] = state

    def reports(self) -> list[dict[str, Any]]:
        """Of everything that is not yet marked as sent: one for each change of coverage."""
        if not self._unsent:
            return []
        start, end = min(self._unsent), max(self._unsent)
        times = sorted(time for time in self._scans if start <= time <= end)
        return [self._report(list(own), seen) for seen, own in groupby(times, self._coverages.get)]

    def _report(self, times: list[float], coverage: dict[str, Any] | None) -> dict[str, Any]:
        # States that differ in their fields get entries of their own; the service joins them by id.
        entries: dict[object, dict[str, Any]] = {}
        for time in times:
            for (track, _), given in self._scans[time].items():
                state = given if len(given.positions) == self._dimension else _with_height(given)
                described = state[3:] if state.identity or state.attributes else None
                key = track, state.covariances is None, state.velocities is None, repr(described)
                entry = entries.setdefault(key, {"id": track, "times": []})
                entry["times"].append(time)
                for name, value in zip(State._fields, state, strict=True):
                    if value is not None and name in PER_STATE:
                        entry.setdefault(name, []).append(value)
                    elif value is not None:
                        entry[name] = value
        report: dict[str, Any] = {"node": self._node, "start": times[0], "end": times[-1]}
        if self._mode != "replace":
            report["mode"] = self._mode
        if coverage is not None:
            report["coverage"] = coverage
        return report | {"tracks": list(entries.values())}

    def mark_sent(self) -> None:
        # By the earliest of them, so that one time far in the future forgets nothing.
        horizon = min(self._unsent) - _REMEMBERED_SECONDS if self._mode == "replace" else math.inf
        for time in [time for time in self._scans if time < horizon]:
            self._forgotten = max(self._forgotten, time)
            del self._scans[time]
            self._coverages.pop(time, None)
        self._unsent.clear()
        self.unsent_states = 0


class TableBatcher(Batcher):
    """Its reports say what a table's would: two rows with one id and time may be two objects."""

    def _put(self, scan: Scan, track: str, state: State) -> None:
        scan[track, len(scan)] = state

    def _report(self, times: list[float], coverage: dict[str, Any] | None) -> dict[str, Any]:
        return super()._report(times, coverage) | {"from_table": True}


def _with_height(state: State) -> State:
    rows, speed = state.covariances, state.velocities
    return state._replace(
        positions=[*state.positions, None],
        covariances=None if rows is None else [*([*row, None] for row in rows), [None] * 3],
        velocities=None if speed is None else [*speed, None],
    )
