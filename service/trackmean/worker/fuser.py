"""One step of work: take a scene's next due window from the store and deal with it."""

import hashlib
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from sqlalchemy.exc import SQLAlchemyError

from trackmean.errors import NotFoundError, TrackmeanError
from trackmean.store import learned, pictures, reports
from trackmean.store import progress as stored
from trackmean.store.catalog import get_nodes, get_scene, settings_in_effect
from trackmean.store.database import Database
from trackmean.store.progress import Progress, Publication
from trackmean.store.published import Published
from trackmean.telemetry import DELAY, FAILURES, FUSION
from trackmean.worker.due_window import DueWindow, reads_of, snapshot_of
from trackmean.worker.inputs import InputCache, NodeInput
from trackmean.worker.naming import WindowNaming
from trackmean.worker.results import failure, fuse_window

log = logging.getLogger(__name__)

_CACHED_SCENES = 128
_LONGEST_REST = 0.1


class Fuser:
    """Safe to call from several threads, as long as no two work on one scene."""

    def __init__(
        self,
        database: Database,
        published: Callable[[int, Published], None],
        max_work: float,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._database, self._published, self._clock = database, published, clock
        self._max_work = max_work
        self._caches: OrderedDict[int, InputCache] = OrderedDict()
        self._caches_turn = threading.Lock()

    def step(self, scene_id: int) -> float | None:
        """Returns None if no window was due, else the time before which to leave the scene alone.

        Only trouble with the database is raised.
        """
        try:
            due = self._read(scene_id)
            if due is None:
                return None
            hold = due.hold_until()
            if (until := max(hold, due.stuck_until())) > due.now:
                self._settle(due, until)
                if hold <= due.now:
                    self._prepare(due)
            else:
                self._run(due)
        except NotFoundError:
            return None
        # Otherwise each report of a burst would have the worker look, only to wait again.
        return min(hold, due.now + _LONGEST_REST)

    def _read(self, scene_id: int) -> DueWindow | None:
        with self._database.reading() as connection:
            scene, now = get_scene(connection, scene_id), self._clock()
            record = stored.next_due(connection, scene_id, now)
            if record is None:
                return None
            before = stored.get_window(connection, scene_id, record.number - 1)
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

    def _run(self, due: DueWindow) -> None:
        try:
            return self._fuse(due)
        except (SQLAlchemyError, NotFoundError):
            raise
        except Exception as error:
            log.exception("fusing window %d of scene %r failed", due.record.number, due.scene.name)
            FAILURES.inc()
            known = isinstance(error, TrackmeanError)
            cause = str(error) if known else f"internal error ({type(error).__name__}); see the log"
        failed = failure(due.scene, due.window, cause, self._memories(due)[1])
        return self._publish(due, failed, replace(due.record.progress, fingerprint=""), None)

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

    def _fuse(self, due: DueWindow) -> None:
        inputs, window = self._inputs(due), due.window
        start, end = reads_of(due, inputs)
        if start < due.record.reads[0] or end > due.record.reads[1]:
            # It stays due, and is read again with the states that interpolation needs.
            wider = min(start, due.record.reads[0]), max(end, due.record.reads[1])
            with self._database.writing() as connection:
                return stored.widen(connection, due.scene.id, window.index, wider)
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
        with FUSION.time():
            publication = fuse_window(due.scene, snapshot, memories, known, self._max_work, naming)
        progress = Progress(
            fingerprint, through=snapshot.readiness.through, missing=snapshot.readiness.missing
        )
        return self._publish(due, publication, progress, again_at, snapshot.current)

    def _memories(self, due: DueWindow) -> list[bytes | None]:
        with self._database.reading() as connection:
            return stored.memories(connection, due.scene.id, due.record.number)

    def _settle(self, due: DueWindow, again_at: float | None, **more: object) -> None:
        with self._database.writing() as connection:
            stored.settle(connection, due.scene.id, due.record, again_at, **more)

    def _publish(
        self,
        due: DueWindow,
        publication: Publication,
        progress: Progress,
        again_at: float | None,
        current: int = 0,
    ) -> None:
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
        with self._database.writing() as connection:
            if (known := publication.learned) is not None:
                learned.save(connection, scene.id, record.number, known, scene.forgettings)
            if progress.content == record.progress.content:
                return stored.settle(
                    connection, scene.id, record, again_at, progress=vars(progress)
                )
            done = stored.publish(connection, scene, record, publication, progress, again_at, now)
            if done and publication.advice:
                pictures.advise(connection, scene.id, record.number, current, publication.advice)
        if not done:
            return None
        if due.waiting:
            DELAY.observe(self._clock() - due.waiting[-1].arrived)
        result = Published.of(due.record.number, due.scene.sequence + 1, publication.body)
        return self._published(due.scene.id, result)
