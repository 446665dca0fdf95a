"""Joining one node's small reports, where the service ends up with the same states.

Each report in the spool costs a sync of the disk and a request.
"""

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from trackmean_client.answers import Document
from trackmean_client.batching import PER_STATE

# Well within the service's limits on a report's span and on its tracks in one place.
_MOST_STATES, _LONGEST_SECONDS = 5000, 600.0


class Report(NamedTuple):
    node: str
    document: Document
    states: int
    start: float
    """That of the report before, if its own times are such that the service will refuse it."""
    kind: Hashable | None = None
    """It is merged only with others of its kind, and without one not at all."""
    reach: float = 0.0
    """The longest pause between it and the others that a merged span may cover."""

    @property
    def end(self) -> float:
        end: float = self.document["end"]
        return end


class _Group:
    def __init__(self, first: Report) -> None:
        self.members, self.states = [first], first.states
        self.start, self.end = first.start, first.end

    def takes(self, report: Report) -> bool:
        start, end = report.start, report.end
        if (
            report.kind != self.members[0].kind
            or self.states + report.states > _MOST_STATES
            or max(end, self.end) - min(start, self.start) > _LONGEST_SECONDS
        ):
            return False
        if _appends(report):
            return self.start - report.reach <= end and start <= self.end + report.reach
        if start == self.end:  # It must erase nothing, or the service could not warn of that.
            last = self.members[-1]
            tracks = last.document["tracks"]
            return last.start < start and all(start not in track["times"] for track in tracks)
        return self.end < start <= math.nextafter(self.end + report.reach, math.inf)

    def add(self, report: Report) -> None:
        self.members.append(report)
        self.states += report.states
        self.start, self.end = min(self.start, report.start), max(self.end, report.end)

    def whole(self) -> Report:
        last = self.members[-1]
        tracks = _joined(track for each in self.members for track in each.document["tracks"])
        document = last.document | {"start": self.start, "end": self.end, "tracks": tracks}
        return Report(last.node, document, self.states, self.start)


def _joined(tracks: Iterable[Document]) -> list[Document]:
    """One entry for a track's states that are alike, since the service works entry by entry."""
    entries: dict[object, tuple[Document, list[str]]] = {}
    for track in tracks:
        get = track.get
        identity, attributes, matrices = get("identity"), get("attributes"), get("covariances")
        # One null makes the service rewrite the covariances of an entry's unknown heights.
        has_nulls = matrices and any(None in row for matrix in matrices for row in matrix)
        # As text, since True would equal 1.
        described = repr((identity, attributes)) if identity or attributes else None
        key = track["id"], described, has_nulls, get("velocities") is None
        if found := entries.get(key):
            for name in found[1]:
                found[0][name] += track[name]
        else:
            names = [name for name in ("times", *PER_STATE) if get(name) is not None]
            entries[key] = track | {name: [*track[name]] for name in names}, names
    return [entry for entry, _ in entries.values()]


def _appends(report: Report) -> bool:
    return report.document.get("mode") == "append"


def merged(reports: Iterable[Report]) -> list[Report]:
    """Of one node's reports, in the order in which they were read. They are left as they are."""
    groups: list[_Group | Report] = []
    # Reports that append to different states may pass each other, so each kind has a group open.
    appending: dict[Hashable, _Group] = {}
    replacing: _Group | None = None
    taken: set[tuple[str, float]] = set()
    for report in reports:
        if report.kind is None:
            groups.append(report)
            appending, replacing, taken = {}, None, set()
        elif _appends(report):
            tracks = report.document["tracks"]
            own = [(str(track["id"]), time) for track in tracks for time in track["times"]]
            if not taken.isdisjoint(own):
                appending, taken = {}, set()
            taken.update(own)
            replacing = None
            if (group := appending.get(report.kind)) and group.takes(report):
                group.add(report)
            else:
                groups.append(group := _Group(report))
                appending[report.kind] = group
        elif replacing and replacing.takes(report):
            replacing.add(report)
        else:
            groups.append(replacing := _Group(report))
            appending, taken = {}, set()
    return [each.whole() if isinstance(each, _Group) else each for each in groups]
