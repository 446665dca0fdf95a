"""How a cluster's processes wake each other. A signal may be lost, so the store is polled too."""

import logging
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Literal, cast

import psycopg

from trackmean.store.postgres import Postgres
from trackmean.store.postgres_link import Link

log = logging.getLogger(__name__)

Kind = Literal["due", "result", "picture", "watching"]
"""Of a scene: a window is due, has a result, the picture has moved on, or somebody watches it."""

_RETRY_SECONDS = 0.25
_PROBE_SECONDS = 1.0


class Signals:
    """On two threads of its own, from which the `listeners` are called with a scene's id."""

    def __init__(self, database: Postgres, listeners: Mapping[Kind, Callable[[int], None]]) -> None:
        self._database, self._listeners = database, listeners
        self._unsent: set[str] = set()
        self._changed, self._closed = threading.Condition(), threading.Event()
        for work in self._listen, self._send:
            threading.Thread(target=self._keep_at, args=[work], name="signals", daemon=True).start()

    def send(self, kind: Kind, scene: int) -> None:
        """Returns at once. A burst of the same signal goes out as one."""
        with self._changed:
            self._unsent.add(f"{kind} {scene}")
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            self._changed.notify()

    def _keep_at(self, work: Callable[[Link], None]) -> None:
        while not self._closed.is_set():
            try:
                # Whoever needs the database says when it is away.
                with (
                    suppress(psycopg.Error),
                    self._database.address.connect_for_signals() as link,
                ):
                    work(link)
            except Exception:
                log.exception("a signal failed")
            self._closed.wait(_RETRY_SECONDS)

    def _send(self, link: Link) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._unsent or self._closed.is_set())
                signals, self._unsent = list(self._unsent), set()
            if self._closed.is_set():
                return
            statement = "SELECT pg_notify(%s, signal) FROM unnest(%s::text[]) AS signal"
            link.execute(statement, [self._database.channel, signals])

    def _listen(self, link: Link) -> None:
        while not self._closed.is_set():
            # Said again and again, which shows a connection that has died without a word.
            link.execute(f"LISTEN {self._database.channel}")
            for notice in link.notifies(timeout=_PROBE_SECONDS):
                kind, _, scene = notice.payload.partition(" ")
                listener = self._listeners.get(cast(Kind, kind))
                if listener and not self._closed.is_set():
                    listener(int(scene))
