"""The store in one SQLite file, for a single server."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, event

from trackmean.errors import TrackmeanError
from trackmean.store.database import Database, new_engine

FILE_NAME = "trackmean.sqlite"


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
