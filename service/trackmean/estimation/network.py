"""What `robust` needs beyond the other methods: declarations, and scans for the holes it fills."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trackmean.estimation.subjects import Subjects
from trackmean.fusion.core.trajectories import offsets_of
from trackmean.fusion.robust.network import Network
from trackmean.fusion.robust.parameters import MOST_SCANS_PER_UPDATE, Parameters
from trackmean.fusion.robust.regions import Coverage, Polygon, Region, Sector
from trackmean.reports.states import Floats, Ints, States
from trackmean.reports.views import NodeView
from trackmean.settings import NodeSettings, Settings

PARAMETERS = Parameters()


def with_empty_scans(scans: Ints, ranks: Ints, parts: Sequence[States]) -> tuple[Ints, Ints]:
    """Put back the scans without states, but no more in a row than shows a hole to be too long."""
    steps, fixes = np.diff(scans, append=scans[-1] + 1), [part.fixes for part in parts]
    if steps.max() == 1:
        return scans, ranks
    beats = [own.sum() / len(own) for own in fixes if own is not None and len(own)]
    beat = min(math.ceil(max(beats, default=1)), MOST_SCANS_PER_UPDATE)
    runs = np.minimum(steps, PARAMETERS.longest_hole * beat + 2)
    starts = offsets_of(runs)
    return np.arange(starts[-1]) + (scans - starts[:-1]).repeat(runs), starts[ranks]


def region_of(coverage: Mapping[str, Any]) -> Region:
    if "polygon" in coverage:
        return Polygon(np.array(coverage["polygon"]))
    return Sector(**coverage)


def _coverage(view: NodeView, node: NodeSettings, scans: Ints) -> Coverage:
    spans = [
        (int(scans.searchsorted(first)), int(scans.searchsorted(last, "right")), region_of(seen))
        for first, last, seen in view.coverages
    ]
    return Coverage(region_of(node.coverage) if node.coverage else None, spans)


def _site(node: NodeSettings) -> list[float]:
    if node.pose:
        return list(node.pose["origin"][:2])
    return list((node.coverage or {}).get("center", (np.nan, np.nan)))


def _per_state(parts: Sequence[States], name: str, otherwise: Sequence[float]) -> Floats | None:
    """One array from the parts' own, if any has one."""
    given = [getattr(part, name) for part in parts]
    if all(own is None for own in given):
        return None
    pairs = zip(parts, given, strict=True)
    return np.concatenate(
        [np.tile(otherwise, (len(part), 1)) if own is None else own for part, own in pairs]
    )


def network_of(
    views: Sequence[NodeView],
    nodes: Sequence[NodeSettings],
    subjects: Subjects,
    pasts: Floats,
    scans: Ints,
    settings: Settings,
    own_from: int | None,
) -> Network:
    """The views are of one dimension, with NaN for unknown heights."""
    parts = [view.states for view in views if len(view.states)]
    width = parts[0].positions.shape[1]
    velocities = _per_state(parts, "velocities", [np.nan] * width)
    return Network(
        penalty=settings.effective_penalty,
        confirm=None if settings.confirm is None else settings.confirm / settings.step,
        new_share=1.0 if own_from is None else float(np.mean(scans >= own_from)),
        weights=np.array([node.weight for node in nodes]),
        coverages=[_coverage(view, node, scans) for view, node in zip(views, nodes, strict=True)],
        detections=np.array(
            [np.nan if node.detection is None else node.detection for node in nodes]
        ),
        sites=np.array([_site(node) for node in nodes], np.float64),
        classes=subjects.classes,
        subjects=subjects.numbers,
        pasts=pasts,
        schemes=subjects.schemes,
        unknown=np.concatenate([np.isnan(part.positions) for part in parts]),
        velocities=None if velocities is None else velocities * settings.step,
        fixes=_per_state(parts, "fixes", (0.0, 1.0)),
    )
