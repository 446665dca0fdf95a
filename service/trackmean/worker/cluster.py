"""The job queue of a cluster: Procrastinate, on the store's own PostgreSQL.

A job only says "look at this scene". Its lock allows one fusion per scene at a time, and its
queueing lock merges a burst into one job. What is due is in the store, so a job that is lost with
its process is made good by the next sweep.
"""

import asyncio
import logging
import time
from contextlib import suppress

from procrastinate import App, PsycopgConnector
from procrastinate.exceptions import AlreadyEnqueued, ProcrastinateException
from procrastinate.jobs import Status

from trackmean.store.database import UNAVAILABLE
from trackmean.store.due import due_times
from trackmean.store.postgres import CONNECTION, Postgres
from trackmean.worker.fuser import Fuser

log = logging.getLogger(__name__)

_TASK = "trackmean.fuse_scene"
_SWEEP_SECONDS = 1.0
_HEARTBEAT_SECONDS, _STALLED_SECONDS = 1.0, 5.0
# A scene gives up its worker after this long, so that a heavy one does not starve the others.
_TURN_SECONDS = 0.25
_TROUBLE = (ProcrastinateException, OSError, *UNAVAILABLE)


class JobQueue:
    """Made on an event loop; `run` must be running there."""

    def __init__(self, database: Postgres) -> None:
        pool = {"min_size": 1, "max_size": 4, "timeout": 5, "kwargs": CONNECTION}
        self.app = App(connector=PsycopgConnector(conninfo=database.url, **pool))  # type: ignore[arg-type]
        self._loop, self._woken = asyncio.get_running_loop(), asyncio.Event()
        self._scenes: set[int] = set()

    def wake(self, scene: int) -> None:
        """Any thread may call this."""
        self._loop.call_soon_threadsafe(self._note, scene)

    def _note(self, scene: int) -> None:
        self._scenes.add(scene)
        self._woken.set()

    async def run(self) -> None:
        try:
            while await self._woken.wait():
                self._woken.clear()
                while self._scenes:
                    await self._defer(self._scenes.pop())
        finally:
            await self.app.close_async()

    async def _defer(self, scene: int) -> None:
        lock = f"scene-{scene}"
        with suppress(AlreadyEnqueued, *_TROUBLE):
            await self.app.open_async()
            await self.app.configure_task(_TASK, lock=lock, queueing_lock=lock).defer_async(
                scene=scene
            )


class ClusterWorker:
    def __init__(self, database: Postgres, fuser: Fuser) -> None:
        self._database, self._fuser, self._queue = database, fuser, JobQueue(database)
        self._queue.app.task(name=_TASK)(self._fuse_scene)

    async def run(self) -> None:
        """Until cancelled, through any outage of the database."""
        async with asyncio.TaskGroup() as tasks:
            for work in self._queue.run, self._take_jobs, self._sweep:
                tasks.create_task(work())

    async def _take_jobs(self) -> None:
        while True:
            try:
                await self._queue.app.open_async()
                await self._queue.app.run_worker_async(
                    concurrency=1,
                    delete_jobs="always",
                    install_signal_handlers=False,
                    fetch_job_polling_interval=0.5,
                    shutdown_graceful_timeout=3,
                    update_heartbeat_interval=_HEARTBEAT_SECONDS,
                    stalled_worker_timeout=_STALLED_SECONDS,
                )
            except Exception as error:
                # Procrastinate's own shutdown can fail and so hide that it was cancelled.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError from error
                log.warning("lost the job queue; trying again: %r", error)
            await asyncio.sleep(_SWEEP_SECONDS)

    def _due_times(self, scenes: list[int] | None = None) -> dict[int, float]:
        with self._database.reading() as connection:
            return due_times(connection, scenes)

    def _take_turn(self, scene: int) -> float | None:
        end = time.monotonic() + _TURN_SECONDS
        while self._fuser.step(scene) is not None and time.monotonic() < end:
            pass
        return self._due_times([scene]).get(scene)

    async def _fuse_scene(self, scene: int) -> None:
        try:
            due_at = await asyncio.to_thread(self._take_turn, scene)
        except UNAVAILABLE as error:
            log.warning("the database failed; trying again: %s", getattr(error, "orig", error))
            return
        # A job scheduled for later would hold the scene's lock against those that come sooner.
        if due_at is not None and (wait := due_at - time.time()) < 2 * _SWEEP_SECONDS:
            asyncio.get_running_loop().call_later(wait, self._queue.wake, scene)

    async def _sweep(self) -> None:
        manager = self._queue.app.job_manager
        while True:
            with suppress(*_TROUBLE):
                for scene, due_at in (await asyncio.to_thread(self._due_times)).items():
                    if due_at <= time.time():
                        self._queue.wake(scene)
                # Ended rather than retried: a retry would collide with the scene's queued job.
                for job in await manager.get_stalled_jobs(seconds_since_heartbeat=_STALLED_SECONDS):
                    log.warning("releasing %s from a worker that died", job.lock)
                    await manager.finish_job(job, Status.FAILED, delete_job=True)
            await asyncio.sleep(_SWEEP_SECONDS)
