"""One step of work: take a scene's next due window from the store and deal with it."""

import hashlib
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from trackmean.errors import NotFoundError, TrackmeanError
from trackmean.store import learned, pictures, reports
from trackmean.store import progress as stored
from trackmean.store.catalog import get_nodes, get_scene, settings_in_effect
from trackmean.store.database import UNAVAILABLE, DamagedError, Database, cause_of
from trackmean.store.progress import Progress, Publication
from trackmean.store.published import Published
from trackmean.worker.due_window import DueWindow, reads_of, snapshot_of
from trackmean.worker.inputs import InputCache, NodeInput
from trackmean.worker.naming import WindowNaming
from trackmean.worker.results import failure, fuse_window

log = logging.getLogger(__name__)

_CACHED_SCENES = 128
_LONGEST_REST = 0.1


class HeavyWindowError(Exception):
    """The window that is due would hold up the process's other work. Nothing was done."""


@dataclass(frozen=True)
class Step:
    rest_until: float = 0.0
    """The time before which to leave the scene alone."""
    result: Published | None = None
    failed: bool = False
    fusion_seconds: float | None = None
    delay: float | None = None
    """From the arrival of the window's newest report to its result."""


class Fuser:
    """Safe to call from several threads, as long as no two work on one scene."""

    def __init__(
        self, database: Database, max_work: float, clock: Callable[[], float] = time.time
    ) -> None:
        self._database, self._max_work, self._clock = database, max_work, clock
        self._caches: OrderedDict[int, InputCache] = OrderedDict()
        self._caches_turn = threading.Lock()

    def step(self, scene_id: int, *, only_light: bool = False) -> Step | None:
        """None if no window was due. Of errors, only an unavailable database is raised."""
        try:
            due = self._read(scene_id)
            if due is None:
                return None
            hold = due.hold_until()
            if only_light and hold <= due.now:
                self._check_light(due, due.record.received)
            if (until := max(hold, due.stuck_until())) > due.now:
                step = self._settle(due, until)
                if hold <= due.now:
                    self._prepare(due)
            else:
                step = self._run(due, only_light)
        except NotFoundError:
            return None
        # Otherwise each report of a burst would have the worker look, only to wait again.
        return replace(step, rest_until=min(hold, due.now + _LONGEST_REST))

    def give_up(self, scene_id: int, error: TrackmeanError) -> Step | None:
        """Publish the window that is due as failed."""
        with suppress(NotFoundError):
            if (due := self._read(scene_id)) is not None:
                return self._fail(due, error)
        return None

    def _read(self, scene_id: int) -> DueWindow | None:
        with self._database.reading() as connection:
            scene, now = get_scene(connection, scene_id), self._clock()
            record = stored.next_due(connection, scene_id, now)
            if record is None:
                return None
            before = stored.get_window(connection, scene_id, record.number - 1, now)
            nodes = get_nodes(connection, scene_id)
            waiting = reports.headers(connection, scene, record.reads, record.progress.last_report)
        scene = replace(scene, settings=settings_in_effect(scene, nodes))
        return DueWindow(scene, record, before, nodes, waiting, now)

    def _cache(self, scene_id: int) -> InputCache:
        with self._caches_turn:
            cache = self._caches.setdefault(scene_id, InputCache())
            self._caches.move_to_end(scene_id)
            if len(self._caches) > _CACHED_SCENES:
                self._caches.popitem(last=False)
        return cache

    def _check_light(self, due: DueWindow, states: int) -> None:
        if due.is_heavy(states):
            with self._caches_turn:
                self._caches.pop(due.scene.id, None)
            raise HeavyWindowError

    def _run(self, due: DueWindow, only_light: bool) -> Step:
        try:
            return self._fuse(due, only_light)
        except DamagedError as error:
            return self._fail(due, TrackmeanError(f"the database is damaged: {cause_of(error)}"))
        except (HeavyWindowError, NotFoundError, *UNAVAILABLE):
            raise
        except (
            Exception
        ) as error:  # Trying again would only keep the scene's later windows waiting.
            return self._fail(due, error)

    def _fail(self, due: DueWindow, error: Exception) -> Step:
        known, place = isinstance(error, TrackmeanError), (due.record.number, due.scene.name)
        cause = str(error) if known else f"internal error ({type(error).__name__}); see the log"
        log.error(
            "fusing window %d of scene %r failed: %s",
            *place,
            cause,
            exc_info=None if known else error,
        )
        with self._database.reading() as connection:
            memory = stored.memories(connection, due.scene.id, due.record.number)[1]
        failed = failure(due.scene, due.window, cause, memory)
        step = self._publish(due, failed, replace(due.record.progress, fingerprint=""), None)
        return replace(step, failed=True)

    def _inputs(self, due: DueWindow) -> dict[str, NodeInput]:
        cache = self._cache(due.scene.id)
        with self._database.reading() as connection:
            # Reports that came since the window was read wait for the next, like the nodes' state.
            cache.load(connection, due.scene, due.window, due.record.reads, due.last_report)
        return cache.inputs(due.nodes)

    def _prepare(self, due: DueWindow) -> None:
        """While one node is waited for, the others' reports can be put on the grid."""
        with suppress(Exception):  # The fusion will meet it again, and report it.
            self._inputs(due)

    def _fuse(self, due: DueWindow, only_light: bool) -> Step:
        used = time.thread_time()
        inputs, window = self._inputs(due), due.window
        if only_light:  # A fine grid makes many states of few, and a wide state counts as many.
            parts = [each.view.states for each in inputs.values()]
            self._check_light(due, sum(len(part) * part.weight for part in parts))
        start, end = reads_of(due, inputs)
        if start < due.record.reads[0] or end > due.record.reads[1]:
            # It stays due, and is read again with the states that interpolation needs.
            wider = min(start, due.record.reads[0]), max(end, due.record.reads[1])
            with self._database.writing() as connection:
                stored.widen(connection, due.scene.id, window.index, wider)
            return Step()
        snapshot = snapshot_of(due, inputs)
        again_at = snapshot.readiness.look_again_at
        fingerprint = snapshot.fingerprint(due.before.sequence if due.before else None)
        nothing_yet = not snapshot.readiness.present and due.record.sequence is None
        if nothing_yet or fingerprint == due.record.progress.fingerprint:
            return self._settle(due, again_at)
        with self._database.reading() as connection:
            memories = stored.memories(connection, due.scene.id, window.index)
            known = learned.before(connection, due.scene.id, window.index)
        naming = WindowNaming(self._database, due.scene.id, window, snapshot.current)
        began = time.perf_counter()
        publication = fuse_window(due.scene, snapshot, memories, known, self._max_work, naming)
        seconds, ready = time.perf_counter() - began, snapshot.readiness
        progress = Progress(
            fingerprint,
            through=ready.through,
            missing=ready.missing,
            cost=time.thread_time() - used,
        )
        step = self._publish(due, publication, progress, again_at, snapshot.current)
        return replace(step, fusion_seconds=seconds)

    def _settle(self, due: DueWindow, again_at: float | None) -> Step:
        with self._database.writing() as connection:
            stored.settle(connection, due.scene.id, due.record, again_at)
        return Step()

    def _publish(
        self,
        due: DueWindow,
        publication: Publication,
        progress: Progress,
        again_at: float | None,
        current: int = 0,
    ) -> Step:
        now = self._clock()
        progress = replace(
            progress,
            content=hashlib.sha256(publication.body).hexdigest(),
            fused_at=now,
            took=now - due.now,
            last_report=due.last_report,
            look_again_at=again_at,
        )
        scene, record = due.scene, due.record
        is_news = progress.content != record.progress.content
        with self._database.writing() as connection:
            if is_news:
                done = stored.publish(
                    connection, scene, record, publication, progress, again_at, now
                )
            else:
                done = stored.confirm(connection, scene, record, progress, again_at)
            if not done:
                connection.rollback()
                return Step()
            if (known := publication.learned) is not None:
                learned.save(connection, scene.id, record.number, known, scene.forgettings)
            if is_news and publication.advice:
                pictures.advise(connection, scene.id, record.number, current, publication.advice)
        if not is_news:
            return Step()
        delay = self._clock() - due.waiting[-1].arrived if due.waiting else None
        result = Published.of(record.number, scene.sequence + 1, publication.body)
        return Step(result=result, delay=delay)
