"""Reading a large table or MOTChallenge file onto disk, a chunk at a time."""

import math
import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from trackmean.formats import mot
from trackmean.formats.files import content_of
from trackmean.formats.inputs import open_table
from trackmean.formats.scene_file import SceneFile
from trackmean.formats.tables.options import TableOptions
from trackmean.piecewise.summary import CondensedWarnings
from trackmean.reports.admission import frame_of, in_frame
from trackmean.reports.ordering import concatenated
from trackmean.reports.report import Report, make_report
from trackmean.reports.states import States
from trackmean.settings import NodeSettings, Settings


@dataclass
class Spill:
    """One node's report from one file, with its states on disk."""

    node: str
    path: Path
    start: float = math.inf
    end: float = -math.inf
    size: int = 0
    dimension: int | None = None
    places: list[int] = field(default_factory=list)
    """Where in the file its chunks are."""
    warnings: CondensedWarnings = field(default_factory=CondensedWarnings)

    def chunks(self) -> Iterator[States]:
        with self.path.open("rb") as file:
            for place in self.places:
                file.seek(place)
                yield pickle.load(file)

    def whole(self) -> Report:
        report = make_report(self.node, concatenated(list(self.chunks())), from_table=True)
        warnings = (*self.told(), *report.warnings)
        return replace(report, start=self.start, end=self.end, warnings=warnings)

    def told(self) -> list[str]:
        return self.warnings.told("part of the file")


class LargeFile(NamedTuple):
    path: Path
    node: str
    format: str | None
    options: TableOptions
    frame: object
    declared: Mapping[str, NodeSettings]


def share_read(path: Path) -> float:
    """How far the `spill` to this path has come, in whichever process."""
    with suppress(OSError, ValueError):
        return float(path.with_suffix(".share").read_text())
    return 0.0


def spill(source: LargeFile, path: Path) -> tuple[SceneFile, list[Spill]]:
    """The scene has all that the file says, but no reports."""
    spills: dict[str, Spill] = {}

    def put(chunk: Mapping[str, States], settings: Settings, share: float) -> None:
        with path.open("ab") as file:
            for node, states in chunk.items():
                own = spills.setdefault(node, Spill(node, path))
                frame = frame_of(source.declared.get(node), settings)
                report = in_frame(make_report(node, states), frame)
                if len(states):
                    own.start, own.end = min(own.start, report.start), max(own.end, report.end)
                own.size += len(report.states)
                own.dimension = own.dimension or report.states.dimension
                own.warnings.add(report.warnings)
                own.places.append(file.tell())
                pickle.dump(report.states, file, pickle.HIGHEST_PROTOCOL)
        path.with_suffix(".share").write_text(str(share))

    if source.format == "mot":
        with content_of(source.path) as content:
            for states in (boxes := mot.Boxes(content)).chunks():
                put({source.node: states}, Settings(), boxes.progress)
        spills[source.node].warnings.add(boxes.warnings())
        scene = SceneFile([], settings=mot.SETTINGS)
    else:
        with open_table(source.path, source.node, source.options, source.frame) as table:
            assert table is not None
            settings = Settings.parse({"frame": source.frame or table.frame})
            for chunk in table.chunks():
                put(chunk, settings, table.progress)
        notices = tuple(f"{source.path}: {notice}" for notice in table.notices)
        scene = SceneFile([], {}, {"frame": table.frame}, None, notices, (table.reading,))
    for own in spills.values():
        if source.format == "mot" or own.start > own.end:
            own.start, own.end = -math.inf, math.inf
    return scene, list(spills.values())
