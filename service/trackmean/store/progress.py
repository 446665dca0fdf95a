"""The worker's side of the store: reading a due window and committing what became of it."""

from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, bindparam, case, insert, select, update

from trackmean.store import due
from trackmean.store.catalog import Scene
from trackmean.store.learned import Learned
from trackmean.store.tables import results, scenes, windows


@dataclass(frozen=True)
class Progress:
    """What the last fusion of a window saw and found."""

    fingerprint: str = ""
    """Of its input: while that stays the same there is nothing to do."""
    content: str = ""
    """A digest of its result: an equal one is not published again."""
    through: int | None = None
    fused_at: float | None = None
    took: float = 0.0
    cost: float = 0.0
    """Seconds of a processor, which other work beside it does not inflate."""
    last_report: int = 0
    look_again_at: float | None = None
    missing: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class WindowRecord:
    number: int
    revision: int
    reads: tuple[float, float]
    sequence: int | None
    status: str | None
    progress: Progress
    received: int
    """States, corrections included."""
    read_at: float


@dataclass(frozen=True)
class Publication:
    status: str
    body: bytes
    """The result as a JSON object, all but its `sequence`."""
    state_count: int
    memory: bytes
    learned: Learned | None = None
    """What is known of the nodes after this window, if it taught anything."""
    advice: bytes | None = None
    """For the picture."""


_OF_SCENE = windows.c.scene == bindparam("of_scene")
_THE_WINDOW = _OF_SCENE & (windows.c.number == bindparam("of_number"))
_DUE = (
    select(windows)
    .where(_OF_SCENE, windows.c.due_at <= bindparam("now"))
    .order_by(windows.c.background, windows.c.number)
    .limit(1)
)
_ONE = select(windows).where(_THE_WINDOW)


def _record(row: Any, now: float) -> WindowRecord | None:
    if row is None:
        return None
    reads, progress = (row.reads_from, row.reads_to), Progress(**row.progress or {})
    return WindowRecord(
        row.number, row.revision, reads, row.sequence, row.status, progress, row.received, now
    )


def next_due(connection: Connection, scene: int, now: float) -> WindowRecord | None:
    """The earliest first, since ids are handed forward."""
    return _record(connection.execute(_DUE, {"of_scene": scene, "now": now}).first(), now)


def get_window(connection: Connection, scene: int, number: int, now: float) -> WindowRecord | None:
    row = connection.execute(_ONE, {"of_scene": scene, "of_number": number}).first()
    return _record(row, now)


_MEMORIES = select(results.c.number, results.c.memory).where(
    results.c.scene == bindparam("scene"),
    results.c.number.between(bindparam("first"), bindparam("last")),
)


def memories(connection: Connection, scene: int, number: int) -> list[bytes | None]:
    """Of the window before, the window itself and the window after."""
    rows = connection.execute(_MEMORIES, {"scene": scene, "first": number - 1, "last": number + 1})
    found = {row.number: row.memory for row in rows}
    return [found.get(each) for each in (number - 1, number, number + 1)]


def widen(connection: Connection, scene: int, number: int, reads: tuple[float, float]) -> None:
    change = update(windows).where(_THE_WINDOW).values(reads_from=reads[0], reads_to=reads[1])
    connection.execute(change, {"of_scene": scene, "of_number": number})


_SETTLE = (
    update(windows)
    .where(_THE_WINDOW)
    .values(
        due_at=case(
            (
                windows.c.revision == bindparam("seen_revision"),
                bindparam("again_at", type_=windows.c.due_at.type),
            ),
            else_=bindparam("read_at", type_=windows.c.due_at.type),
        )
    )
)


_ADVANCE = update(scenes).where(
    scenes.c.id == bindparam("of_scene"), scenes.c.sequence == bindparam("seen_sequence")
)
_ADD_RESULT = insert(results)
_SET_RESULT = update(results).where(
    results.c.scene == bindparam("of_scene"), results.c.number == bindparam("of_number")
)


def settle(
    connection: Connection, scene: int, record: WindowRecord, again_at: float | None, **more: object
) -> bool:
    """Leave the window until `again_at`, unless its input changed since it was read.

    Returns whether it is still there.
    """
    given = {"of_scene": scene, "of_number": record.number, "seen_revision": record.revision}
    times = {"again_at": again_at, "read_at": record.read_at}
    return bool(connection.execute(_SETTLE, {**given, **times, **more}).rowcount)


def _advance(connection: Connection, scene: Scene, by: int) -> bool:
    """Takes the scene's lock. False if its sequence has moved on since it was read."""
    given = {"of_scene": scene.id, "seen_sequence": scene.sequence, "sequence": scene.sequence + by}
    return bool(connection.execute(_ADVANCE, given).rowcount)


def confirm(
    connection: Connection,
    scene: Scene,
    record: WindowRecord,
    progress: Progress,
    again_at: float | None,
) -> bool:
    """As `publish`, for a fusion that gave the result that is stored."""
    return _advance(connection, scene, 0) and settle(
        connection, scene.id, record, again_at, progress=vars(progress)
    )


def publish(
    connection: Connection,
    scene: Scene,
    record: WindowRecord,
    publication: Publication,
    progress: Progress,
    again_at: float | None,
    now: float,
) -> bool:
    """Store a result under the scene's next sequence.

    False if another got there first, or the window has expired. The caller then rolls back.
    """
    facts = {
        "sequence": scene.sequence + 1,
        "status": publication.status,
        "state_count": publication.state_count,
        "progress": vars(progress),
    }
    if not (
        _advance(connection, scene, 1) and settle(connection, scene.id, record, again_at, **facts)
    ):
        return False
    content = {"body": publication.body, "memory": publication.memory}
    place = {"of_scene": scene.id, "of_number": record.number}
    if record.sequence is None or not connection.execute(_SET_RESULT, place | content).rowcount:
        connection.execute(_ADD_RESULT, {"scene": scene.id, "number": record.number, **content})
    due.mark_next(connection, scene.id, record.number, now)
    return True
