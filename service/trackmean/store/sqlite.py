"""The store in one SQLite file, for a single server.

SQLite writes even a deletion to its log first, so on a full disk nothing could be deleted. A write
therefore passes only if a reserve remains that holds the log once more, and a deletion's pages.
"""

import logging
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import cast

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, event, exc

from trackmean.errors import TrackmeanError
from trackmean.store.database import DamagedError, Database, Result, UnwritableError, upgrade
from trackmean.store.disk import Reserve, network_file_system, size_of

log = logging.getLogger(__name__)

FILE_NAME = "trackmean.sqlite"

_ROOM_TO_DELETE = 2 * 2**20
_PRAGMAS = (
    "journal_mode=WAL",
    "synchronous=FULL",
    "fullfsync=ON",  # On macOS a plain sync leaves the data in the drive's cache.
    "foreign_keys=ON",
    "secure_delete=FAST",  # Some builds zero every freed page, which takes as much log as data.
    f"journal_size_limit={16 * 2**20}",
)
_KINDS = {
    sqlite3.SQLITE_CORRUPT: DamagedError,
    sqlite3.SQLITE_NOTADB: DamagedError,
    sqlite3.SQLITE_FULL: UnwritableError,
    sqlite3.SQLITE_READONLY: UnwritableError,
    sqlite3.SQLITE_IOERR: UnwritableError,
}


def _driver(connection: Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.driver_connection)


class Sqlite(Database):
    rows_at_once = 100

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
        if owner and (kind := network_file_system(folder)):
            log.warning(
                "%s is on a network file system (%s), where SQLite can lose or damage data; "
                "use a local disk, or --database",
                *(folder, kind),
            )
        self._file, self._log = folder / FILE_NAME, folder / f"{FILE_NAME}-wal"
        self._reserve = Reserve(folder / "trackmean.reserve")
        self._engine = self._new_engine(
            URL.create("sqlite", database=str(self._file)),
            connect_args={"timeout": 10},
            pool_size=8,
            max_overflow=64,
        )
        event.listen(self._engine, "connect", self._configure)
        # SQLite's own wait for the write lock polls, and is not fair.
        self._write_turn = threading.RLock()

    def _configure(self, connection: sqlite3.Connection, _: object) -> None:
        # The driver would begin transactions only at the first write, and reads need them too.
        connection.isolation_level = None
        if not size_of(self._file):
            connection.execute("PRAGMA auto_vacuum=INCREMENTAL")
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    def _kind_of(self, error: BaseException) -> type[exc.OperationalError] | None:
        return _KINDS.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)

    def migrate(self) -> None:
        # As a deletion, so that the service starts on a full disk and can be told to make room.
        self.deleting(upgrade)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            connection.begin()
            _driver(connection).execute("BEGIN")  # It cannot fail, and takes a tenth of the time.
            yield connection

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        with self._write_turn:
            try:
                with self._engine.begin() as connection:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                    yield connection
            except UnwritableError:
                self._empty_log()
                raise

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[Connection]:
        with self._write_turn:
            with self._transaction() as connection:
                driver = _driver(connection)
                changes = driver.total_changes
                yield connection
                wrote = connection.in_transaction() and driver.total_changes != changes
                roomy = not wrote or self._keep_reserve(connection)
            if not roomy:
                self._empty_log()

    def _keep_reserve(self, connection: Connection) -> bool:
        """False if there is room only inside the file, so that the log must be kept short."""
        wanted = size_of(self._log) + _ROOM_TO_DELETE
        try:
            self._reserve.keep(wanted)
        except OSError as cause:
            free = "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size"
            if connection.exec_driver_sql(free).scalar_one() < wanted:
                self.note(error := UnwritableError(None, None, cause))
                raise error from None
            self._reserve.release(keeping=_ROOM_TO_DELETE // 2)
            return False
        return True

    def _empty_log(self) -> None:
        """As far as there is room, and no reader is in the way."""
        with suppress(exc.DBAPIError), self._engine.connect() as connection:
            connection.detach()  # Its short patience is not for the pool.
            connection.exec_driver_sql("PRAGMA busy_timeout=200").all()
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").all()

    def deleting(self, work: Callable[[Connection], Result]) -> Result:
        with self._write_turn:
            with suppress(UnwritableError), self._transaction() as connection:
                return work(connection)
            self._reserve.release()
            self._empty_log()
            with self._transaction() as connection:
                return work(connection)

    def shrink(self) -> None:
        """A file that was made without `auto_vacuum` keeps its size, and uses the room again."""

        def give_back(connection: Connection) -> bool:
            if not connection.exec_driver_sql("PRAGMA auto_vacuum").scalar_one():
                return False
            free: int = connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()
            for _ in range(min(free, self.rows_at_once)):  # The driver runs only one step of it.
                connection.exec_driver_sql("PRAGMA incremental_vacuum(1)")
            return free > 0

        while self.deleting(give_back):
            pass
        with self._write_turn:
            self._empty_log()

    def close(self) -> None:
        self._engine.dispose()
        self._owner.release()
