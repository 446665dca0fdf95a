"""Migrating our tables in a PostgreSQL database that other applications may use too."""

from sqlalchemy import Connection, func, inspect, select, text

from trackmean.errors import TrackmeanError
from trackmean.store.database import upgrade
from trackmean.store.tables import metadata

VERSION_TABLE = "trackmean_version"

_OWN_SCHEMA = "create a schema for trackmean, and add ?options=-csearch_path%3DNAME to the URL"
# Until version 5 the version was noted in Alembic's default table, as other applications' is.
_FIRST_TABLE_OF = {"4": "checkpoints", "3": "learned", "2": "tokens", "1": "scenes"}


def migrate(connection: Connection) -> None:
    if connection.scalar(select(func.to_regclass(VERSION_TABLE))) is None:
        if _has_our_scenes(connection):
            _move_version(connection)
        else:
            _check_room(connection)
    upgrade(connection, version_table=VERSION_TABLE)


def _has_our_scenes(connection: Connection) -> bool:
    tables = inspect(connection)
    if not tables.has_table("scenes"):
        return False
    return {"next_track", "longest_span"} <= {each["name"] for each in tables.get_columns("scenes")}


def _move_version(connection: Connection) -> None:
    """It is told from the tables, since another application may have written over the note."""
    has_table = inspect(connection).has_table
    ours = {"version": next(each for each, table in _FIRST_TABLE_OF.items() if has_table(table))}
    connection.execute(text(f"CREATE TABLE {VERSION_TABLE} (version_num VARCHAR(32) PRIMARY KEY)"))
    connection.execute(text(f"INSERT INTO {VERSION_TABLE} VALUES (:version)"), ours)
    if has_table("alembic_version"):
        noted = connection.scalars(text("SELECT version_num FROM alembic_version")).all()
        if noted == [ours["version"]]:
            connection.execute(text("DROP TABLE alembic_version"))


def _check_room(connection: Connection) -> None:
    if (schema := connection.scalar(select(func.current_schema()))) is None:
        raise TrackmeanError("no schema on the database's search_path exists; create it")
    if taken := sorted(metadata.tables.keys() & inspect(connection).get_table_names(schema)):
        names = ", ".join(taken)
        raise TrackmeanError(f"another application has tables named {names}; {_OWN_SCHEMA}")
