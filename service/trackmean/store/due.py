"""Which windows are due for fusion. This is the durable to-do list: it survives any crash."""

from typing import NamedTuple

from sqlalchemy import Connection, Update, bindparam, case, func, insert, or_, select, update

from trackmean.settings import Settings
from trackmean.store.tables import scenes, windows
from trackmean.timing.windows import Window

# A report over more windows than this is a recording, and must not delay the live picture.
_MOST_URGENT = 50

_OF_SCENE = windows.c.scene == bindparam("of_scene")
_NOW = bindparam("now", type_=windows.c.due_at.type)
# One that is due already keeps its time, which tells how long it has waited.
_MARK = (
    update(windows)
    .where(_OF_SCENE)
    .values(
        revision=windows.c.revision + 1,
        due_at=case((windows.c.due_at < _NOW, windows.c.due_at), else_=_NOW),
    )
)


def _mark_reported(marking: Update) -> Update:
    return marking.values(background=bindparam("is_recording"), touched_at=_NOW)


_MARK_READERS = _mark_reported(_MARK).where(
    windows.c.reads_to >= bindparam("start"), windows.c.reads_from <= bindparam("end")
)
_MARK_OWNERS = _mark_reported(_MARK).where(
    windows.c.number.between(bindparam("first"), bindparam("last"))
)
_MARK_PASSED = _MARK.where(windows.c.status == "open", windows.c.number < bindparam("first"))
_MARK_FUSED = _MARK.where(
    windows.c.number == bindparam("of_number"), windows.c.sequence.is_not(None)
)
_NUMBERS = select(windows.c.number).where(
    _OF_SCENE, windows.c.number.between(bindparam("first"), bindparam("last"))
)


def mark_reported(
    connection: Connection,
    scene: int,
    settings: Settings,
    span: tuple[float, float],
    owners: range,
    now: float,
) -> None:
    """Make due the windows that read `span`, and the `owners` of its scans, creating those."""
    given = {"of_scene": scene, "now": now, "is_recording": len(owners) > _MOST_URGENT}
    connection.execute(_MARK_READERS, {**given, "start": span[0], "end": span[1]})
    if not owners:
        return
    given |= {"first": owners[0], "last": owners[-1]}
    existing = set(connection.scalars(_NUMBERS, given))
    if existing:
        connection.execute(_MARK_OWNERS, given)
    if len(existing) < len(owners):
        rows = [
            dict(zip(("reads_from", "reads_to"), Window(number, settings).reads(), strict=True))
            | {"scene": scene, "number": number, "revision": 1, "due_at": now}
            | {"background": given["is_recording"], "touched_at": now}
            for number in owners
            if number not in existing
        ]
        connection.execute(insert(windows), rows)


def mark_passed(connection: Connection, scene: int, number: int, now: float) -> None:
    """A node has moved on to window `number`, so open ones before it need not wait for it."""
    connection.execute(_MARK_PASSED, {"of_scene": scene, "now": now, "first": number})


def mark_next(connection: Connection, scene: int, number: int, now: float) -> None:
    connection.execute(_MARK_FUSED, {"of_scene": scene, "now": now, "of_number": number + 1})


def fuse_again(
    connection: Connection, scene: int, now: float, *, only_unfinished: bool = False
) -> None:
    marking = _MARK.values(background=windows.c.due_at.is_(None) | windows.c.background)
    if only_unfinished:
        marking = _MARK.where(or_(windows.c.due_at.is_not(None), windows.c.status == "open"))
    connection.execute(marking, {"of_scene": scene, "now": now})


def drop_due(connection: Connection, scene: int) -> None:
    change = update(windows).where(_OF_SCENE, windows.c.due_at.is_not(None)).values(due_at=None)
    connection.execute(change, {"of_scene": scene})


_NEXT_DUE = (
    select(windows.c.scene, func.min(windows.c.due_at))
    .where(windows.c.due_at.is_not(None))
    .group_by(windows.c.scene)
)
_SCENES_NEXT = select(func.min(windows.c.due_at)).where(_OF_SCENE, windows.c.due_at.is_not(None))


def due_times(connection: Connection) -> dict[int, float]:
    """When each scene's next window is due."""
    return {scene: due_at for scene, due_at in connection.execute(_NEXT_DUE)}  # noqa: C416


def due_time(connection: Connection, scene: int) -> float | None:
    due_at: float | None = connection.scalar(_SCENES_NEXT, {"of_scene": scene})
    return due_at


class Waiting(NamedTuple):
    """A scene's windows that are due: the live ones, or those in the background."""

    scene: int
    name: str
    background: bool
    windows: int
    since: float
    sequence: int


_WAITING = (
    select(
        scenes.c.id,
        scenes.c.name,
        windows.c.background,
        func.count(),
        func.min(windows.c.due_at),
        scenes.c.sequence,
    )
    .join_from(windows, scenes)
    .where(windows.c.due_at <= _NOW)
    .group_by(scenes.c.id, windows.c.background)
)


def waiting(connection: Connection, now: float) -> list[Waiting]:
    return list(map(Waiting._make, connection.execute(_WAITING, {"now": now}).all()))
