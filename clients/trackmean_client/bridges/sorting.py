"""A feed's events, placed and sorted into a batch for each sensor."""

import logging
from argparse import Namespace
from collections.abc import Iterable

from trackmean_client.bridges.counts import Counts
from trackmean_client.bridges.couriers import MOST_NODES
from trackmean_client.bridges.sensors import NodeNames
from trackmean_client.feeds.batches import Batch
from trackmean_client.feeds.events import Event, Located, Notice, Scan, Sighting, Skipped
from trackmean_client.feeds.placing import Placing, is_named

log = logging.getLogger("trackmean_client")

_IGNORED = Skipped("states of ignored sensors", is_fault=False)
_TOO_MANY = Skipped(f"states of over {MOST_NODES} sensors", "choose some with --only or --ignore")


def is_wanted(sensor: str, given: Namespace) -> bool:
    is_chosen = not given.only or any(is_named(sensor, name) for name in given.only)
    return is_chosen and not any(is_named(sensor, name) for name in given.ignore)


class Sorter:
    def __init__(
        self, given: Namespace, placing: Placing, names: NodeNames, counts: Counts, pause: float
    ) -> None:
        self._given, self._placing, self._names, self._counts = given, placing, names, counts
        self._pause = pause
        self.batches: dict[str, Batch] = {}
        """By sensor."""
        self._unplaced: set[str] = set()
        self._measuring: set[str] = set()

    def take(self, events: Iterable[Event]) -> None:
        batches, as_they_are = self.batches, self._placing.leaves_degrees_alone
        for event in events:
            if isinstance(event, Sighting):
                batch = batches.get(event.sensor)
                if batch is not None and as_they_are and event.frame == "wgs84":
                    batch.sightings.append(event)
                else:
                    self._place(event, batch)
            elif isinstance(event, Skipped):
                self._counts.skip(event)
            elif isinstance(event, Scan):
                self._scan(event)
            elif isinstance(event, Located):
                self._placing.locate(*event)
            else:
                self._counts.notice(event)

    def _place(self, sighting: Sighting, batch: Batch | None) -> None:
        sensor = sighting.sensor
        if batch is None and not is_wanted(sensor, self._given):
            return self._counts.skip(_IGNORED)
        if (batch := self._new_batch(sensor) if batch is None else batch) is None:
            return self._counts.skip(_TOO_MANY)
        if isinstance(placed := self._placing.placed(sighting), Skipped):
            self._unplaced.add(sensor)
            return self._counts.skip(placed)
        self._unplaced.discard(sensor)
        if sighting.frame != "wgs84" and sensor not in self._measuring:
            self._measuring.add(sensor)
            self._check_sites()
        return batch.sightings.append(placed)

    def _check_sites(self) -> None:
        if len(sharing := sorted(filter(self._placing.is_guessed, self._measuring))) > 1:
            mend = "if they stand apart, give each its own: --site SENSOR=41.297N,2.078E"
            self._counts.notice(Notice(f"{', '.join(sharing)} are placed at one --site; {mend}"))

    def _scan(self, scan: Scan) -> None:
        # A sensor whose tracks are dropped must not vote that there are none.
        if scan.sensor in self._unplaced or not is_wanted(scan.sensor, self._given):
            return
        batch = self.batches.get(scan.sensor)
        if (batch := self._new_batch(scan.sensor) if batch is None else batch) is not None:
            batch.scans.append(scan.time)

    def _new_batch(self, sensor: str) -> Batch | None:
        if len(self.batches) >= MOST_NODES:
            return None
        node = self._names.of(sensor)
        log.info("sensor %s is the node %r", sensor, node)
        return self.batches.setdefault(sensor, Batch(node, self._pause))
