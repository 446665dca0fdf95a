"""The objects' ids: the windows' where they have one, and otherwise new ones."""

from collections.abc import Sequence

import numpy as np

from trackmean.picture.holdings import Holdings
from trackmean.picture.labels import Advice, Label, Labels, Stretch
from trackmean.picture.steps import Judged

_SETTLING = 5.0
"""For how many of an object's updates an open window must differ, before its id is taken."""


def _stretches(held: Holdings, own: Sequence[int], step: float) -> list[Stretch]:
    rows = held.tables.sources
    nodes, born, last = rows["node"], rows["born"], rows["last"]
    return [(held.nodes[nodes[i]], held.tracks[i], born[i] - step, last[i] + step) for i in own]


def _give(held: Holdings, number: int, name: int) -> None:
    objects = held.tables.objects
    objects["id"][number], objects["changed"][number], objects["other_id"][number] = name, True, 0


def _withdraw_doubles(held: Holdings, shown: np.ndarray) -> None:
    """An object that is not shown gives up its id to one that is."""
    ids = held.tables.objects["id"]
    ids[~shown & np.isin(ids, ids[shown])] = 0


def follow_windows(held: Holdings, judged: Judged, advice: Advice, step: float) -> None:
    """Where hindsight has joined or parted objects otherwise, and keeps to it, its ids stand."""
    objects, sources = held.tables.objects, held.tables.sources
    labels = Labels(label for label in advice.labels if label[4] >= advice.through - step / 2)
    members = held.members(judged.live & (sources["joined"] <= advice.through))
    ids, nodes, wanted = objects["id"].tolist(), sources["node"].tolist(), {}
    for number in np.flatnonzero(judged.shown & (objects["id"] > 0)).tolist():
        said = [
            name
            for i in members[number]
            if (name := labels.of(held.nodes[nodes[i]], held.tracks[i], -np.inf, np.inf))
        ]
        if not said or 2 * said.count(ids[number]) >= len(said):
            continue
        row, name = objects[number], max(said, key=said.count)
        if row["other_id"] != name:
            row["other_id"], row["other_since"] = name, advice.through
        wanted[number] = name
    objects["other_id"][~np.isin(np.arange(len(objects)), list(wanted))] = 0
    waited = advice.through - objects["other_since"] >= _SETTLING * objects["beat"]
    due = {name: number for number, name in wanted.items() if advice.final or waited[number]}
    # An id can only be taken from an object that takes another.
    holders = {ids[number]: number for number in np.flatnonzero(judged.shown).tolist()}
    while blocked := [n for n in due if n in holders and holders[n] not in due.values()]:
        due = {name: number for name, number in due.items() if name not in blocked}
    for name, number in due.items():
        _give(held, number, name)
    _withdraw_doubles(held, judged.shown)


def lacks_ids(held: Holdings, judged: Judged) -> bool:
    return bool((judged.shown & (held.tables.objects["id"] == 0)).any())


def name_new(
    held: Holdings, judged: Judged, known: Sequence[Label], step: float, next_id: int
) -> int:
    """Give an id to each object that is shown for the first time. Returns the next unused one."""
    objects, sources = held.tables.objects, held.tables.sources
    labels, members = Labels(known), held.members(judged.live)
    taken = set(objects["id"][judged.shown].tolist())
    new = np.flatnonzero(judged.shown & (objects["id"] == 0))
    for number in new[np.lexsort((objects["means"][new, -1, 0], objects["born"][new]))].tolist():
        own = members[number]
        returned = (held.away.get(str(name), 0) for name in sources["names"][own, 0].tolist())
        name = labels.best(_stretches(held, own, step), taken)
        name = name or next((each for each in returned if each and each not in taken), 0)
        if not name:
            name, next_id = next_id, next_id + 1
        taken.add(name)
        _give(held, number, name)
    _withdraw_doubles(held, judged.shown)
    return next_id
