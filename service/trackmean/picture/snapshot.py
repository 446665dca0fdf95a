"""The picture as it is shown: all that it takes to carry each object to any time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trackmean import limits
from trackmean.estimation.descriptions import vote
from trackmean.fusion.live.estimates import (
    as_reported,
    blended_extras,
    honest_spreads,
    unsure_after,
)
from trackmean.fusion.live.tables import RATE, SINCE, VALUE, VARIANCE, Rows
from trackmean.picture import holdings
from trackmean.picture.ground import Ground
from trackmean.picture.holdings import Holdings
from trackmean.picture.situation import Situation, ground_of
from trackmean.picture.steps import Judged
from trackmean.reports.states import UNKNOWN_VARIANCE, Floats, Ints, States

SHOWN = np.dtype(
    [
        ("id", "<i8"),
        ("changed_in", "<i8"),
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
    texts: Sequence[Mapping[str, Any]] = ()
    """Each object's `identity`, `attributes` and `sources`."""
    warnings: Sequence[str] = ()
    cause: str = ""
    """A digest of all that it follows from, besides the reports."""

    def changes_since(self, earlier: "Snapshot") -> tuple[Ints, Ints]:
        """The rows that are new or updated, and the ids that have ended."""
        old = earlier.rows["id"]
        changed = np.flatnonzero(self.rows["changed_in"] > earlier.sequence)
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
            [str(number) for number in rows["id"].tolist()],
            np.arange(len(rows)),
            rows["time"],
            np.hstack((places, extras[..., VALUE] + since * rates)),
            covariances,
            np.hstack((mean[:, 2 : 2 + axes], np.where(np.isnan(since), np.nan, rates))),
        )
        return self.ground.in_scene(states)


def _text(held: Holdings, own: list[int], nodes: list[str], live: list[bool]) -> dict[str, Any]:
    said = [(nodes[i], each) for i in own if (each := held.descriptions[i])]
    identity, attributes = said[0][1] if said else ({}, {})
    if any(each != said[0][1] for _, each in said):
        identity = vote(((n, each.identity, 1) for n, each in said), limits.IDENTITIES_PER_TRACK)
        voices = ((n, each.attributes, 1) for n, each in said)
        attributes = vote(voices, limits.ATTRIBUTES_PER_TRACK)
    sources = [{"node": nodes[i], "id": held.tracks[i]} for i in own if live[i]]
    return {"identity": identity, "attributes": attributes, "sources": sources}


def show(held: Holdings, scene: Situation, judged: Judged, before: Snapshot) -> Snapshot:
    """The next snapshot. Every object that is to be shown must have its id."""
    objects, sequence = held.tables.objects, before.sequence + 1
    chosen = np.flatnonzero(judged.shown)
    chosen = chosen[objects["id"][chosen].argsort()]
    members, live = held.members(np.ones(len(held.tracks), np.bool_)), judged.live.tolist()
    nodes = [held.nodes[node] for node in held.tables.sources["node"].tolist()]
    texts = [_text(held, members[number], nodes, live) for number in chosen.tolist()]
    changed = objects["changed"] | ~objects["shown"]
    earlier = dict(zip(before.rows["id"].tolist(), before.texts, strict=True))
    changed[chosen] |= np.array(
        [
            earlier.get(name) != text
            for name, text in zip(objects["id"][chosen].tolist(), texts, strict=True)
        ],
        np.bool_,
    )
    objects["changed_in"][changed & judged.shown] = sequence
    objects["changed"], objects["shown"] = False, judged.shown

    rows = np.zeros(len(chosen), SHOWN)
    for name in "id", "changed_in", "time", "unit", "beat", "push":
        rows[name] = objects[name][chosen]
    rows["mean"] = as_reported(held.tables, judged.live)[chosen]
    rows["spread"] = honest_spreads(holdings.PARAMETERS, held.tables, judged.live)[chosen]
    same = not changed[chosen].any() and len(chosen) == len(before.rows)
    same = same and (scene.time, judged.warnings) == (before.time, list(before.warnings))
    return Snapshot(
        sequence - same,
        scene.time,
        scene.dimension,
        ground_of(held, scene.settings),
        rows,
        blended_extras(held.tables, judged.live)[chosen].reshape(
            len(chosen), max(scene.dimension - 2, 0), 4
        ),
        texts,
        judged.warnings,
    )
