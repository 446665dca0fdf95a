"""What is learned of the nodes, as JSON by node name: for the store, and for people."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from trackmean.fusion.robust.existence import confirming_time
from trackmean.fusion.robust.knowledge import NEAREST_BIN, PER_PAIR, SHIFT, Knowledge
from trackmean.fusion.robust.solve import Details
from trackmean.reports.states import Floats, States

Records = Mapping[str, Mapping[str, Any]]

_FORMAT = 1
_PER_NODE = ("origins", "pivots", "hulls", "offsets", "steadiness", "lives")
_MOST_ABSENT = 16
# In states: what it takes to tell a node's error at a range.
_TELLING = 5.0


class Layout(NamedTuple):
    """What the axes of a node's errors mean, which may change from window to window."""

    located: int
    axes: int

    @classmethod
    def of(cls, parts: Sequence[States], boxes: bool) -> "Layout":
        located = max(2, *(part.dimension or 0 for part in parts))
        moving = not boxes and any(len(part) and part.velocities is not None for part in parts)
        return cls(located, located * (1 + moving))


def usable(records: Records | None) -> Records:
    return {name: own for name, own in (records or {}).items() if own.get("format") == _FORMAT}


def absent_partners(records: Records, present: Sequence[str]) -> list[str]:
    """Nodes that miss a window stay in its sums, or what ties them to the others would be lost."""
    here = set(present)
    return sorted(name for name in records if name not in here)[:_MOST_ABSENT]


def registrations(records: Records) -> dict[tuple[str, str], float]:
    """For each pair of nodes, how well their offset is known: its precision, in penalties."""
    return {
        (name, other): pair["normals"][SHIFT][SHIFT] * own["penalty"] ** 2
        for name, own in records.items()
        for other, pair in own["pairs"].items()
        if "normals" in pair
    }


def _fill(target: Floats, stored: Any) -> None:
    """As far as both go. None leaves the target's own value."""
    values = np.array(stored, np.float64)
    shared = tuple(slice(min(sizes)) for sizes in zip(target.shape, values.shape, strict=True))
    np.copyto(target[shared], values[shared], where=~np.isnan(values[shared]))


def knowledge_from(
    records: Records, names: Sequence[str], parts: Sequence[States], layout: Layout
) -> Knowledge:
    known, number = (
        Knowledge.none(len(names), layout.axes, layout.located),
        {n: i for i, n in enumerate(names)},
    )
    for node, name in enumerate(names):
        if (own := records.get(name)) is None:
            continue
        for field in _PER_NODE:
            _fill(getattr(known, field)[node], own[field])
        # Errors are factors on declared covariances, or else variances themselves.
        given = parts[node].covariances
        declared = given is not None and not np.isnan(given).all()
        if not len(parts[node]) or declared == own["declared"]:
            _fill(known.errors[node, ..., : layout.located], own["errors"])
        _fill(known.errors[node, ..., layout.located :], own["velocity_errors"])
        for other, pair in own["pairs"].items():
            if other not in number or other not in records:
                continue
            known.sightings[node, number[other]] = pair["sightings"]
            if "normals" in pair:
                first, second = sorted((node, number[other]))
                _fill(known.normals[first, second], pair["normals"])
                _fill(
                    known.gradients[first, second],
                    np.multiply(pair["gradients"], 1 if first == node else -1),
                )
    return known


def _plain(values: Floats) -> Any:
    finite = np.isfinite(values)
    return (values if finite.all() else np.where(finite, values, None)).tolist()  # type: ignore[call-overload]


def records_of(
    details: Details, names: Sequence[str], before: Records, shared: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """`shared` goes into every node's record."""
    known, sensors, records = details.known, details.sensors, {}
    located = sensors.readings.located
    for node, name in enumerate(names):
        pairs: dict[str, dict[str, Any]] = {}
        for other in np.flatnonzero(
            known.sightings[node, :, 0] + known.normals[node, :, 2, 2]
        ).tolist():
            fields = PER_PAIR if known.normals[node, other].any() else PER_PAIR[:1]
            pairs[names[other]] = {
                field: _plain(getattr(known, field)[node, other]) for field in fields
            }
        silent = not sensors.sizes[node] and name in before
        records[name] = {field: _plain(getattr(known, field)[node]) for field in _PER_NODE} | {
            "format": _FORMAT,
            "declared": before[name]["declared"]
            if silent
            else bool(sensors.readings.declared[node]),
            "errors": _plain(known.errors[node, ..., :located]),
            "velocity_errors": _plain(known.errors[node, ..., located:]),
            "pairs": pairs,
            **shared,
        }
    return records


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def summaries_of(details: Details, names: Sequence[str], step: float) -> dict[str, dict[str, Any]]:
    """In seconds and the scene's unit of length. What is not known yet is None."""
    known, sensors, summaries = details.known, details.sensors, {}
    readings, sightings = sensors.readings, known.sightings.sum(axis=0).tolist()
    counts, deviations = known.errors[:, 0, :, 0].tolist(), np.sqrt(sensors.tables[..., :2])
    for node, name in enumerate(names):
        if not sensors.sizes[node]:
            continue
        (false, false_time), (real, _) = known.lives[node].tolist()
        delay = sensors.given.acquisition * float(readings.intervals[node])
        chances, seen = sightings[node]
        scale = math.sqrt(readings.shapes[readings.sample(node), :2].mean())
        summaries[name] = {
            "objects": _rounded(real),
            "detection": _rounded(seen / chances) if chances >= 1 else None,
            "false_tracks": round(false / (false + real), 3) if false + real >= 1 else None,
            "false_track_duration": _rounded(false_time / false * step) if false >= 1 else None,
            "confirm": _rounded(confirming_time(delay, known.lives[node]) * step),
            "interval": _rounded(readings.intervals[node] * step),
            "noise": [
                {"range": NEAREST_BIN * 2**i, "along": _rounded(along), "across": _rounded(across)}
                for i, (along, across) in enumerate((deviations[node] * scale).tolist())
                if counts[node][i] >= _TELLING
            ],
        }
    return summaries
