"""A sensor's sightings, gathered into reports that append.

A feed brings one object at a time, and its decoder has checked each. So this needs neither the
memory nor the checks of a node's `Batcher`, which would slow a bridge.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any

from trackmean_client.answers import Document
from trackmean_client.feeds.events import Sighting

_DESCRIPTION = attrgetter("identity", "attributes")
_TIME, _POSITION, _COVARIANCE = map(attrgetter, ("time", "position", "covariance"))


class Batch:
    def __init__(self, node: str, longest_pause: float) -> None:
        """A report's span says that the sensor looked, so a longer pause ends the report."""
        self.node, self._longest_pause = node, longest_pause
        self.sightings: list[Sighting] = []
        self.scans: list[float] = []

    def __len__(self) -> int:
        return len(self.sightings) + len(self.scans)

    def clear(self) -> None:
        self.sightings.clear()
        self.scans.clear()

    def reports(self) -> list[Document]:
        times = sorted({*self.scans, *map(_TIME, self.sightings)})
        if not times:
            return []
        pauses = [pair for pair in pairwise(times) if pair[1] - pair[0] > self._longest_pause]
        if not pauses:
            return [self._report(self.sightings, times[0], times[-1])]
        starts = [times[0], *(after for _, after in pauses)]
        ends = [*(before for before, _ in pauses), times[-1]]
        parts: list[list[Sighting]] = [[] for _ in starts]
        for sighting in self.sightings:
            parts[bisect_right(starts, sighting.time) - 1].append(sighting)
        return [*map(self._report, parts, starts, ends)]

    def _report(self, sightings: list[Sighting], start: float, end: float) -> Document:
        tracks = defaultdict[str, dict[float, Sighting]](dict)
        for sighting in sightings:  # Of two copies, the later stands.
            tracks[sighting.track][sighting.time] = sighting
        size = max(map(len, map(_POSITION, sightings)), default=2)
        has_spreads = any(map(_COVARIANCE, sightings))
        entries = [
            _entry([*alike], size)
            for own in tracks.values()
            for _, alike in groupby(own.values(), _kind_of if has_spreads else _DESCRIPTION)
        ]
        return {"node": self.node, "mode": "append", "start": start, "end": end, "tracks": entries}


def _kind_of(sighting: Sighting) -> object:
    return _DESCRIPTION(sighting), sighting.covariance is None


def _entry(alike: list[Sighting], size: int) -> Document:
    _, ids, times, positions, velocities, identities, attributes, spreads, *_ = zip(
        *alike, strict=True
    )
    entry = {"id": ids[0], "times": times, "positions": _sized(positions, size)}
    if any(velocities):
        entry["velocities"] = _sized(velocities, size)
    if spreads[0] is not None:
        entry["covariances"] = [_sized([*rows, ()][:size], size) for rows in spreads]
    if identities[0]:
        entry["identity"] = identities[0]
    if attributes[0]:
        entry["attributes"] = attributes[0]
    return entry


def _sized(rows: Sequence[Any], size: int) -> Sequence[Any]:
    """What a row lacks is unknown."""
    if all(rows) and len(sizes := {*map(len, rows)}) == 1 and (own := sizes.pop()) <= size:
        return rows if own == size else [(*row, None) for row in rows]
    return [(*(row or ()), None, None, None)[:size] for row in rows]
