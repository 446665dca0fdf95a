"""The store on PostgreSQL, shared by any number of processes."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from procrastinate.schema import SchemaManager
from sqlalchemy import Connection, exc, func, make_url, select

from trackmean.errors import TrackmeanError
from trackmean.store.database import Database, new_engine

log = logging.getLogger(__name__)

Heard = Callable[[int], object]

_RESULTS, _PICTURES, _WATCHING = "trackmean_results", "trackmean_pictures", "trackmean_watching"
_ALONE = 0x747261636B  # Any number, as long as every process uses the same.
_WAIT_AT_START = 60.0
# A peer that vanished without a word must not hold a request, or a scene's lock, for long.
CONNECTION: dict[str, Any] = {
    "connect_timeout": 3,
    "tcp_user_timeout": 10_000,
    "keepalives_idle": 5,
}
_SESSION = "-c synchronous_commit=on -c idle_in_transaction_session_timeout=60s -c lock_timeout=70s"


class Postgres(Database):
    def __init__(self, url: str) -> None:
        try:
            parsed = make_url(url)
        except (exc.ArgumentError, ValueError):
            parsed = None
        if parsed is None or parsed.get_backend_name() not in ("postgresql", "postgres"):
            raise TrackmeanError("--database must be a postgresql:// URL; for SQLite use --data")
        self.url = parsed.set(drivername="postgresql").render_as_string(hide_password=False)
        self.engine = new_engine(
            parsed.set(drivername="postgresql+psycopg"),
            connect_args={**CONNECTION, "options": f"{_SESSION} {parsed.query.get('options', '')}"},
            pool_pre_ping=True,
            pool_timeout=10,
        )

    def migrate(self, revision: str = "head") -> None:
        self._wait_until_up()
        super().migrate(revision)
        with self.writing(alone=True) as connection:
            if connection.scalar(select(func.to_regclass("procrastinate_jobs"))) is None:
                connection.exec_driver_sql(SchemaManager.get_schema().replace("%", "%%"))

    def _wait_until_up(self) -> None:
        deadline, told = time.monotonic() + _WAIT_AT_START, False
        while True:
            try:
                return self.engine.connect().close()
            except exc.OperationalError as error:
                if time.monotonic() > deadline or "FATAL:  password" in str(error.orig):
                    raise
                if not told:
                    log.warning("waiting for the database: %s", error.orig)
                told = True
                time.sleep(0.5)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            yield connection.execution_options(isolation_level="REPEATABLE READ")

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[Connection]:
        with self.engine.begin() as connection:
            if alone:
                connection.execute(select(func.pg_advisory_xact_lock(_ALONE)))
            yield connection

    def announce(self, scene: int) -> None:
        """Tell every server that the scene has a new result."""
        with self.writing() as connection:
            connection.execute(select(func.pg_notify(_RESULTS, str(scene))))

    def announce_picture(self, connection: Connection, scene: int) -> None:
        connection.execute(select(func.pg_notify(_PICTURES, str(scene))))

    def announce_watching(self, scene: int) -> None:
        with self.writing() as connection:
            connection.execute(select(func.pg_notify(_WATCHING, str(scene))))

    async def listen(self, result: Heard, picture: Heard, watching: Heard) -> None:
        """For ever. Announcements made while the connection is down are missed."""
        channels = {_RESULTS: result, _PICTURES: picture, _WATCHING: watching}
        while True:
            with suppress(psycopg.Error, ValueError):
                connecting = psycopg.AsyncConnection.connect(
                    self.url, autocommit=True, **CONNECTION
                )
                async with await connecting as connection:
                    await connection.execute("".join(f"LISTEN {name};" for name in channels))
                    async for notice in connection.notifies():
                        channels[notice.channel](int(notice.payload))
            await asyncio.sleep(0.5)
