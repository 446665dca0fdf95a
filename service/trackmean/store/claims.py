"""Which of a cluster's workers is on a scene.

A claim is an advisory lock, so it ends with its connection and none can be left behind. Two workers
on one scene, after a connection broke, only waste time: just one of them can store its result.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psycopg
from sqlalchemy import exc

from trackmean.store.postgres import Postgres
from trackmean.store.postgres_link import Link

LONGEST_SILENCE = 10.0
"""Seconds without `renew` after which a frozen worker loses its claims."""


class Claims:
    def __init__(self, database: Postgres) -> None:
        self._database, self._turn = database, threading.RLock()
        self._link: Link | None = None

    @contextmanager
    def of(self, scene: int) -> Iterator[bool]:
        """Whether this worker has it."""
        key = self._database.identity, scene % 2**31
        with self._turn:
            mine, link = (
                self._ask("SELECT pg_try_advisory_lock(%s::int, %s::int)", *key),
                self._link,
            )
        try:
            yield mine
        finally:
            with self._turn, suppress(exc.OperationalError):
                if mine and link is self._link:
                    self._ask("SELECT pg_advisory_unlock(%s::int, %s::int)", *key)

    def renew(self) -> None:
        self._ask("SELECT true")

    def close(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            link.close()

    def _ask(self, statement: str, *given: int) -> bool:
        with self._turn:
            try:
                if self._link is None:
                    self._link = self._database.address.connect_for_signals()
                    if self._link.info.server_version >= 14_00_00:
                        self._link.execute(f"SET idle_session_timeout = '{LONGEST_SILENCE}s'")
                return bool(self._link.execute(statement, given).fetchall()[0][0])
            except psycopg.Error as error:
                self.close()  # Who knows what it holds by now.
                raise exc.OperationalError(None, None, error) from None
