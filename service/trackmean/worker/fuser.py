"""One step of work: take a scene's next due window from the store and deal with it."""

import hashlib
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy.exc import SQLAlchemyError

from trackmean.errors import NotFoundError, TrackmeanError
from trackmean.scenes.clocks import scene_clock
from trackmean.scenes.grid import longest_gap
from trackmean.scenes.readiness import assess, hold_until
from trackmean.scenes.states import NO_STATES
from trackmean.scenes.windows import Window
from trackmean.store import jobs
from trackmean.store.catalog import (
    Node,
    Scene,
    get_nodes,
    get_scene,
    rhythms_of,
    settings_in_effect,
)
from trackmean.store.database import Database
from trackmean.store.jobs import Header, Progress, Publication, WindowRecord
from trackmean.telemetry import DELAY, FAILURES, FUSION
from trackmean.worker.inputs import InputCache, NodeInput
from trackmean.worker.results import Task, failure, fuse_window

log = logging.getLogger(__name__)

_CACHED_SCENES = 128


@dataclass(frozen=True)
class _Job:
    scene: Scene
    record: WindowRecord
    before: WindowRecord | None
    nodes: dict[str, Node]
    headers: list[Header]
    now: float

    @property
    def window(self) -> Window:
        return Window(self.record.number, self.scene.settings)

    def hold_until(self) -> float:
        progress = self.record.progress
        waiting = [header for header in self.headers if header.id > progress.last_report]
        rhythms = rhythms_of(self.nodes)
        newcomer = any(
            header.node in rhythms and rhythms[header.node].registered_at == header.arrived
            for header in waiting
        )
        arrivals = np.array([header.arrived for header in waiting])
        more_expected = newcomer or self.record.status == "complete"
        return hold_until(arrivals, progress.fused_at, more_expected)


class Fuser:
    """Safe to call from several threads, as long as no two work on one scene."""

    def __init__(
        self,
        database: Database,
        published: Callable[[int], None],
        max_work: float,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._database, self._published, self._clock = database, published, clock
        self._max_work = max_work
        self._caches: OrderedDict[int, InputCache] = OrderedDict()
        self._caches_turn = threading.Lock()

    def step(self, scene_id: int) -> bool:
        """Returns whether a window was due. Only trouble with the database is raised."""
        try:
            job = self._read(scene_id)
            if job is not None:
                self._run(job)
        except NotFoundError:
            return False
        return job is not None

    def _read(self, scene_id: int) -> _Job | None:
        with self._database.reading() as connection:
            scene, now = get_scene(connection, scene_id), self._clock()
            record = jobs.next_due(connection, scene_id, now)
            if record is None:
                return None
            before = jobs.get_window(connection, scene_id, record.number - 1)
            nodes = get_nodes(connection, scene_id)
            headers = jobs.headers(connection, scene, record.reads)
        scene = replace(scene, settings=settings_in_effect(scene, nodes))
        return _Job(scene, record, before, nodes, headers, now)

    def _cache(self, scene_id: int) -> InputCache:
        with self._caches_turn:
            cache = self._caches.setdefault(scene_id, InputCache())
            self._caches.move_to_end(scene_id)
            if len(self._caches) > _CACHED_SCENES:
                self._caches.popitem(last=False)
        return cache

    def _run(self, job: _Job) -> None:
        if (hold := job.hold_until()) > job.now:
            return self._settle(job, hold)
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

    def _fuse(self, job: _Job) -> None:
        cache, window = self._cache(job.scene.id), job.window
        with self._database.reading() as connection:
            headers = cache.load(connection, job.headers)
        intervals = {name: node.rhythm.interval for name, node in job.nodes.items()}
        inputs = cache.inputs(window, headers, intervals)
        start, end = window.reads(_reach(job, inputs))
        if start < job.record.reads[0] or end > job.record.reads[1]:
            # It stays due, and is read again with the states that interpolation needs.
            wider = min(start, job.record.reads[0]), max(end, job.record.reads[1])
            with self._database.writing() as connection:
                return jobs.widen(connection, job.scene.id, window.index, wider)
        task = _task(job, inputs)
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

    def _memories(self, job: _Job) -> list[bytes | None]:
        with self._database.reading() as connection:
            return jobs.memories(connection, job.scene.id, job.record.number)

    def _settle(self, job: _Job, again_at: float | None, **more: object) -> None:
        with self._database.writing() as connection:
            jobs.settle(connection, job.scene.id, job.record, again_at, **more)

    def _publish(
        self, job: _Job, publication: Publication, progress: Progress, again_at: float | None
    ) -> None:
        now = self._clock()
        progress = replace(
            progress,
            content=hashlib.sha256(publication.body).hexdigest(),
            fused_at=now,
            last_report=max((header.id for header in job.headers), default=0),
        )
        if progress.content == job.record.progress.content:
            return self._settle(job, again_at, progress=vars(progress))
        with self._database.writing() as connection:
            done = jobs.publish(
                connection, job.scene, job.record, publication, progress, again_at, now
            )
        if done and progress.last_report > job.record.progress.last_report:
            DELAY.observe(self._clock() - max(header.arrived for header in job.headers))
        return self._published(job.scene.id) if done else None


def _reach(job: _Job, inputs: dict[str, NodeInput]) -> float:
    """How far around the window interpolation may look."""
    settings = job.scene.settings
    # A node slower than the window is long can cover it without a report inside it.
    absent = (
        longest_gap(NO_STATES, settings, node.rhythm.interval)
        for name, node in job.nodes.items()
        if name not in inputs and node.rhythm.seen_at is not None
    )
    return max((*(each.gap for each in inputs.values()), *absent), default=0.0)


def _task(job: _Job, inputs: dict[str, NodeInput]) -> Task:
    window, rhythms = job.window, rhythms_of(job.nodes)
    clock = scene_clock(rhythms, window.settings, job.now)
    views = {name: each.view for name, each in inputs.items()}
    readiness = assess(
        window,
        views,
        {name: each.arrivals for name, each in inputs.items()},
        rhythms,
        clock,
        job.before.progress.missing if job.before else (),
        job.record.progress.through,
        job.now,
    )
    scans = np.arange(window.first_read, readiness.through + 1)
    voters = {
        n: view.until(readiness.through) for n, view in views.items() if view.covers(scans).any()
    }
    warnings = [text for _, each in sorted(inputs.items()) for text in each.warnings]
    # A node that has merely fallen behind since was right when it reported this window.
    just_here = window.time(window.last + window.settings.window)
    wrong = clock.ahead | {name for name in clock.behind if rhythms[name].clock <= just_here}
    off_clock = bool(readiness.present) and set(readiness.present) <= wrong
    if off_clock:
        warnings.insert(0, "only nodes whose clocks disagree with the others' reported this window")
    settings = {name: job.nodes[name].settings for name in voters if name in job.nodes}
    return Task(window, readiness, voters, settings, warnings, off_clock)
