"""The job queue of a single process: threads that sleep until a window is due."""

import logging
import math
import threading
import time

from sqlalchemy.exc import SQLAlchemyError

from trackmean.store.database import Database
from trackmean.store.due import due_times
from trackmean.worker.fuser import Fuser

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0


class EmbeddedWorker:
    """Scenes take turns, a window at a time, so that a heavy one does not starve the others."""

    def __init__(self, database: Database, fuser: Fuser, threads: int = 2) -> None:
        self._database, self._fuser = database, fuser
        self._changed = threading.Condition()
        # In the order of their turns. The store is the truth: this only says when to look.
        with database.reading() as connection:
            self._due = due_times(connection)
        self._busy: set[int] = set()
        self._rests: dict[int, float] = {}
        self._stopping = False
        self._threads = [
            threading.Thread(target=self._work, name=f"fusion-{i}", daemon=True)
            for i in range(threads)
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def wake(self, scene: int) -> None:
        with self._changed:
            sooner, self._due[scene] = self._due.get(scene) != 0.0, 0.0
            if sooner and scene not in self._busy:
                self._changed.notify()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        for thread in self._threads:
            if thread.is_alive():
                thread.join(timeout=3)

    def _take(self) -> int | None:
        with self._changed:
            while not self._stopping:
                now = time.time()
                idle = {
                    scene: max(at, self._rests.get(scene, 0.0))
                    for scene, at in self._due.items()
                    if scene not in self._busy
                }
                for scene, at in idle.items():
                    if at <= now:
                        del self._due[scene]
                        self._rests.pop(scene, None)
                        self._busy.add(scene)
                        self._changed.notify()
                        return scene
                self._changed.wait(min(idle.values(), default=now + 60) - now)
        return None

    def _work(self) -> None:
        while (scene := self._take()) is not None:
            again_at: float | None = time.time() + _RETRY_SECONDS
            try:
                if rest := self._fuser.step(scene):
                    self._rests[scene] = rest
                with self._database.reading() as connection:
                    again_at = due_times(connection, [scene]).get(scene)
            except SQLAlchemyError as error:
                log.warning("the database failed; trying again: %s", getattr(error, "orig", error))
            except Exception:
                log.exception("the worker failed; trying again")
            with self._changed:
                self._busy.remove(scene)
                if again_at is not None:
                    self._due[scene] = min(again_at, self._due.get(scene, math.inf))
