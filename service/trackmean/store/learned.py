"""What has been learned of a scene's nodes.

Each window starts from the records of the one before it, and stores its own. So fusing a window
again replaces its evidence, and does not add it a second time.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import orjson
from sqlalchemy import Connection, bindparam, delete, insert, select, update

from trackmean.store.tables import learned, scenes

ByNode = Mapping[str, Mapping[str, Any]]

_KEPT_WINDOWS = 3

_OF_SCENE = learned.c.scene == bindparam("of_scene")
_THE_WINDOW = _OF_SCENE & (learned.c.number == bindparam("of_number"))
_STORED = select(learned.c.number, learned.c.afresh).where(_OF_SCENE).order_by(learned.c.number)
_ONE = select(learned.c.records, learned.c.sensors).where(_THE_WINDOW)
_LOCK = select(scenes.c.forgettings).where(scenes.c.id == bindparam("of_scene")).with_for_update()
_DROP = delete(learned).where(_OF_SCENE, learned.c.number.in_(bindparam("numbers", expanding=True)))


@dataclass(frozen=True)
class Learned:
    """As the fields of these names in `FusionResult`."""

    records: ByNode = field(default_factory=dict)
    sensors: ByNode = field(default_factory=dict)
    afresh: bool = True
    """Whether no earlier window went into it."""
    borrowed: bool = False
    """Taken from a later window, for one too old to have its own. It is not stored again."""

    def updated(self, records: ByNode, sensors: ByNode) -> "Learned":
        """A node that is not among these keeps what it had."""
        return replace(
            self, records={**self.records, **records}, sensors={**self.sensors, **sensors}
        )


def _read(connection: Connection, scene: int, number: int) -> Learned:
    row = connection.execute(_ONE, {"of_scene": scene, "of_number": number}).one()
    return Learned(orjson.loads(row.records), orjson.loads(row.sensors), afresh=False)


def _columns(known: Learned) -> dict[str, bytes]:
    return {
        name: orjson.dumps(getattr(known, name), option=orjson.OPT_SERIALIZE_NUMPY)
        for name in ("records", "sensors")
    }


def before(connection: Connection, scene: int, number: int) -> Learned:
    """What to fuse this window with."""
    stored = connection.execute(_STORED, {"of_scene": scene}).all()
    if earlier := [row.number for row in stored if row.number < number]:
        return _read(connection, scene, earlier[-1])
    if not stored or stored[0].afresh:
        return Learned()
    # Starting afresh here would hand that ignorance on to every later window.
    return replace(_read(connection, scene, stored[0].number), borrowed=True)


def newest(connection: Connection, scene: int) -> Learned:
    stored = connection.execute(_STORED, {"of_scene": scene}).all()
    return _read(connection, scene, stored[-1].number) if stored else Learned()


def save(connection: Connection, scene: int, number: int, known: Learned, forgettings: int) -> None:
    """Unless something was forgotten since the scene, with its `forgettings`, was read."""
    given = {"of_scene": scene}
    if known.borrowed or connection.scalar(_LOCK, given) != forgettings:
        return
    numbers = sorted({number, *connection.scalars(_STORED, given)})
    connection.execute(_DROP, {**given, "numbers": [number, *numbers[:-_KEPT_WINDOWS]]})
    if number in numbers[-_KEPT_WINDOWS:]:
        row = {"scene": scene, "number": number, "afresh": known.afresh, **_columns(known)}
        connection.execute(insert(learned), row)


def forget(connection: Connection, scene: int, node: str | None = None) -> None:
    """One node's records, or all. The caller holds the scene's lock."""
    counted = update(scenes).where(scenes.c.id == scene)
    connection.execute(counted.values(forgettings=scenes.c.forgettings + 1))
    if node is None:
        connection.execute(delete(learned).where(learned.c.scene == scene))
        return
    for number in connection.scalars(_STORED, {"of_scene": scene}).all():
        known = _read(connection, scene, number)
        records, sensors = (
            {name: own for name, own in each.items() if name != node}
            for each in (known.records, known.sensors)
        )
        change = update(learned).where(_THE_WINDOW).values(_columns(Learned(records, sensors)))
        connection.execute(change, {"of_scene": scene, "of_number": number})
