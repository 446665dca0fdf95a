"""How many states have been reported to each window, corrections included."""

from collections import Counter
from collections.abc import Mapping

from sqlalchemy import Connection, bindparam, select, update

from trackmean.errors import TooLargeError
from trackmean.reports.sizes import about_weight
from trackmean.store.tables import windows

_OF_SCENE = windows.c.scene == bindparam("of_scene")
_READ = select(windows.c.number, windows.c.received).where(
    _OF_SCENE, windows.c.number.between(bindparam("first"), bindparam("last"))
)
_ADD = (
    update(windows)
    .where(_OF_SCENE, windows.c.number == bindparam("of_number"))
    .values(received=windows.c.received + bindparam("more"))
)


class WindowLoads:
    """For one transaction on one scene."""

    def __init__(self, connection: Connection, scene: int, most: int) -> None:
        self._connection, self._scene, self._most = connection, scene, most
        self._stored: dict[int, int] = {}
        self._added: Counter[int] = Counter()

    def add(self, counts: Mapping[int, int], weight: int) -> None:
        """Each state counts as `weight`."""
        if unknown := counts.keys() - self._stored.keys():
            given = {"of_scene": self._scene, "first": min(unknown), "last": max(unknown)}
            self._stored |= dict.fromkeys(unknown, 0)
            self._stored |= {
                row.number: row.received for row in self._connection.execute(_READ, given)
            }
        for number, count in counts.items():
            if self._stored[number] + self._added[number] + count * weight > self._most:
                raise TooLargeError(
                    f"would put window {number} over the limit of {self._most:,} states"
                    f"{about_weight(weight)}; use a scene with a shorter `window`",
                    field="tracks",
                )
        for number, count in counts.items():
            self._added[number] += count * weight

    def save(self) -> None:
        rows = [
            {"of_scene": self._scene, "of_number": n, "more": c} for n, c in self._added.items()
        ]
        if rows:
            self._connection.execute(_ADD, rows)
