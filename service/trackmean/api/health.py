"""Whether the service does its job, judged by the store, so that no cause of a stall escapes it."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from sqlalchemy import func, select, update

from trackmean.api.own_thread import OwnThread, within
from trackmean.errors import quoted
from trackmean.store import due
from trackmean.store.database import UNAVAILABLE, Database, cause_of
from trackmean.store.tables import scenes
from trackmean.worker.warmup import compiling

log = logging.getLogger(__name__)

_LOOK_SECONDS, _REMIND_SECONDS = 1.0, 60.0
# After a refused write, a small one that passes proves little at first.
_DOUBT_SECONDS = 2.0
# How much longer a live window may wait while its scene gets other results.
_WHILE_BUSY = 5

_TOUCH = (
    update(scenes)
    .where(scenes.c.id == select(func.min(scenes.c.id)).scalar_subquery())
    .values(sequence=scenes.c.sequence)
)


@dataclass(frozen=True)
class Finding:
    store: str | None = None
    """What is wrong with it. This is told to anyone who asks, so it names nothing."""
    backlog: int = 0
    waits: dict[str, float] = field(default_factory=dict)
    """Of each scene with windows due: the seconds for which the oldest has been."""
    overdue: dict[str, int] = field(default_factory=dict)
    """How many windows are due in each scene that has one long overdue."""


class Health:
    def __init__(
        self,
        database: Database,
        overdue: float,
        intake_fails: Callable[[], bool] = lambda: False,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._database, self._overdue = database, overdue
        self._intake_fails = intake_fails
        self._clock, self._began = clock, clock()
        self._thread = OwnThread("health")
        self._progress: dict[tuple[int, bool], tuple[due.Waiting, float]] = {}
        self._told: tuple[object, ...] = (None, False)
        self._told_at = -math.inf

    async def look(self) -> Finding:
        try:
            async with within():
                finding = await self._thread.run(self.examine)
            cause = self._database.damage or finding.store
        except UNAVAILABLE as error:
            finding, cause = Finding("the database does not answer"), str(cause_of(error))
        if self._database.damage:
            finding = replace(finding, store="the database is damaged; restore a backup")
        self._tell(finding, cause)
        return finding

    async def watch(self) -> None:
        """For ever, so that the log tells of trouble that nobody asks about."""
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            try:
                await self.look()
            except Exception:
                log.exception("the health check failed")

    def close(self) -> None:
        self._thread.close()

    def examine(self) -> Finding:
        """For one thread at a time."""
        now = self._clock()
        with self._database.reading() as connection:
            waiting = due.waiting(connection, now)
        self._progress = {
            (each.scene, each.background): (each, self._progressed_at(each, now))
            for each in waiting
        }
        waits: dict[str, float] = {}
        overdue: dict[str, int] = {}
        for each, progressed_at in self._progress.values():
            waits[each.name] = max(waits.get(each.name, 0.0), now - each.since)
            behind = 0.0 if each.background else now - max(each.since, self._began)
            if max(now - progressed_at, behind / _WHILE_BUSY) > self._overdue:
                overdue[each.name] = overdue.get(each.name, 0) + each.windows
        store = None if self._takes_writes() else "the database's disk is full or read-only"
        if store is None and self._intake_fails():
            store = "reports cannot be stored; see the log"
        return Finding(store, sum(each.windows for each in waiting), waits, overdue)

    def _progressed_at(self, waiting: due.Waiting, now: float) -> float:
        """When its wait began or its scene last got on, as far as this server has seen."""
        if (seen := self._progress.get((waiting.scene, waiting.background))) is None:
            return max(waiting.since, self._began)
        before, at = seen
        moved = waiting.sequence != before.sequence or waiting.windows < before.windows
        return now if moved else max(at, waiting.since)

    def _takes_writes(self) -> bool:
        if (refused_at := self._database.refused_write_at) is None:
            return True
        if time.monotonic() < refused_at + _DOUBT_SECONDS:
            return False
        try:
            with self._database.writing() as connection:
                connection.execute(_TOUCH)
        except UNAVAILABLE:
            return False
        self._database.refused_write_at = None
        return True

    def _tell(self, finding: Finding, cause: str | None) -> None:
        state, well = (finding.store, bool(finding.overdue)), not (finding.store or finding.overdue)
        if state == self._told and (well or time.monotonic() < self._told_at + _REMIND_SECONDS):
            return
        self._told, self._told_at = state, time.monotonic()
        if well:
            log.info("ready again")
        if finding.store:
            log.error("not ready: %s", finding.store + f" ({cause})" * (cause != finding.store))
        likely = "no worker is running, or they are stuck or too few"
        likely = "the kernels are still being compiled" if compiling() else likely
        for scene, count in list(finding.overdue.items())[:10]:
            log.error(
                "not ready: scene %s has %d windows overdue, the oldest by %.0f s; %s",
                *(quoted(scene), count, finding.waits[scene], likely),
            )
