"""Opening the database, migrating it, and transactions."""

import sqlite3
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import orjson
from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc

from trackmean.errors import TrackmeanError
from trackmean.options import StoreOptions

FILE_NAME = "trackmean.sqlite"
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""What is raised while the database is lost, full or overloaded."""


def new_engine(url: URL, **options: Any) -> Engine:
    return create_engine(
        url,
        hide_parameters=True,
        json_serializer=lambda document: orjson.dumps(document).decode(),
        json_deserializer=orjson.loads,
        **options,
    )


class Database(ABC):
    engine: Engine

    @abstractmethod
    def reading(self) -> AbstractContextManager[Connection]:
        """A consistent view of one moment."""

    @abstractmethod
    def writing(self, *, alone: bool = False) -> AbstractContextManager[Connection]:
        """On disk when it ends. No two that are `alone` run at once, in any process."""

    def migrate(self, revision: str = "head") -> None:
        config = Config()
        location = str(Path(__file__).with_name("migrations"))
        config.set_main_option("script_location", location.replace("%", "%%"))
        try:
            with self.writing(alone=True) as connection:
                config.attributes["connection"] = connection
                command.upgrade(config, revision)
        except CommandError as error:
            raise TrackmeanError(f"a newer trackmean wrote this database ({error})") from None

    def close(self) -> None:
        self.engine.dispose()


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # The driver would begin transactions only at the first write, and reads must be in them too.
    connection.isolation_level = None
    for pragma in "journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON":
        connection.execute(f"PRAGMA {pragma}")
    connection.execute(f"PRAGMA journal_size_limit={16 * 2**20}")


class Sqlite(Database):
    def __init__(self, folder: Path, *, owner: bool = True) -> None:
        """Only one `owner`, the server, may have a folder open."""
        self._owner = FileLock(folder / "trackmean.lock", thread_local=False)
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            if owner:
                self._owner.acquire(timeout=1)
        except Timeout:
            raise TrackmeanError(f"another trackmean is using {folder}; stop it first") from None
        except OSError as error:
            raise TrackmeanError(f"cannot keep data in {folder}: {error.strerror}") from None
        url = URL.create("sqlite", database=str(folder / FILE_NAME))
        self.engine = new_engine(url, connect_args={"timeout": 10}, pool_size=8, max_overflow=64)
        event.listen(self.engine, "connect", _configure_sqlite)
        # SQLite's own wait for the write lock polls, and is not fair.
        self._write_turn = threading.Lock()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[Connection]:
        with self._write_turn, self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        super().close()
        self._owner.release()


def open_database(options: StoreOptions, *, owner: bool = True) -> Database:
    """Migrated to the current schema."""
    database: Database
    if options.database:
        try:
            from trackmean.store.postgres import Postgres
        except ImportError:
            raise TrackmeanError("--database needs the extra: pip install '.[postgres]'") from None
        database = Postgres(options.database)
    else:
        database = Sqlite(options.data, owner=owner)
    try:
        database.migrate()
    except BaseException as error:
        database.close()
        if isinstance(error, exc.DBAPIError):
            raise TrackmeanError(f"cannot open the database: {error.orig}") from None
        raise
    return database
