"""Keeps each scene's picture up to date beside the event loop, and hands it to those who watch.

A subscriber only remembers the snapshot that it last sent. Nothing queues up behind a slow one.
"""

import asyncio
import logging
import math
from collections.abc import AsyncGenerator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from starlette.concurrency import run_in_threadpool

from trackmean.errors import NotFoundError
from trackmean.formats.picture_json import messages
from trackmean.picture.snapshot import Snapshot
from trackmean.store.database import UNAVAILABLE, Database
from trackmean.worker.picture_keeper import PictureKeeper

log = logging.getLogger(__name__)

# The store is the truth, so a wake-up that gets lost costs no more than this.
_POLL_SECONDS = 2.0
# A picture that nobody has asked for lately takes its reports in fewer, larger steps.
_WATCHED_SECONDS, _IDLE_REST = 10.0, 0.5
_LEAST_STEP, _PAUSE_PER_SUBSCRIBER, _LONGEST_PAUSE = 0.005, 0.002, 1.0
_KEPT_SECONDS = 60.0


class _Scene:
    def __init__(self, keeper: PictureKeeper) -> None:
        self.keeper = keeper
        self.due_at = math.inf
        self.asked_at = -math.inf
        self.followers = 0
        self.called = asyncio.Event()
        self.waiting: list[asyncio.Future[Snapshot]] = []
        self.latest: Snapshot | None = None
        self.changed = asyncio.Event()
        self.error: Exception | None = None
        self.texts: dict[int | None, asyncio.Future[list[str]]] = {}
        """The messages that lead to `latest`, by the sequence that they start from."""
        self.task: asyncio.Task[None] | None = None


class LivePictures:
    def __init__(self, database: Database) -> None:
        self._database, self._loop = database, asyncio.get_running_loop()
        self._scenes: dict[int, _Scene] = {}
        # Its own threads, so that neither fusions nor slow readers hold a picture up.
        self._threads = ThreadPoolExecutor(2, "picture")

    def _scene(self, number: int) -> _Scene:
        if number not in self._scenes:
            scene = self._scenes[number] = _Scene(PictureKeeper(self._database, number))
            scene.task = self._loop.create_task(self._keep(number, scene))
        return self._scenes[number]

    def _call(self, number: int, delay: float = 0.0) -> _Scene:
        scene, at = self._scene(number), self._loop.time() + delay
        if at < scene.due_at:
            scene.due_at = at
            scene.called.set()
        return scene

    def reported(self, number: int) -> None:
        """The scene has a new report. Only on the event loop."""
        self._call(number, 0.0 if self._is_watched(self._scene(number)) else _IDLE_REST)

    def _is_watched(self, scene: _Scene) -> bool:
        return bool(scene.followers) or self._loop.time() < scene.asked_at + _WATCHED_SECONDS

    def wake(self, number: int) -> None:
        """Something else has changed, which can wait for the next report. From any thread."""
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._call_if_followed, number, _IDLE_REST)

    def stepped(self, number: int) -> None:
        """Some server has stored a step. Only on the event loop."""
        self._call_if_followed(number, 0.0)

    def _call_if_followed(self, number: int, delay: float) -> None:
        if number in self._scenes and self._scenes[number].followers:
            self._call(number, delay)

    async def recent(self, number: int) -> Snapshot:
        """As stored. Only a reader that is the first for some time waits for the latest reports."""
        scene = self._scene(number)
        if not self._is_watched(scene):
            return await self.fresh(number)
        scene.asked_at = self._loop.time()
        self._call(number, _IDLE_REST)
        return await run_in_threadpool(scene.keeper.as_stored)

    async def fresh(self, number: int) -> Snapshot:
        """With every report that is stored by now."""
        scene, future = self._call(number), self._loop.create_future()
        scene.waiting.append(future)
        scene.asked_at = self._loop.time()
        scene.called.set()
        snapshot: Snapshot = await future
        return snapshot

    async def _until_due(self, scene: _Scene, rested_at: float) -> bool:
        """False once the scene has been left alone for long."""
        began = self._loop.time()
        while not scene.waiting:
            due_at = min(scene.due_at, began + _POLL_SECONDS if scene.followers else math.inf)
            if (now := self._loop.time()) >= max(due_at, rested_at):
                break
            if due_at == math.inf and now >= began + _KEPT_SECONDS:
                return False
            scene.called.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout_at(min(max(due_at, rested_at), now + _KEPT_SECONDS)):
                    await scene.called.wait()
        return True

    async def _keep(self, number: int, scene: _Scene) -> None:
        rested_at = 0.0
        while await self._until_due(scene, rested_at):
            waiting, scene.waiting, scene.due_at, began = (
                scene.waiting,
                [],
                math.inf,
                self._loop.time(),
            )
            try:
                snapshot = await self._loop.run_in_executor(self._threads, scene.keeper.catch_up)
            except Exception as error:
                self._fail(number, scene, waiting, error)
            else:
                self._publish(scene, waiting, snapshot)
            pause = min(_PAUSE_PER_SUBSCRIBER * (scene.followers - 1), _LONGEST_PAUSE)
            rested_at = began + max(pause, _LEAST_STEP)
        del self._scenes[number]

    def _publish(
        self, scene: _Scene, waiting: list[asyncio.Future[Snapshot]], snapshot: Snapshot
    ) -> None:
        for future in waiting:
            if not future.done():
                future.set_result(snapshot)
        if scene.latest is None or scene.latest.sequence != snapshot.sequence or scene.error:
            scene.latest, scene.texts, scene.error = snapshot, {}, None
            scene.changed.set()
            scene.changed = asyncio.Event()

    def _fail(
        self, number: int, scene: _Scene, waiting: list[asyncio.Future[Snapshot]], error: Exception
    ) -> None:
        for future in waiting:
            if not future.done():
                future.set_exception(error)
        scene.error = error
        scene.changed.set()
        scene.changed = asyncio.Event()
        if isinstance(error, NotFoundError):
            return
        if isinstance(error, UNAVAILABLE):
            log.warning("the database failed; trying again: %s", getattr(error, "orig", error))
        else:
            log.error("the picture failed; trying again", exc_info=error)
        self._call(number, _POLL_SECONDS)

    async def follow(self, number: int, name: str, pause: float) -> AsyncGenerator[str]:
        """The whole picture, then its changes, with a `pause` after each. Raises what stops it."""
        scene, sent = self._scene(number), None
        scene.followers += 1
        try:
            await self.fresh(number)
            while True:
                if scene.error is not None:
                    raise scene.error.with_traceback(None)
                latest, since = scene.latest, sent.sequence if sent else None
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
        tasks = [scene.task for scene in self._scenes.values() if scene.task]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await run_in_threadpool(self._threads.shutdown, cancel_futures=True)
