"""The two things that `listen` takes in: a sensor's messages, and reports that are made already."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

from trackmean_client.answers import Document
from trackmean_client.bridges.counts import Counts
from trackmean_client.bridges.decoding import decoded, held_back
from trackmean_client.bridges.sensors import NodeNames
from trackmean_client.bridges.sorting import Sorter
from trackmean_client.feeds.codec import Decoder, Message
from trackmean_client.feeds.events import Event, Scan, Sighting, Skipped
from trackmean_client.feeds.placing import Placing
from trackmean_client.feeds.pulse import Pulse, is_sign_of_life
from trackmean_client.feeds.reports import Report, ReportReader, merged

_LONGEST_PAUSE = 60.0


class Parcel(NamedTuple):
    node: str
    reports: Callable[[], list[Document]]
    states: int
    forget: Callable[[], object]


class Intake(Protocol):
    def read(self, messages: Sequence[Message], arrival: float | None) -> Sequence[Any]: ...

    def read_the_rest(self) -> Sequence[Any]: ...

    def time_of(self, item: Any) -> float | None: ...

    def take(self, items: Sequence[Any]) -> None: ...

    def parcels(self) -> Iterator[Parcel]:
        """What was taken and is not yet forgotten."""


class SensorIntake:
    def __init__(self, given: Namespace, names: NodeNames, counts: Counts) -> None:
        self._decoder: Decoder = given.codec.decoder(given)
        in_metres = given.frame == "cartesian"
        placing = Placing(dict(given.site), in_metres=in_metres, heights=given.heights)
        self._sorter = Sorter(given, placing, names, counts, _LONGEST_PAUSE)
        self._pulse = None if given.codec.has_scans else Pulse()
        self._alive_at: float | None = None

    def read(self, messages: Sequence[Message], arrival: float | None) -> Sequence[Event]:
        events = decoded(self._decoder, messages, arrival)
        is_alive = bool(messages) and self._pulse is not None and is_sign_of_life(events)
        self._alive_at = arrival if is_alive else None
        return events

    def read_the_rest(self) -> Sequence[Event]:
        return held_back(self._decoder)

    def time_of(self, item: Event) -> float | None:
        return item.time if isinstance(item, Sighting | Scan) else None

    def take(self, items: Sequence[Event]) -> None:
        self._sorter.take(items)
        if self._pulse and self._alive_at is not None:
            batches = self._sorter.batches.values()
            latest = (batch.sightings[-1] for batch in batches if batch.sightings)
            self._sorter.take(self._pulse.scans(latest, self._alive_at))

    def parcels(self) -> Iterator[Parcel]:
        for batch in filter(None, self._sorter.batches.values()):
            yield Parcel(batch.node, batch.reports, len(batch.sightings), batch.clear)


class ReportIntake:
    def __init__(self, given: Namespace, counts: Counts) -> None:
        self._reader, self._counts = ReportReader(given.node, given.scene), counts
        self._pending = defaultdict[str, list[Report]](list)

    def read(self, messages: Sequence[Message], arrival: float | None) -> list[Report | Skipped]:
        read = self._reader.read
        return [
            item
            for each in messages
            for item in (read(each) if isinstance(each, bytes) else [each])
        ]

    def read_the_rest(self) -> list[Report]:
        return []

    def time_of(self, item: Report | Skipped) -> float | None:
        return None if isinstance(item, Skipped) else item.start

    def take(self, items: Sequence[Report | Skipped]) -> None:
        for item in items:
            if isinstance(item, Skipped):
                self._counts.skip(item)
            else:
                self._pending[item.node].append(item)

    def parcels(self) -> Iterator[Parcel]:
        for node, reports in [*self._pending.items()]:
            states = sum(each.states for each in reports)
            yield Parcel(
                node, partial(_documents, reports), states, partial(self._pending.pop, node)
            )


def _documents(reports: list[Report]) -> list[Document]:
    return [each.document for each in merged(reports)]
