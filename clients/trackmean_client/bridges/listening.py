"""`trackmean-client listen`."""

import gc
import logging
import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from trackmean_client.bridges.addresses import Address, address_of
from trackmean_client.bridges.counts import Counts
from trackmean_client.bridges.couriers import MOST_NODES, Couriers
from trackmean_client.bridges.ends import Received, Source
from trackmean_client.bridges.intakes import Intake, ReportIntake, SensorIntake
from trackmean_client.bridges.news import News
from trackmean_client.bridges.opening import SOURCES, open_source
from trackmean_client.bridges.pacing import Pace
from trackmean_client.bridges.recorded import RecordedSource
from trackmean_client.bridges.running import Every, Run, stoppable
from trackmean_client.bridges.scenes import AwayError, Scene
from trackmean_client.bridges.sensors import NodeNames
from trackmean_client.endpoint import Endpoint
from trackmean_client.errors import ClientError, SpoolFullError
from trackmean_client.feeds import reports
from trackmean_client.feeds.days import DAY
from trackmean_client.feeds.events import Skipped
from trackmean_client.spool import default_folder

log = logging.getLogger("trackmean_client")

_INTERVAL, _MOST_MESSAGES = 0.2, 20_000
# In an outage, fewer and larger files: each takes a block of the disk, and later a request.
_BACKLOG, _INTERVAL_IN_BACKLOG = 50, 2.0
# A lull may mean that a broker awaits its acknowledgements, but to spool at each would make more
# files than a distant service takes. So it must follow a few messages, and be longer if files wait.
_FEWEST_IN_FLIGHT, _SHORT_QUEUE, _LULL = 10, 2, 0.002
_PATIENCE_AT_THE_END, _PATIENCE_WHEN_STOPPED = 60.0, 2.0
_DRAINING = 2.0
_UNREAD = Skipped("messages that still waited when the bridge was stopped")
_TOO_MANY = Skipped(f"states of over {MOST_NODES} nodes", "share them out among several bridges")


class Listener:
    def __init__(
        self, given: Namespace, source: Source, intake: Intake, couriers: Couriers, counts: Counts
    ) -> None:
        self._source, self._intake, self._couriers, self._counts = source, intake, couriers, counts
        self._is_recorded = isinstance(source, RecordedSource)
        self._acknowledges = given.source.lower().startswith("mqtt")
        self._pace = Pace(given.speed) if self._is_recorded and given.speed else None
        self._has_own_dates = given.date is not None and not self._is_recorded
        self._figures, self._news = Every(given.stats), News()
        self._backlogs = Every(_INTERVAL_IN_BACKLOG)
        self._spool_at, self._unspooled, self._is_blocked = 0.0, 0, False
        self._run = Run()

    def run(self, run: Run) -> None:
        self._run = run
        try:
            while not run.is_stopping and self._step():
                pass
            if run.is_stopping and not (self._is_recorded or self._acknowledges):
                self._drain()
            self._take(self._intake.read_the_rest())
        finally:
            self._spool(is_last=True)
        self._await_delivery()

    def _step(self) -> bool:
        """False at the end of the source."""
        if self._is_blocked:
            self._pause_until(time.monotonic() + _INTERVAL)
            return True
        awaits_more = self._acknowledges and self._unspooled >= _FEWEST_IN_FLIGHT
        is_brief = awaits_more and self._couriers.longest_queue <= _SHORT_QUEUE
        if (received := self._source.receive(_LULL if is_brief else _INTERVAL / 4)) is None:
            return False
        self._read(received)
        # A broker sends only so many before it has its acknowledgements.
        self._tend(at_once=(awaits_more and not received) or self._unspooled > _MOST_MESSAGES)
        return True

    def _read(self, received: Sequence[Received]) -> None:
        for messages, arrival in received:
            self._counts.carried["messages"] += len(messages)
            self._take(self._intake.read(messages, None if self._has_own_dates else arrival))
            self._unspooled += len(messages)

    def _drain(self) -> None:
        """What a live feed has delivered will not come again."""
        began = time.monotonic()
        while (received := self._source.receive(0)) and time.monotonic() - began < 2 * _DRAINING:
            if time.monotonic() - began < _DRAINING:
                self._read(received)
            else:
                self._counts.skip(_UNREAD, sum(len(each.messages) for each in received))

    def _take(self, items: Sequence[Any]) -> None:
        if self._pace is None:
            return self._intake.take(items)
        for item in items:
            if (recorded := self._intake.time_of(item)) is not None:
                self._pause_until(self._pace.due(recorded))
            if not self._run.is_stopping:
                self._intake.take([item])
        return None

    def _pause_until(self, due: float) -> None:
        while (left := due - time.monotonic()) > 0 and not self._run.is_stopping:
            self._tend()
            time.sleep(min(left, _INTERVAL / 4))

    def _tend(self, *, at_once: bool = False) -> None:
        if at_once or time.monotonic() >= self._spool_at:
            self._spool_at = time.monotonic() + _INTERVAL
            self._spool(of_all=at_once or self._is_blocked or self._backlogs.is_due())
            self._couriers.look_after()
            if self._figures.is_due():
                waiting = self._couriers.waiting
                log.info("%s%s", self._counts, f"; {waiting:,} reports wait" * (waiting > _BACKLOG))

    def _spool(self, *, of_all: bool = True, is_last: bool = False) -> None:
        """Unless `of_all`, a node with a backlog keeps its states for a larger report."""
        is_all, self._is_blocked = True, False
        for node, documents, states, forget in self._intake.parcels():
            if not of_all and self._couriers.waiting_of(node) > _BACKLOG:
                is_all = False
                continue
            try:
                if courier := self._couriers.of(node):
                    courier.post(documents(), is_last=is_last)
                    self._counts.carried["states"] += states
                else:
                    self._counts.skip(_TOO_MANY, states)
            except SpoolFullError as error:
                if self._is_recorded or self._acknowledges:
                    self._news.tell(f"{error}; the feed waits")
                    self._is_blocked = True
                    continue
                self._counts.skip(Skipped("states with no room in the spool", str(error)), states)
            forget()
        if is_all:
            self._unspooled = 0
        if is_all and not self._is_blocked and self._couriers.are_on_disk:
            self._source.acknowledge()

    def _await_delivery(self) -> None:
        """For as long as it gets on, unless the bridge was told to stop."""
        was_stopped, before, deadline = self._run.is_stopping, 0, 0.0
        while (waiting := self._couriers.waiting) and was_stopped == self._run.is_stopping:
            if not before or (waiting < before and not was_stopped):
                patience = _PATIENCE_WHEN_STOPPED if was_stopped else _PATIENCE_AT_THE_END
                before, deadline = waiting, time.monotonic() + patience
            if time.monotonic() > deadline:
                break
            self._couriers.look_after()
            time.sleep(0.01)
        self._couriers.look_after()


def _own_folder(given: Namespace, endpoint: Endpoint, address: Address) -> Path:
    place = Path(address.path).absolute() if address.scheme == "file" else address
    return default_folder(endpoint.scene_url, f"{given.format}\n{place}\n{given.node or ''}")


def listen(given: Namespace) -> None:
    gc.set_threshold(50_000)  # What waits for the spool has no cycles, and is dear to look through.
    address, counts = address_of(given.source, SOURCES), Counts()
    endpoint = Endpoint(given.url, given.scene, None)
    usual = _own_folder(given, endpoint, address)
    folder = given.spool / usual.name if given.spool else usual  # So that bridges may share one.
    passes_on = given.codec is None
    scene = Scene(endpoint, given.frame or "wgs84", knows_its_frame=not passes_on)
    # The socket first, so that it holds what comes while a decoder loads.
    new_splitter = reports.splitter if passes_on else given.codec.splitter
    source = open_source(address, given, new_splitter, f"trackmean-{usual.name}")
    with stoppable() as run, closing(source):
        needs_date = isinstance(source, RecordedSource) and not passes_on and given.codec.needs_date
        if needs_date and given.date is None:
            given.date = time.time() // DAY * DAY
        names = NodeNames(given.node, folder / "first-sensor")
        intake = ReportIntake(given, counts) if passes_on else SensorIntake(given, names, counts)
        try:
            scene.prepare()
        except AwayError as error:
            log.warning("%s; spooling", error)
        with closing(Couriers(given, folder, scene, counts)) as couriers:
            log.info("reading %s from %s", given.format, address)
            try:
                Listener(given, source, intake, couriers, counts).run(run)
            finally:
                log.info("%s", counts)
        if couriers.waiting:
            left = f"{couriers.waiting:,} report(s) wait in {folder}, and go out at the next start"
            if not run.is_stopping:
                raise ClientError(left)
            log.warning("%s", left)
        if not (run.is_stopping or counts.carried["states"]):
            raise counts.nothing_read(str(address))
