"""The objects' ids: the windows' where they have one, and otherwise new ones."""

from collections.abc import Sequence

import numpy as np

from trackmean.fusion.core.compiled import Flags
from trackmean.picture.holdings import PARAMETERS, Holdings
from trackmean.picture.labels import Advice, Label, Labels
from trackmean.picture.steps import Judged


def _give(held: Holdings, number: int, name: int) -> None:
    objects = held.tables.objects
    objects["id"][number], objects["changed"][number], objects["other_id"][number] = name, True, 0


def _withdraw_doubles(held: Holdings, shown: Flags) -> None:
    """An object that is not shown gives up its id to one that is."""
    ids = held.tables.objects["id"]
    ids[~shown & np.isin(ids, ids[shown])] = 0


def _disputed(held: Holdings, judged: Judged, advice: Advice, step: float) -> dict[int, int]:
    """The objects that the window calls by another id, and that id."""
    objects, sources = held.tables.objects, held.tables.sources
    current = (
        label for label in advice.labels if not label[1] or label[4] >= advice.through - step / 2
    )
    labels, ids, found = Labels(current, step), objects["id"].tolist(), {}
    settled = (judged.live | (sources["names"][:, 0] != 0)) & (sources["joined"] <= advice.through)
    for number, marks in held.marks(settled & judged.shown[sources["object"]]).items():
        votes = labels.votes(marks)
        if ids[number] and 2 * votes[ids[number]] < votes.total():
            found[number] = votes.most_common(1)[0][0]
    return found


def follow_windows(held: Holdings, judged: Judged, advice: Advice, step: float) -> bool:
    """Where hindsight keeps to other ids, they stand. Returns whether any has changed."""
    given, objects, through = PARAMETERS, held.tables.objects, advice.through
    if through == held.advised or not len(objects):
        return False
    held.advised, disputed = through, _disputed(held, judged, advice, step)
    wanted, ids = np.zeros(len(objects), np.int64), objects["id"]
    wanted[list(disputed)] = list(disputed.values())
    objects["other_since"][wanted != objects["other_id"]], objects["other_id"] = through, wanted
    # To go back to an id that has ended mends a break. Any other change would make one.
    ended = {label[0] for label in held.past}.union(ids.tolist()) - set(ids[judged.shown].tolist())
    mends = (wanted < ids) & np.isin(wanted, list(ended))
    patience = np.where(mends, given.mending, given.settling) * objects["beat"]
    waited = through - objects["other_since"] >= patience
    due = {name: number for number, name in disputed.items() if waited[number]}
    # An id can only be taken from an object that takes another.
    holders = {int(ids[number]): number for number in np.flatnonzero(judged.shown).tolist()}
    while blocked := [n for n in due if n in holders and holders[n] not in due.values()]:
        due = {name: number for name, number in due.items() if name not in blocked}
    for name, number in due.items():
        _give(held, number, name)
    _withdraw_doubles(held, judged.shown)
    return bool(due)


def lacks_ids(held: Holdings, judged: Judged) -> bool:
    return bool((judged.shown & (held.tables.objects["id"] == 0)).any())


def name_new(
    held: Holdings,
    judged: Judged,
    known: tuple[Sequence[Label], Sequence[Label]],
    step: float,
    next_id: int,
) -> int:
    """Give an id to each object that is shown for the first time. Returns the next unused one.

    `known` are the labels that the picture last stored, and the latest window's.
    """
    objects, sources = held.tables.objects, held.tables.sources
    former, advised = known
    books = [Labels(labels, step) for labels in (former, held.past, advised)]
    taken, is_new = set(objects["id"][judged.shown].tolist()), judged.shown & (objects["id"] == 0)
    new, marks = np.flatnonzero(is_new), held.marks(judged.live & is_new[sources["object"]])
    for number in new[np.lexsort((objects["means"][new, -1, 0], objects["born"][new]))].tolist():
        name = next(filter(None, (book.best(marks[number], taken) for book in books)), 0)
        if not name:
            name, next_id = next_id, next_id + 1
        taken.add(name)
        _give(held, number, name)
    _withdraw_doubles(held, judged.shown)
    return next_id
