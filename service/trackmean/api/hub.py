"""Hands each scene's results to its subscribers, each at its own pace.

A subscriber is only a cursor into the store's sequence. Nothing queues up behind a slow one: when
it next asks, it gets the current result of each window that changed.
"""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import dataclass, field

from starlette.concurrency import run_in_threadpool

from trackmean.store.catalog import get_scene
from trackmean.store.database import Database
from trackmean.store.published import Published, changed_since

# The store is the truth, so a wake-up that gets lost costs no more than this.
_POLL_SECONDS = 2.0
# Sending costs time for each subscriber. With many, results that follow closely go out as one.
_PAUSE_PER_SUBSCRIBER, _LONGEST_PAUSE = 0.002, 1.0

Page = list[tuple[int, str]]


@dataclass
class _Moment:
    """The time between two changes of a scene. Subscribers at one cursor share one read."""

    began: float
    over: asyncio.Event = field(default_factory=asyncio.Event)
    pages: dict[int, asyncio.Future[Page]] = field(default_factory=dict)
    ended_by: Published | None = None


class Hub:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._loop = asyncio.get_running_loop()
        self._followers: Counter[int] = Counter()
        self._moments: dict[int, _Moment] = {}

    def wake(self, scene: int, result: Published | None = None) -> None:
        """The scene has a new result, or is gone. Any thread may call this.

        A worker in this process passes the `result` that it stored, which spares reading it back.
        """
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._end_soon, scene, result)

    def _end_soon(self, scene: int, result: Published | None) -> None:
        if moment := self._moments.get(scene):
            moment.ended_by = result
            pause = min(_PAUSE_PER_SUBSCRIBER * (self._followers[scene] - 1), _LONGEST_PAUSE)
            if moment.began + pause > self._loop.time():
                self._loop.call_at(moment.began + pause, self._end_moment, scene, moment)
            else:
                self._end_moment(scene, moment)

    def _end_moment(self, scene: int, moment: _Moment) -> None:
        if self._moments.get(scene) is not moment:
            return
        del self._moments[scene]
        result, moment.ended_by = moment.ended_by, None
        moment.pages.clear()
        moment.over.set()
        if result is not None and self._followers[scene]:
            pages, news = self._moment(scene).pages, [(result.sequence, result.json.decode())]
            for cursor, page in (result.sequence - 1, news), (result.sequence, []):
                pages[cursor] = self._loop.create_future()
                pages[cursor].set_result(page)

    def _moment(self, scene: int) -> _Moment:
        if scene not in self._moments:
            self._moments[scene] = moment = _Moment(self._loop.time())
            self._loop.call_later(_POLL_SECONDS, self._end_moment, scene, moment)
        return self._moments[scene]

    def _read(self, scene: int, cursor: int) -> Page:
        with self._database.reading() as connection:
            get_scene(connection, scene)
            page = changed_since(connection, scene, cursor)
        return [(result.sequence, result.json.decode()) for result in page]

    async def follow(self, scene: int, cursor: int) -> AsyncGenerator[str]:
        """Every result after sequence `cursor`. Raises `NotFoundError` once the scene is gone."""
        self._followers[scene] += 1
        try:
            while True:
                moment = self._moment(scene)
                if cursor not in moment.pages:
                    read = run_in_threadpool(self._read, scene, cursor)
                    moment.pages[cursor] = asyncio.ensure_future(read)
                    # Its error is no news if every subscriber has left.
                    moment.pages[cursor].add_done_callback(lambda f: f.cancelled() or f.exception())
                page = await asyncio.shield(moment.pages[cursor])
                if not page:
                    await moment.over.wait()
                for cursor, text in page:  # noqa: B007
                    yield text
                    if moment.over.is_set():
                        break  # The rest of the page may be out of date.
        finally:
            self._followers -= Counter([scene])
