"""Scene files, and files of tracks to score."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import orjson

from trackmean.errors import InputError, about_node
from trackmean.estimation.recording import timelines_of
from trackmean.formats.files import contents_of
from trackmean.formats.json_input import parse, parse_object
from trackmean.formats.report_json import report_from, states_from
from trackmean.formats.schemas import ReportDocument, SceneDocument, TracksDocument
from trackmean.reports.admission import admit
from trackmean.reports.checks import check_values
from trackmean.reports.pose import in_scene_frame
from trackmean.reports.report import Report, check_node_count, check_spans
from trackmean.reports.states import States
from trackmean.settings import NodeSettings, Settings
from trackmean.track import Track


@dataclass(frozen=True)
class SceneFile:
    reports: list[Report]
    nodes: dict[str, NodeSettings] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)
    """As given, so that flags can still override them."""
    raw_truth: object = None
    notices: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()
    """How each table was understood, as text for a terminal."""

    @property
    def truth(self) -> list[Track] | None:
        if self.raw_truth is None:
            return None
        with about_node("truth"):
            return parse_tracks(orjson.dumps({"tracks": self.raw_truth}))

    def states_by_node(self, settings: Settings) -> dict[str, States]:
        """What stands of each node's reports, in the scene's frame."""
        timelines = timelines_of(admit(self.reports, self.nodes, settings)[0])
        poses = {name: node.pose for name, node in self.nodes.items()}
        return {
            name: in_scene_frame(own, poses.get(name), settings).states
            for name, own in timelines.items()
        }

    def tracks_by_node(self, settings: Settings | None = None) -> dict[str, list[Track]]:
        """As `states_by_node`, by default under the file's own settings."""
        states = self.states_by_node(settings or Settings.parse(self.settings))
        return {node: own.as_tracks() for node, own in states.items()}


def parse_scene(data: bytes, most_nodes: int | None = None) -> SceneFile:
    document = parse(SceneDocument, data)
    count = len({report.node for report in document.reports})
    check_node_count(count, most_nodes, "fuse fewer, or use `trackmean fuse`")
    nodes = NodeSettings.parse_each(document.nodes or {})
    reports = [report_from(report) for report in document.reports]
    check_spans(reports)
    return SceneFile(reports, nodes, document.settings or {}, document.truth)


def parse_tracks(data: bytes) -> list[Track]:
    states = states_from(parse(TracksDocument, data).tracks)
    check_values(states)
    return states.as_tracks()


def refuse_result(data: bytes) -> None:
    """For JSON that could not be read as input."""
    fields: set[str] = set()
    with suppress(InputError):
        fields = set(parse_object(data))
    if {"cost", "tracks"} <= fields:
        raise InputError("this is a fused result, where a scene or report belongs") from None


def parse_scene_or_report(data: bytes) -> SceneFile:
    try:
        return parse_scene(data)
    except InputError as error:
        refuse_result(data)
        if error.field not in ReportDocument.model_fields or "reports" in parse_object(data):
            raise
    return SceneFile([report_from(parse(ReportDocument, data))])


def read_scene_file(path: Path | str) -> SceneFile:
    with contents_of(Path(path)) as data:
        return parse_scene_or_report(data)


def read_tracks_file(path: Path | str) -> list[Track]:
    with contents_of(Path(path)) as data:
        return parse_tracks(data)
