"""Deleting what arrived too long ago. Ages are by the server's clock, so no node's can evict.

A window goes once no report has come to it for that long, and nothing is left to fuse. A report
stays as long as any window reads it, so that fusing that window again gives the whole result.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, delete, select

from trackmean.errors import NotFoundError
from trackmean.reports.gaps import closed
from trackmean.store.catalog import Scene, get_nodes, get_scene, list_scenes, save_nodes
from trackmean.store.database import Database
from trackmean.store.tables import reports, results, windows
from trackmean.timing.windows import window_at

_PAGE = 5000


def expire(database: Database, before: float) -> None:
    with database.reading() as connection:
        every = list_scenes(connection)
    for scene in every:
        with suppress(NotFoundError):
            _expire_windows(database, scene.id, before)
            _expire_reports(database, scene.id, before)
    if database.refused_write_at is not None:
        database.shrink()


def _expire_windows(database: Database, scene: int, before: float) -> None:
    own = windows.c.scene == scene
    old = select(windows.c.number).where(own, windows.c.touched_at < before)
    old = old.where(windows.c.due_at.is_(None)).limit(database.rows_at_once)

    def delete_some(connection: Connection) -> int:
        get_scene(connection, scene, lock=True)
        numbers = connection.scalars(old).all()
        for table in results, windows:
            connection.execute(
                delete(table).where(table.c.scene == scene, table.c.number.in_(numbers))
            )
        return len(numbers)

    with database.reading() as connection:
        left = bool(connection.scalars(old).all())
    while left:
        left = database.deleting(delete_some) == database.rows_at_once


def _expire_reports(database: Database, scene: int, before: float) -> None:
    # Ids rise with arrival, so the oldest are found without an index on their age.
    oldest = select(*reports.c["id", "node", "start_time", "end_time", "arrived"])
    oldest = oldest.where(reports.c.scene == scene).order_by(reports.c.id)
    after, size, most = 0, 1, database.rows_at_once
    while True:
        with database.reading() as connection:
            page = connection.execute(oldest.where(reports.c.id > after).limit(size)).all()
            if not (old := [report for report in page if report.arrived < before]):
                return
            unread = _unread(connection, scene, old)
        for first in range(0, len(unread), most):
            database.deleting(partial(_delete_reports, scene, unread[first : first + most]))
        after, size = page[-1].id, _PAGE


def _unread(connection: Connection, scene: int, given: Sequence[Row[Any]]) -> list[Row[Any]]:
    """Those of the reports that no window reads."""
    start, end = min(each.start_time for each in given), max(each.end_time for each in given)
    near = select(windows.c.reads_from, windows.c.reads_to).where(
        windows.c.scene == scene, windows.c.reads_to >= start, windows.c.reads_from <= end
    )
    read = closed(np.array(connection.execute(near).all()), 0).tolist()
    return [
        each
        for each in given
        if not any(first <= each.end_time and each.start_time <= last for first, last in read)
    ]


def _delete_reports(scene_id: int, given: Sequence[Row[Any]], connection: Connection) -> None:
    scene = get_scene(connection, scene_id, lock=True)
    # A late report may have made a window since they were chosen.
    unread = _unread(connection, scene_id, given)
    connection.execute(delete(reports).where(reports.c.id.in_([each.id for each in unread])))
    _note_losses(connection, scene, unread)


def _note_losses(connection: Connection, scene: Scene, gone: Sequence[Row[Any]]) -> None:
    """So that a window that a late report makes anew does not pass for complete."""
    lost = defaultdict(list)
    for each in gone:
        span = each.start_time, each.end_time
        lost[each.node].append([window_at(time, scene.settings) for time in span])
    known = get_nodes(connection, scene.id, lost)
    for name, node in known.items():
        node.rhythm.note_expired(lost[name])
    save_nodes(connection, scene.id, known, known)
