"""Deleting what arrived too long ago. Ages are by the server's clock, so no node's can evict."""

from sqlalchemy import delete, select

from trackmean.store.database import Database
from trackmean.store.tables import reports, results, scenes, windows

# Each transaction is kept short, since reports wait for it.
_AT_ONCE = 2000


def expire(database: Database, before: float) -> None:
    # Ids rise with arrival, so the oldest are found without an index on their age.
    oldest = select(reports.c.id).order_by(reports.c.id).limit(_AT_ONCE)
    old_reports = delete(reports).where(reports.c.id.in_(oldest), reports.c.arrived < before)
    removed = _AT_ONCE
    while removed == _AT_ONCE:
        with database.writing(alone=True) as connection:
            removed = connection.execute(old_reports).rowcount
    with database.reading() as connection:
        aged = list(
            connection.scalars(
                select(windows.c.scene).where(windows.c.touched_at < before).distinct()
            )
        )
    for scene in aged:
        old = (windows.c.scene == scene) & (windows.c.touched_at < before)
        with database.writing() as connection:
            connection.execute(select(scenes.c.id).where(scenes.c.id == scene).with_for_update())
            numbers = select(windows.c.number).where(old)
            connection.execute(
                delete(results).where(results.c.scene == scene, results.c.number.in_(numbers))
            )
            connection.execute(delete(windows).where(old))
