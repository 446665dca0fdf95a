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
from trackmean.store import jobs, reports
from trackmean.store.catalog import get_nodes, get_scene, settings_in_effect
from trackmean.store.database import Database
from trackmean.store.jobs import Progress, Publication
from trackmean.store.published import Published
from trackmean.telemetry import DELAY, FAILURES, FUSION
from trackmean.worker.inputs import InputCache, NodeInput
from trackmean.worker.job import Job, reach_of, task_of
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
            job = self._read(scene_id)
            if job is None:
                return None
            hold = job.hold_until()
            if (until := max(hold, job.stuck_until())) > job.now:
                self._settle(job, until)
                if hold <= job.now:
                    self._prepare(job)
            else:
                self._run(job)
        except NotFoundError:
            return None
        # Otherwise each report of a burst would have the worker look, only to wait again.
        return min(hold, job.now + _LONGEST_REST)

    def _read(self, scene_id: int) -> Job | None:
        with self._database.reading() as connection:
            scene, now = get_scene(connection, scene_id), self._clock()
            record = jobs.next_due(connection, scene_id, now)
            if record is None:
                return None
            before = jobs.get_window(connection, scene_id, record.number - 1)
            nodes = get_nodes(connection, scene_id)
            waiting = reports.headers(connection, scene, record.reads, record.progress.last_report)
        scene = replace(scene, settings=settings_in_effect(scene, nodes))
        return Job(scene, record, before, nodes, waiting, now)

    def _cache(self, scene_id: int) -> InputCache:
        with self._caches_turn:
            cache = self._caches.setdefault(scene_id, InputCache())
            self._caches.move_to_end(scene_id)
            if len(self._caches) > _CACHED_SCENES:
                self._caches.popitem(last=False)
        return cache

    def _run(self, job: Job) -> None:
        try:
            return self._fuse(job)
        except (SQLAlchemyError, NotFoundError):
            raise
        except Exception as error:
            log.exception("fusing window %d of scene %r failed", job.record.number, job.scene.name)
            FAILURES.inc()
            known = isinstance(error, TrackmeanError)
            cause = str(error) if known else f"internal error ({type(error).__name__}); see the log"
        failed = failure(job.scene, job.window, cause, self._memories(job)[1])
        return self._publish(job, failed, replace(job.record.progress, fingerprint=""), None)

    def _inputs(self, job: Job) -> dict[str, NodeInput]:
        cache = self._cache(job.scene.id)
        with self._database.reading() as connection:
            # Reports that came since the job was read wait for the next, like the nodes' state.
            cache.load(connection, job.scene, job.window, job.record.reads, job.last_report)
        return cache.inputs({name: node.rhythm.interval for name, node in job.nodes.items()})

    def _prepare(self, job: Job) -> None:
        """While one node is waited for, the others' reports can be put on the grid."""
        with suppress(Exception):  # The fusion will meet it again, and report it.
            self._inputs(job)

    def _fuse(self, job: Job) -> None:
        inputs, window = self._inputs(job), job.window
        start, end = window.reads(reach_of(job, inputs))
        if start < job.record.reads[0] or end > job.record.reads[1]:
            # It stays due, and is read again with the states that interpolation needs.
            wider = min(start, job.record.reads[0]), max(end, job.record.reads[1])
            with self._database.writing() as connection:
                return jobs.widen(connection, job.scene.id, window.index, wider)
        task = task_of(job, inputs)
        again_at = task.readiness.look_again_at
        fingerprint = task.fingerprint(job.before.sequence if job.before else None)
        nothing_yet = not task.readiness.present and job.record.sequence is None
        if nothing_yet or fingerprint == job.record.progress.fingerprint:
            return self._settle(job, again_at)
        memories = self._memories(job)
        with FUSION.time():
            publication = fuse_window(job.scene, task, memories, self._max_work)
        progress = Progress(
            fingerprint, through=task.readiness.through, missing=task.readiness.missing
        )
        return self._publish(job, publication, progress, again_at)

    def _memories(self, job: Job) -> list[bytes | None]:
        with self._database.reading() as connection:
            return jobs.memories(connection, job.scene.id, job.record.number)

    def _settle(self, job: Job, again_at: float | None, **more: object) -> None:
        with self._database.writing() as connection:
            jobs.settle(connection, job.scene.id, job.record, again_at, **more)

    def _publish(
        self, job: Job, publication: Publication, progress: Progress, again_at: float | None
    ) -> None:
        now = self._clock()
        progress = replace(
            progress,
            content=hashlib.sha256(publication.body).hexdigest(),
            fused_at=now,
            took=now - job.now,
            last_report=job.last_report,
            look_again_at=again_at,
        )
        if progress.content == job.record.progress.content:
            return self._settle(job, again_at, progress=vars(progress))
        with self._database.writing() as connection:
            done = jobs.publish(
                connection, job.scene, job.record, publication, progress, again_at, now
            )
        if not done:
            return None
        if job.waiting:
            DELAY.observe(self._clock() - job.waiting[-1].arrived)
        result = Published.of(job.record.number, job.scene.sequence + 1, publication.body)
        return self._published(job.scene.id, result)
