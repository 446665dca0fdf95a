"""What the picture holds between reports: the kernels' tables, and the text beside them."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackmean.description import Description
from trackmean.fusion.core.compiled import Flags
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import MODELS, NODE, OBJECT, SOURCE, Tables
from trackmean.picture.labels import LEDGER, Label, Ledger, Mark

PARAMETERS = Parameters()


def no_tables() -> Tables:
    sources, objects, nodes = (np.zeros(0, kind) for kind in (SOURCE, OBJECT, NODE))
    return Tables(sources, np.zeros((0, 0, 4)), objects, nodes, np.full(MODELS, 1 / MODELS))


def with_room(rows: NDArray[Any], more: int) -> NDArray[Any]:
    """Rows that are never written take no memory."""
    grown = np.zeros((len(rows) + more, *rows.shape[1:]), rows.dtype)
    grown.reshape(-1).view(np.uint8)[: rows.nbytes] = rows.reshape(-1).view(np.uint8)
    return grown


def _kept(rows: NDArray[Any], flags: Flags) -> NDArray[Any]:
    # As bytes, since NumPy copies a structured row field by field.
    return np.asarray(rows.view(f"V{rows.itemsize}")[flags].view(rows.dtype))


@dataclass
class Holdings:
    tables: Tables = field(default_factory=no_tables)
    nodes: list[str] = field(default_factory=list)
    tracks: list[str] = field(default_factory=list)
    """Per source: its node's id for it."""
    descriptions: list[Description | None] = field(default_factory=list)
    """Per source."""
    coverages: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Of the nodes whose latest report gave one."""
    centre: list[float] | None = None
    past: list[Label] = field(default_factory=list)
    """Of sources that have gone, for windows that are still to be fused, and for a return."""
    basis: list[Any] = field(default_factory=list)
    """What it all depends on besides the reports."""
    corrections: dict[str, list[float]] = field(default_factory=dict)
    """The offset that is taken off each node's states here."""
    penalty: float | None = None
    last_report: int = 0
    time: float = 0.0
    advised: float | None = None
    """How far the window reached whose ids were last compared."""

    def number_of(self, node: str, interval: float) -> int:
        """A new node gets a row, with this `interval` until it shows its own."""
        if node not in self.nodes:
            self.nodes.append(node)
            self.tables = self.tables._replace(nodes=with_room(self.tables.nodes, 1))
            row = self.tables.nodes[-1]
            row["weight"], row["interval"] = 1.0, interval
            row["reached"], row["hull"], row["spans"] = -np.inf, -np.inf, np.nan
            row["roughness"] = PARAMETERS.noise**2 / PARAMETERS.smoothing
            row["factors"], row["correlation"] = (PARAMETERS.smoothing, 1.0), (0.7, 1.0)
        return self.nodes.index(node)

    def keep_sources(self, kept: Flags) -> None:
        """Objects that are left without any go too."""
        tables = self.tables
        if not kept.all():
            self.tracks = list(compress(self.tracks, kept.tolist()))
            self.descriptions = list(compress(self.descriptions, kept.tolist()))
            tables = tables._replace(
                sources=_kept(tables.sources, kept), extras=tables.extras[kept]
            )
        owners = tables.sources["object"]
        alive = np.bincount(owners + 1, minlength=len(tables.objects) + 1)[1:] > 0
        if not alive.all():
            owners[:] = np.append(alive.cumsum() - 1, -1)[owners]
            tables = tables._replace(objects=_kept(tables.objects, alive))
        self.tables = tables

    def ledger(self) -> Ledger:
        sources, rows = self.tables.sources, np.empty(len(self.tracks), LEDGER)
        for name in "node", "born", "last":
            rows[name] = sources[name]
        rows["id"] = np.append(self.tables.objects["id"], 0)[sources["object"]]
        identities = [said and said.identity for said in self.descriptions]
        return Ledger(self.nodes, self.tracks, identities, rows)

    def marks(self, sources: Flags) -> dict[int, list[Mark]]:
        """Of these sources, by object."""
        owners, found = self.tables.sources["object"], defaultdict[int, list[Mark]](list)
        chosen = np.flatnonzero(sources & (owners >= 0))
        for owner, marks in zip(owners[chosen].tolist(), self.ledger().marks(chosen), strict=True):
            found[owner] += marks
        return found
