"""Opening the database, migrating it, and transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import DBAPIError

from trackmean.errors import TrackmeanError

FILE_NAME = "trackmean.sqlite"


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # The driver would begin transactions only at the first write, and reads must be in them too.
    connection.isolation_level = None
    for pragma in "journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON":
        connection.execute(f"PRAGMA {pragma}")


class Database:
    """SQLite in a folder that one process owns. A write is on disk when `writing` ends."""

    def __init__(self, folder: Path) -> None:
        self._owner = FileLock(folder / "trackmean.lock", thread_local=False)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._owner.acquire(timeout=1)
        except Timeout:
            raise TrackmeanError(f"another trackmean is using {folder}; stop it first") from None
        except OSError as error:
            raise TrackmeanError(f"cannot keep data in {folder}: {error.strerror}") from None
        url = URL.create("sqlite", database=str(folder / FILE_NAME))
        self.engine = create_engine(url, connect_args={"timeout": 30}, max_overflow=64)
        event.listen(self.engine, "connect", _configure_sqlite)
        # SQLite's own wait for the write lock polls, and is not fair.
        self._write_turn = threading.Lock()
        try:
            self._migrate()
        except (DBAPIError, CommandError) as error:
            self.close()
            cause = getattr(error, "orig", f"a newer trackmean wrote it ({error})")
            raise TrackmeanError(f"cannot open the database in {folder}: {cause}") from None

    def _migrate(self) -> None:
        config = Config()
        location = str(Path(__file__).with_name("migrations"))
        config.set_main_option("script_location", location.replace("%", "%%"))
        with self.writing() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A consistent view of one moment."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._write_turn, self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self.engine.dispose()
        self._owner.release()
