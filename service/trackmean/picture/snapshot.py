"""The picture as it is shown: all that it takes to carry each object to any time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from trackmean.fusion.core.compiled import Flags
from trackmean.fusion.live.estimates import (
    as_reported,
    blended_extras,
    honest_spreads,
    unsure_after,
)
from trackmean.fusion.live.tables import RATE, SINCE, VALUE, VARIANCE, Rows
from trackmean.picture.ground import Ground
from trackmean.picture.holdings import PARAMETERS, Holdings
from trackmean.picture.situation import Situation, ground_of
from trackmean.picture.steps import Judged
from trackmean.picture.texts import signatures_of, texts_of
from trackmean.reports.states import UNKNOWN_VARIANCE, Floats, Ints, States

SHOWN = np.dtype(
    [
        ("id", "<i8"),
        ("changed_in", "<i8"),
        ("signature", "<i8"),
        ("time", "<f8"),
        ("unit", "<f8"),
        ("beat", "<f8"),
        ("push", "<f8"),
        ("mean", "<f8", (4,)),
        ("spread", "<f8", (4, 4)),
    ]
)


@dataclass(frozen=True)
class Snapshot:
    sequence: int = 0
    time: float | None = None
    dimension: int = 2
    ground: Ground = field(default_factory=Ground)
    rows: Rows = field(default_factory=lambda: np.zeros(0, SHOWN))
    """In the order of their ids."""
    extras: Floats = field(default_factory=lambda: np.zeros((0, 0, 4)))
    texts: Sequence[bytes] = ()
    """Each object's `identity`, `attributes` and `sources`, as members of a JSON object."""
    warnings: Sequence[str] = ()
    cause: str = ""
    """A digest of all that it follows from, besides the reports."""

    def changes_since(self, earlier: "Snapshot") -> tuple[Ints, Ints]:
        """The rows that are new or updated, and the ids that have ended."""
        old = earlier.rows["id"]
        changed = np.flatnonzero(
            (self.rows["changed_in"] > earlier.sequence) | ~np.isin(self.rows["id"], old)
        )
        return changed, old[~np.isin(old, self.rows["id"])]

    def states_at(self, time: float, chosen: Ints) -> States:
        """Of these rows, in the scene's frame."""
        rows, extras, axes = self.rows[chosen], self.extras[chosen], min(self.dimension, 2)
        mean, spread, ahead = rows["mean"], rows["spread"], time - rows["time"]
        gap, rates = ahead[:, None, None], np.nan_to_num(extras[..., RATE])
        level = spread[:, :2, :2] + gap * (spread[:, :2, 2:] + spread[:, 2:, :2])
        level += gap**2 * spread[:, 2:, 2:]
        level += rows["push"][:, None, None] * np.abs(gap) ** 3 / 3 * np.eye(2)
        variances = np.abs(level[:, [0, 1], [0, 1]]) + (1e-6 * rows["unit"][:, None]) ** 2
        most = (1 - 1e-5) * np.sqrt(variances.prod(axis=1))
        level[:, 0, 1] = level[:, 1, 0] = level[:, 0, 1].clip(-most, most)
        level[:, [0, 1], [0, 1]] = variances
        covariances = np.zeros((len(rows), self.dimension, self.dimension))
        covariances[:, :axes, :axes] = level[:, :axes, :axes]
        since, others = time - extras[..., SINCE], np.arange(2, self.dimension)
        unsure = unsure_after(extras[..., VARIANCE], since, rows["beat"])
        covariances[:, others, others] = np.nan_to_num(unsure, nan=UNKNOWN_VARIANCE)
        places = mean[:, :axes] + ahead[:, None] * mean[:, 2 : 2 + axes]
        states = States(
            (),
            np.arange(len(rows)),
            rows["time"],
            np.hstack((places, extras[..., VALUE] + since * rates)),
            covariances,
            np.hstack((mean[:, 2 : 2 + axes], np.where(np.isnan(since), np.nan, rates))),
        )
        return self.ground.in_scene(states)


def _texts(
    held: Holdings, live: Flags, chosen: Ints, rows: Rows, before: Snapshot
) -> tuple[list[bytes], Flags]:
    """Of the chosen objects, and which of them are not as they were."""
    _, own, theirs = np.intersect1d(rows["id"], before.rows["id"], True, return_indices=True)
    same = rows["signature"][own] == before.rows["signature"][theirs]
    texts, is_new = np.empty(len(rows), object), np.ones(len(rows), np.bool_)
    texts[own[same]], is_new[own[same]] = np.array(before.texts, object)[theirs[same]], False
    texts[is_new] = np.array(texts_of(held, chosen[is_new], live), object)
    return texts.tolist(), is_new


def show(held: Holdings, scene: Situation, judged: Judged, before: Snapshot) -> Snapshot:
    """The next snapshot. Every object that is to be shown must have its id."""
    tables, objects, live = held.tables, held.tables.objects, judged.live
    chosen = np.flatnonzero(judged.shown)
    chosen = chosen[objects["id"][chosen].argsort()]
    rows = np.zeros(len(chosen), SHOWN)
    for name in "id", "time", "unit", "beat", "push":
        rows[name] = objects[name][chosen]
    rows["signature"] = signatures_of(held, live)[chosen]
    rows["mean"] = as_reported(tables, live)[chosen]
    rows["spread"] = honest_spreads(PARAMETERS, tables, live)[chosen]
    extras = blended_extras(tables, live)[chosen].reshape(len(rows), max(scene.dimension - 2, 0), 4)
    texts, changed = _texts(held, live, chosen, rows, before)

    changed |= objects["changed"][chosen]
    objects["changed_in"][chosen[changed]] = before.sequence + 1
    rows["changed_in"] = objects["changed_in"][chosen]
    objects["changed"], objects["shown"] = False, judged.shown
    facts = scene.time, len(rows), judged.warnings
    differs = changed.any() or facts != (before.time, len(before.rows), list(before.warnings))
    sequence, ground = before.sequence + bool(differs), ground_of(held, scene.settings)
    return Snapshot(
        sequence, scene.time, scene.dimension, ground, rows, extras, texts, judged.warnings
    )
