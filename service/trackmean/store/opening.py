"""Opening the database that the options name."""

from sqlalchemy import exc

from trackmean.errors import TrackmeanError
from trackmean.options import StoreOptions
from trackmean.store.database import Database
from trackmean.store.sqlite import Sqlite


def database_of(options: StoreOptions, *, owner: bool = True) -> Database:
    """As it is. Nothing is connected yet."""
    if not options.database:
        return Sqlite(options.data, owner=owner)
    try:
        from trackmean.store.postgres import Postgres
    except ImportError:
        raise TrackmeanError("--database needs the extra: pip install '.[postgres]'") from None
    return Postgres(options.database)


def open_database(options: StoreOptions, *, owner: bool = True) -> Database:
    """Migrated to the current schema."""
    database = database_of(options, owner=owner)
    try:
        database.migrate()
    except BaseException as error:
        database.close()
        if isinstance(error, exc.DBAPIError):
            raise TrackmeanError(f"cannot open the database: {error.orig}") from None
        raise
    return database
