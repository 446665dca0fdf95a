"""What both databases offer: transactions and migration."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import orjson
from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Engine, create_engine, exc

from trackmean.errors import TrackmeanError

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

    def announce_picture(self, connection: Connection, scene: int) -> None:  # noqa: B027
        """Tell any other servers, once the transaction ends, that the picture has moved on."""

    def announce_watching(self, scene: int) -> None:  # noqa: B027
        """Tell any other servers to keep the scene's picture up with the reports that they take."""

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
