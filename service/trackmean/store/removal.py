"""Deleting a scene a few rows at a time, which holds no report up and needs little room."""

from functools import partial

from sqlalchemy import Connection, Table, delete, select

from trackmean.store import catalog
from trackmean.store.database import Database
from trackmean.store.tables import reports, results, scenes, windows


def delete_scene(database: Database, name: str) -> int:
    """It is gone at once, and `clear_deleted` frees its room. Returns its id."""
    return database.deleting(lambda connection: catalog.mark_deleted(connection, name).id)


def clear_deleted(database: Database) -> None:
    with database.reading() as connection:
        deleted = catalog.deleted_scenes(connection)
    for scene in deleted:
        for table in windows, results, reports:
            while database.deleting(partial(_delete_some, table, scene, database.rows_at_once)):
                pass
        database.deleting(partial(_delete_rest, scene))
    if deleted:
        database.shrink()


def _delete_some(table: Table, scene: int, most: int, connection: Connection) -> int:
    key, own = table.c.id if table is reports else table.c.number, table.c.scene == scene
    connection.execute(select(scenes.c.id).where(scenes.c.id == scene).with_for_update()).all()
    some = connection.scalars(select(key).where(own).order_by(key).limit(most)).all()
    return connection.execute(delete(table).where(own, key.in_(some))).rowcount


def _delete_rest(scene: int, connection: Connection) -> None:
    connection.execute(delete(scenes).where(scenes.c.id == scene))
