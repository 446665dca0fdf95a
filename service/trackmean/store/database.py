"""What both databases offer: transactions and migration, and what has gone wrong with them."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar

import orjson
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, inspect, text
from sqlalchemy.engine import ExceptionContext

from trackmean.errors import TrackmeanError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

VERSION = "5"
"""Of the last migration."""

UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""What is raised while the database is lost, full, damaged or overloaded."""


class DamagedError(exc.OperationalError):
    """What is stored cannot be read back."""


class UnwritableError(exc.OperationalError):
    """The disk is full, or the database is read-only."""


def cause_of(error: BaseException) -> object:
    """In the driver's own words, without the statement."""
    return getattr(error, "orig", error)


class Database(ABC):
    rows_at_once: int
    """How many to delete in one transaction, which reports have to wait for."""

    damage: str | None = None
    """Once met, it stays until the process ends: no later success shows that it is mended."""
    refused_write_at: float | None = None
    """On the monotonic clock."""

    @abstractmethod
    def reading(self) -> AbstractContextManager[Connection]:
        """A consistent view of one moment."""

    @abstractmethod
    def writing(self, *, alone: bool = False) -> AbstractContextManager[Connection]:
        """On disk when it ends. No two that are `alone` run at once, in any process."""

    @abstractmethod
    def migrate(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def deleting(self, work: Callable[[Connection], Result]) -> Result:
        """A transaction that makes room, and so must pass on a full disk. It may be tried twice."""
        with self.writing() as connection:
            return work(connection)

    def shrink(self) -> None:  # noqa: B027
        """Give the room of what was deleted back to the disk."""

    def announce_picture(self, connection: Connection, scene: int) -> None:  # noqa: B027
        """Tell any other servers, once the transaction ends, that the picture has moved on."""

    def note(self, error: BaseException) -> None:
        """For health checks. Errors of this process's own statements are noted already."""
        if isinstance(error, UnwritableError):
            self.refused_write_at = time.monotonic()
        elif isinstance(error, DamagedError) and self.damage is None:
            self.damage = str(error.orig)
            log.error("the database is damaged; restore a backup: %s", self.damage)

    @abstractmethod
    def _kind_of(self, error: BaseException) -> type[exc.OperationalError] | None:
        """Of the driver's error, if it is damage or a refusal to write."""

    def _new_engine(self, url: URL, **options: Any) -> Engine:
        engine = create_engine(
            url,
            hide_parameters=True,
            json_serializer=lambda document: orjson.dumps(document).decode(),
            json_deserializer=orjson.loads,
            **options,
        )
        event.listen(engine, "handle_error", self._classified, retval=True)
        return engine

    def _classified(self, context: ExceptionContext) -> Exception | None:
        if (kind := self._kind_of(context.original_exception)) is None:
            return None
        self.note(error := kind(None, None, context.original_exception))
        return error


def upgrade(
    connection: Connection, revision: str = VERSION, version_table: str = "alembic_version"
) -> None:
    noted = text(f"SELECT version_num FROM {version_table}")
    if inspect(connection).has_table(version_table) and connection.scalar(noted) == revision:
        return
    # Imported here because it takes a fifth of a second, and most starts do without it.
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config(attributes={"connection": connection, "version_table": version_table})
    location = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", location.replace("%", "%%"))
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise TrackmeanError(f"a newer trackmean wrote this database ({error})") from None
