"""The store on PostgreSQL, shared by any number of processes."""

import logging
import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, cast

import psycopg
from sqlalchemy import URL, Connection, Engine, event, exc, func, select, text
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.pool import ConnectionPoolEntry

from trackmean.store import postgres_schema
from trackmean.store.database import DamagedError, Database, UnwritableError
from trackmean.store.postgres_link import Address, Link

log = logging.getLogger(__name__)

_ALONE = 0x747261636B  # Any number, as long as every process uses the same.
_WAIT_AT_START = 60.0
_HOPELESS = re.compile("FATAL:  password|no password supplied|permission denied|must be owner")
_TRUSTED_SECONDS = 0.02
_READ_ONLY = "25006"
_KINDS = {
    "XX001": DamagedError,
    "XX002": DamagedError,
    "53100": UnwritableError,
    _READ_ONLY: UnwritableError,
    # A right or a table is missing, which no window should be blamed for.
    "42501": exc.OperationalError,
    "42P01": exc.OperationalError,
}


def _note_use(_: Link | None, entry: ConnectionPoolEntry) -> None:
    entry.info["used_at"] = time.monotonic()


def _test_if_idle(link: Link, entry: ConnectionPoolEntry, _: object) -> None:
    """As `pool_pre_ping`, without a round trip for a connection that has only just worked."""
    if time.monotonic() > entry.info.get("used_at", math.inf) + _TRUSTED_SECONDS:
        try:
            link.test()
        except psycopg.Error as error:
            raise exc.InvalidatePoolError from error


def _leave_if_read_only(context: ExceptionContext) -> None:
    """A new connection may find the host that has taken over, or the setting mended."""
    if getattr(context.original_exception, "sqlstate", "") == _READ_ONLY:
        context.is_disconnect = True


class Postgres(Database):
    rows_at_once = 500

    identity = 0
    """Once migrated. Tells these tables from another trackmean's in the same database."""

    def __init__(self, url: str) -> None:
        self.address = Address(url)
        # Apart, so that no crowd of readers keeps a report from its connection.
        self._readers = self._pool("60s", isolation_level="REPEATABLE READ")
        # A frozen process must not hold a scene's lock for long.
        self._writers = self._pool("30s", isolation_level="READ COMMITTED")

    def _pool(self, longest_pause: str, **options: Any) -> Engine:
        connect = partial(
            self.address.connect,
            synchronous_commit="on",
            idle_in_transaction_session_timeout=longest_pause,
            lock_timeout="35s",
            # A plan that is kept may date from when a table was nearly empty.
            plan_cache_mode="force_custom_plan",
        )
        url = URL.create("postgresql+psycopg")
        engine = self._new_engine(url, creator=connect, pool_timeout=10, pool_size=4, **options)
        event.listen(engine, "handle_error", _leave_if_read_only)
        event.listen(engine, "checkin", _note_use)
        event.listen(engine, "checkout", _test_if_idle)
        return engine

    def _kind_of(self, error: BaseException) -> type[exc.OperationalError] | None:
        return _KINDS.get(getattr(error, "sqlstate", ""))

    def migrate(self) -> None:
        deadline, told_at = time.monotonic() + _WAIT_AT_START, -math.inf
        while True:
            try:
                return self._migrate()
            except exc.OperationalError as error:
                if (now := time.monotonic()) > deadline or _HOPELESS.search(str(error.orig)):
                    raise
                if now > told_at + 10:
                    told_at = now
                    log.warning("waiting for the database: %s", error.orig)
                time.sleep(0.25)

    def _migrate(self) -> None:
        with self._writers.begin() as connection:
            link = cast(Link, connection.connection.driver_connection)
            connection.detach()
            link.patience = math.inf  # A large table can take long, here or in another process.
            connection.execute(text("SET LOCAL lock_timeout = 0"))
            connection.execute(select(func.pg_advisory_xact_lock(_ALONE)))
            postgres_schema.migrate(connection)
            self.identity = connection.scalar(text("SELECT 'scenes'::regclass::oid::int"))

    @property
    def channel(self) -> str:
        return f"trackmean_{self.identity % 2**32}"

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        # Ended by a commit, since a rollback makes the driver forget its prepared statements.
        with self._readers.begin() as connection:
            yield connection

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[Connection]:
        with self._writers.begin() as connection:
            if alone:
                connection.execute(select(func.pg_advisory_xact_lock(_ALONE)))
            yield connection

    def announce_picture(self, connection: Connection, scene: int) -> None:
        connection.execute(select(func.pg_notify(self.channel, f"picture {scene}")))

    def close(self) -> None:
        self._readers.dispose()
        self._writers.dispose()
