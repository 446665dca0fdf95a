"""Keeps the pictures that are watched up to date, beside the event loop, and hands them out.

One that nobody has asked for lately costs nothing, and catches up when somebody does. A subscriber
only remembers the snapshot that it last sent, so nothing queues up behind a slow one.
"""

import asyncio
import logging
import math
from collections.abc import AsyncGenerator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from starlette.concurrency import run_in_threadpool

from trackmean.errors import NotFoundError
from trackmean.formats.picture_json import messages
from trackmean.picture.snapshot import Snapshot
from trackmean.store.database import UNAVAILABLE, Database, cause_of
from trackmean.worker.picture_keeper import PictureKeeper

log = logging.getLogger(__name__)

_WATCHED_SECONDS = 600.0
# The store is the truth, so a wake-up that gets lost costs no more than this.
_POLL_SECONDS = 2.0
# What is not a report can wait this long for one, and share its step.
_SOON = 0.5
# A flood of reports is taken in larger steps, which leave half the time to the rest of the server.
_BUSY_SHARE, _BURST_SECONDS = 0.5, 2.0
_PAUSE_PER_SUBSCRIBER, _LONGEST_PAUSE = 0.002, 1.0


class _Watched:
    """One scene's picture, and those who wait for it."""

    def __init__(self, keeper: PictureKeeper) -> None:
        self.keeper = keeper
        self.due_at, self.until, self.told_at = math.inf, math.inf, -math.inf
        self.followers = 0
        self.called, self.changed = asyncio.Event(), asyncio.Event()
        self.waiting: list[asyncio.Future[Snapshot]] = []
        self.latest: Snapshot | Exception | None = None
        self.texts: dict[int | None, asyncio.Future[list[str]]] = {}
        """The messages that lead to `latest`, by the sequence that they start from."""

    def call(self, at: float) -> None:
        if at < self.due_at:
            self.due_at = at
            self.called.set()

    def settle(
        self, waiting: list[asyncio.Future[Snapshot]], outcome: Snapshot | Exception
    ) -> None:
        for future in (each for each in waiting if not each.done()):
            if isinstance(outcome, Exception):
                future.set_exception(outcome)
            else:
                future.set_result(outcome)
        old = self.latest
        if not (
            isinstance(old, Snapshot)
            and isinstance(outcome, Snapshot)
            and old.sequence == outcome.sequence
        ):
            self.latest, self.texts = outcome, {}
            self.changed.set()
            self.changed = asyncio.Event()


class LivePictures:
    """Only `wake` may be called from outside the event loop."""

    def __init__(self, database: Database) -> None:
        self._database, self._loop = database, asyncio.get_running_loop()
        self._scenes: dict[int, _Watched] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        # Its own threads, so that neither fusions nor slow readers hold a picture up.
        self._threads = ThreadPoolExecutor(2, "picture")
        self.announce_watching: Callable[[int], None] = lambda _: None
        """Tells any other servers to keep the picture up with the reports that they take."""

    def watch(self, number: int) -> _Watched:
        """Somebody has asked for this scene's picture, here or on another server."""
        if number not in self._scenes:
            self._scenes[number] = _Watched(PictureKeeper(self._database, number))
            task = self._loop.create_task(self._keep(number, self._scenes[number]))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._scenes[number].until = self._loop.time() + _WATCHED_SECONDS
        return self._scenes[number]

    def _asked(self, number: int) -> _Watched:
        scene, now = self.watch(number), self._loop.time()
        if now > scene.told_at + _POLL_SECONDS:
            scene.told_at = now
            self.announce_watching(number)
        return scene

    def reported(self, number: int) -> None:
        if scene := self._scenes.get(number):
            scene.call(self._loop.time())

    def stepped(self, number: int, delay: float = 0.0) -> None:
        """Some server has stored a step."""
        if (scene := self._scenes.get(number)) and scene.followers:
            scene.call(self._loop.time() + delay)

    def wake(self, number: int) -> None:
        """The scene has a new result, or is gone."""
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self.stepped, number, _SOON)

    async def recent(self, number: int) -> Snapshot:
        """As stored, unless it has not been kept up."""
        scene = self._asked(number)
        if not isinstance(scene.latest, Snapshot):
            return await self.fresh(number)
        scene.call(self._loop.time() + _SOON)
        return await run_in_threadpool(scene.keeper.as_stored)

    async def fresh(self, number: int) -> Snapshot:
        """With every report that is stored by now."""
        scene = self._asked(number)
        future: asyncio.Future[Snapshot] = self._loop.create_future()
        scene.waiting.append(future)
        scene.called.set()
        return await future

    async def _until_due(self, scene: _Watched, rested_at: float) -> bool:
        """False once nobody watches any more."""
        poll_at = self._loop.time() + _POLL_SECONDS
        while not scene.waiting:
            due_at = max(min(scene.due_at, poll_at if scene.followers else math.inf), rested_at)
            if (now := self._loop.time()) >= scene.until and not scene.followers:
                return False
            if now >= due_at:
                break
            scene.called.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout_at(
                    due_at if scene.followers else min(due_at, scene.until)
                ):
                    await scene.called.wait()
        return True

    async def _step(self, number: int, scene: _Watched) -> Snapshot | Exception:
        try:
            if scene.followers:
                self._asked(number)
            return await self._loop.run_in_executor(self._threads, scene.keeper.catch_up)
        except NotFoundError as error:
            scene.until = -math.inf
            return error
        except Exception as error:
            log.warning(
                "a picture failed; trying again: %s",
                cause_of(error),
                exc_info=not isinstance(error, UNAVAILABLE),
            )
            scene.call(self._loop.time() + _POLL_SECONDS)
            return error

    async def _keep(self, number: int, scene: _Watched) -> None:
        rested_at = earned_at = -math.inf
        while await self._until_due(scene, rested_at):
            waiting, scene.waiting, scene.due_at = scene.waiting, [], math.inf
            began = self._loop.time()
            scene.settle(waiting, await self._step(number, scene))
            took = self._loop.time() - began
            earned_at = max(earned_at, began - _BURST_SECONDS) + took / _BUSY_SHARE
            pause = min(_PAUSE_PER_SUBSCRIBER * (scene.followers - 1), _LONGEST_PAUSE)
            earned_at = min(earned_at, began + took + min(took, _LONGEST_PAUSE))
            rested_at = max(began + pause, earned_at)
        del self._scenes[number]

    async def follow(self, number: int, name: str, pause: float) -> AsyncGenerator[str]:
        """The whole picture, then its changes, with a `pause` after each. Raises what stops it."""
        scene, sent = self.watch(number), None
        scene.followers += 1
        try:
            await self.fresh(number)
            while True:
                latest, since = scene.latest, sent.sequence if sent else None
                if isinstance(latest, Exception):
                    raise latest.with_traceback(None)
                if latest is None or latest.sequence == since:
                    await scene.changed.wait()
                    continue
                if since not in scene.texts:
                    wording = run_in_threadpool(messages, name, latest, sent)
                    scene.texts[since] = asyncio.ensure_future(wording)
                for text in await asyncio.shield(scene.texts[since]):
                    yield text
                sent = latest
                await asyncio.sleep(pause)
        finally:
            scene.followers -= 1

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await run_in_threadpool(self._threads.shutdown, cancel_futures=True)
