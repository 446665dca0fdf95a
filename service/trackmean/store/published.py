"""Reading results."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import BindParameter, Connection, Select, bindparam, func, select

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


def _of(scene: int | BindParameter[int]) -> Select[Any]:
    same_window = (results.c.scene == windows.c.scene) & (results.c.number == windows.c.number)
    columns = select(windows.c.number, windows.c.sequence, results.c.body)
    return columns.join_from(windows, results, same_window).where(windows.c.scene == scene)


def _each(connection: Connection, query: Select[Any], **given: int) -> Iterator[Published]:
    with connection.execute(query, given) as rows:
        for row in rows:
            yield Published.of(*row)


def _page(connection: Connection, query: Select[Any], **given: int) -> list[Published]:
    """Cut short where the results are large."""
    page, size = [], 0
    for result in _each(connection, query, **given):
        page.append(result)
        if (size := size + len(result.json)) > _PAGE_BYTES:
            break
    return page


def by_number(
    connection: Connection, scene: int, first: int, last: int, limit: int
) -> list[Published]:
    query = _of(scene).where(windows.c.number.between(first, last))
    return _page(connection, query.order_by(windows.c.number).limit(limit))


def all_between(connection: Connection, scene: int, first: int, last: int) -> Iterator[Published]:
    query = _of(scene).where(windows.c.number.between(first, last))
    return _each(connection, query.order_by(windows.c.number))


def states_between(connection: Connection, scene: int, first: int, last: int) -> int:
    total = select(func.sum(windows.c.state_count)).where(
        windows.c.scene == scene, windows.c.number.between(first, last)
    )
    return int(connection.scalar(total) or 0)


_CHANGED = (
    _of(bindparam("scene"))
    .where(windows.c.sequence > bindparam("after"))
    .order_by(windows.c.sequence)
    .limit(32)
)


def changed_since(connection: Connection, scene: int, sequence: int) -> list[Published]:
    return _page(connection, _CHANGED, scene=scene, after=sequence)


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
