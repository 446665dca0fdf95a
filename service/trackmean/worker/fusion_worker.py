"""The threads that fuse whatever is due, through any outage of the database."""

import logging
import random
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from typing import TYPE_CHECKING

from trackmean.store.database import UNAVAILABLE, Database, cause_of
from trackmean.store.due import due_time, due_times
from trackmean.store.published import Published
from trackmean.telemetry import DELAY, FAILURES, FUSION
from trackmean.worker.fuser import Fuser, HeavyWindowError, Step
from trackmean.worker.scheduler import Lane, Next, Scheduler
from trackmean.worker.side import SideProcess, SideProcessDiedError

if TYPE_CHECKING:
    from trackmean.store.claims import Claims

log = logging.getLogger(__name__)

_SWEEP_SECONDS = _RETRY_SECONDS = 1.0
_WHILE_CLAIMED = 0.1
# After so many in a row a window is published as failed, so that its scene can go on.
_MOST_DEATHS = 3


@cache
def _fuser_of(database: Database, max_work: float) -> Fuser:
    return Fuser(database, max_work)


def _step_aside(database: Database, scene: int, max_work: float) -> Step | None:
    return _fuser_of(database, max_work).step(scene)


class FusionWorker:
    """Light windows are fused in this process and heavy ones in `side`, `places` of each at once.

    With `claims`, other workers may share the store.
    """

    def __init__(
        self,
        database: Database,
        side: SideProcess,
        published: Callable[[int, Published], None],
        max_work: float,
        places: int,
        claims: "Claims | None" = None,
    ) -> None:
        self._database, self._side, self._claims = database, side, claims
        self._published, self._max_work = published, max_work
        self._fuser = Fuser(database, max_work)
        self._light, self._heavy = Lane(places, patience=0.1), Lane(places, patience=2.0)
        self._scheduler, self._stopped = Scheduler(self._light), threading.Event()
        self._deaths: Counter[int] = Counter()
        self._threads = [
            threading.Thread(target=work, name="fusion", daemon=True)
            for work in [self._sweep, *[self._work] * (self._light.most + self._heavy.most)]
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def wake(self, scene: int) -> None:
        self._scheduler.wake(scene)

    def stop(self) -> None:
        """A long fusion or a lost database does not hold it up: the store has everything."""
        self._stopped.set()
        self._scheduler.stop()
        self._side.close()
        deadline = time.monotonic() + 3
        for thread in self._threads:
            if thread.is_alive():
                thread.join(max(deadline - time.monotonic(), 0))

    def _sweep(self) -> None:
        """Makes good any signal that was lost, and any turn that died with its worker."""
        failing = False
        while not self._stopped.is_set():
            try:
                if self._claims is not None:
                    self._claims.renew()
                with self._database.reading() as connection:
                    for scene, at in due_times(connection).items():
                        self._scheduler.wake(scene, at)
                failing = False
            except Exception as error:
                if not failing:
                    _tell(error)
                failing = True
            self._stopped.wait(_SWEEP_SECONDS)

    def _work(self) -> None:
        while (turn := self._scheduler.take()) is not None:
            try:
                then = self._take_turn(*turn)
            except Exception as error:
                if not self._stopped.is_set():
                    _tell(error)
                # Not all at once, so that a scene that kills the side process does so alone.
                then = Next(0.0, rest=_RETRY_SECONDS * random.uniform(0.5, 2))
            self._scheduler.finish(turn[0], then)

    def _take_turn(self, scene: int, lane: Lane) -> Next:
        with self._claims.of(scene) if self._claims else nullcontext(True) as mine:
            if not mine:
                return Next(time.time() + 2 * _WHILE_CLAIMED, rest=_WHILE_CLAIMED)
            try:
                step = self._step(scene, lane)
            except HeavyWindowError:
                return Next(0.0, lane=self._heavy)
            if step is not None:
                self._report(scene, step)
        with self._database.reading() as connection:
            again_at = due_time(connection, scene)
        return Next(again_at, rest=step.rest_until - time.time() if step else _WHILE_CLAIMED / 10)

    def _step(self, scene: int, lane: Lane) -> Step | None:
        if lane is self._light:
            return self._fuser.step(scene, only_light=True)
        deaths = self._deaths.pop(scene, 0)
        try:
            return self._side.call(_step_aside, scene, self._max_work)
        except SideProcessDiedError as error:
            if deaths + 1 < _MOST_DEATHS or self._stopped.is_set():
                self._deaths[scene] = deaths + 1
                raise
            return self._fuser.give_up(scene, error)

    def _report(self, scene: int, step: Step) -> None:
        if step.result is not None:
            self._published(scene, step.result)
        FAILURES.inc(step.failed)
        for histogram, seconds in (FUSION, step.fusion_seconds), (DELAY, step.delay):
            if seconds is not None:
                histogram.observe(seconds)


def _tell(error: Exception) -> None:
    if isinstance(error, UNAVAILABLE):
        log.warning("the database failed; trying again: %s", cause_of(error))
    else:
        died = isinstance(error, SideProcessDiedError)
        log.error("the worker failed; trying again: %s", error, exc_info=None if died else error)
