"""Reading results."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import Column, ColumnElement, Connection, Select, bindparam, func, select

from trackmean.store.catalog import Scene, get_nodes, rhythms_of
from trackmean.store.tables import results, windows
from trackmean.timing.clocks import scene_clock
from trackmean.timing.windows import window_at

_PAGE_BYTES = 8 * 2**20


class Published(NamedTuple):
    window: int
    sequence: int
    json: bytes

    @classmethod
    def of(cls, window: int, sequence: int, body: bytes) -> "Published":
        """A stored `body` has every field but the sequence."""
        return cls(window, sequence, b'{"sequence":%d,%b' % (sequence, body[1:]))


def _page_of(chosen: ColumnElement[bool], order: Column[int]) -> Select[Any]:
    """Cut short by the database where the results are large: a driver fetches all that it gets."""
    same_window = (results.c.scene == windows.c.scene) & (results.c.number == windows.c.number)
    sizes = (
        select(windows.c.number, windows.c.sequence, func.length(results.c.body).label("size"))
        .join_from(windows, results, same_window)
        .where(windows.c.scene == bindparam("scene"), chosen)
        .order_by(order)
        .limit(bindparam("most"))
        .subquery()
    )
    before = func.sum(sizes.c.size).over(order_by=sizes.c[order.name]) - sizes.c.size
    placed = select(sizes.c.number, sizes.c.sequence, before.label("before")).subquery()
    body = select(results.c.body).where(
        results.c.scene == bindparam("scene"), results.c.number == placed.c.number
    )
    rows = select(placed.c.number, placed.c.sequence, body.scalar_subquery())
    return rows.where(placed.c.before <= _PAGE_BYTES)


_IN_RANGE = windows.c.number.between(bindparam("first"), bindparam("last"))
_BY_NUMBER = _page_of(_IN_RANGE, windows.c.number)
_CHANGED = _page_of(windows.c.sequence > bindparam("after"), windows.c.sequence)
_LATER = (
    select(windows.c.number)
    .where(windows.c.scene == bindparam("scene"), windows.c.number > bindparam("after"))
    .where(windows.c.sequence.is_not(None))
    .limit(1)
)


def by_number(
    connection: Connection, scene: int, first: int, last: int, limit: int
) -> list[Published]:
    given = {"scene": scene, "first": first, "last": last, "most": limit}
    return sorted(Published.of(*row) for row in connection.execute(_BY_NUMBER, given).all())


def any_after(connection: Connection, scene: int, number: int) -> bool:
    return connection.scalar(_LATER, {"scene": scene, "after": number}) is not None


def all_between(connection: Connection, scene: int, first: int, last: int) -> Iterator[Published]:
    while first <= last and (page := by_number(connection, scene, first, last, 100)):
        first = page[-1].window + 1
        yield from page


def states_between(connection: Connection, scene: int, first: int, last: int) -> int:
    total = select(func.sum(windows.c.state_count)).where(
        windows.c.scene == scene, windows.c.number.between(first, last)
    )
    return int(connection.scalar(total) or 0)


def changed_since(connection: Connection, scene: int, sequence: int) -> list[Published]:
    rows = connection.execute(_CHANGED, {"scene": scene, "after": sequence, "most": 32}).all()
    return sorted((Published.of(*row) for row in rows), key=lambda result: result.sequence)


def extent(connection: Connection, scene: Scene, now: float) -> tuple[int | None, int | None]:
    """The first window, and the last by the scene's own time, which one wrong clock cannot move."""
    clock = scene_clock(rhythms_of(get_nodes(connection, scene.id)), scene.settings, now)
    number = windows.c.number
    query = select(number).where(windows.c.scene == scene.id, windows.c.sequence.is_not(None))
    if clock.time is not None:
        query = query.where(number <= window_at(clock.time, scene.settings))
    first, last = (connection.scalar(query.order_by(o).limit(1)) for o in (number, number.desc()))
    return first, last


def latest(connection: Connection, scene: Scene, now: float) -> Published | None:
    _, last = extent(connection, scene, now)
    return None if last is None else by_number(connection, scene.id, last, last, 1)[0]
