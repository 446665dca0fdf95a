"""The files given to `trackmean fuse`, read as one scene."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from trackmean.errors import InputError, TrackmeanError
from trackmean.formats import mot
from trackmean.formats.files import content_of, contents_of
from trackmean.formats.recorded import read_recorded
from trackmean.formats.report_lines import parse_report_lines
from trackmean.formats.scene_file import SceneFile, parse_scene_or_report, refuse_result
from trackmean.formats.tables.content import Content
from trackmean.formats.tables.kinds import TABLES, Kind, kind_of
from trackmean.formats.tables.opening import table_in
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.tables.surroundings import Surroundings
from trackmean.reports.report import check_spans, make_report

if TYPE_CHECKING:
    from trackmean.formats.tables.table import Table


def node_names(paths: Sequence[Path]) -> list[str]:
    """A file's name without its endings, unless two would then be one node."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise TrackmeanError("a file is named twice; to count a node more, give it a weight")
    stems = [Path(path.name.removesuffix(".gz").replace(".csv.zip", ".zip")).stem for path in paths]
    names = stems if len(set(stems)) == len(stems) else [str(path) for path in paths]
    return [name.replace("\u00a0", " ").replace("\u202f", " ") for name in names]


def _kind(path: Path, content: Content) -> Kind:
    kind = kind_of(content)
    return "json" if kind == "delimited" and ".json" in path.suffixes[-2:] else kind


def holds_rows(path: Path) -> bool:
    """Whether `open_table` would give a table."""
    with content_of(path) as content:
        return _kind(path, content) in TABLES


def _surroundings(path: Path, node: str, frame: object) -> Surroundings:
    return Surroundings(node=node, frame=lambda: frame, file=str(path))


@contextmanager
def open_table(
    path: Path, node: str, options: TableOptions, frame: object
) -> Iterator["Table | None"]:
    """None for what is no table of rows. Errors raised inside name the file."""
    with content_of(path) as content:
        kind, surroundings = _kind(path, content), _surroundings(path, node, frame)
        yield table_in(content, kind, options, surroundings) if kind in TABLES else None


def with_shared_midnight(
    paths: Sequence[Path], options: TableOptions, frame: object
) -> TableOptions:
    """Of tables that have only times of day, one that starts after midnight is of the next day."""
    tables = [path for path in paths if holds_rows(path)] if len(paths) > 1 else []
    if len(tables) < 2 or options.day_start:
        return options
    from trackmean.formats.tables.midnight import shared_start

    clocks = []
    for path in tables:
        with open_table(path, "any", options, frame) as table:
            clocks += [table.midnight] if table and table.midnight else []
    return replace(options, day_start=shared_start(clocks))


def _read_mot(path: Path, node: str) -> SceneFile:
    with contents_of(path) as data:
        states, warnings = mot.parse_mot(data)
        report = make_report(node, states)
    # A tracker runs on the whole video, so a frame without rows is one in which it saw nothing.
    whole = replace(report, start=-math.inf, end=math.inf, warnings=(*warnings, *report.warnings))
    return SceneFile([whole], settings=mot.SETTINGS)


def _read(path: Path, node: str, options: TableOptions, frame: object) -> SceneFile:
    with content_of(path) as content:
        if (kind := _kind(path, content)) == "json":
            return parse_scene_or_report(content.whole())
        if kind == "report lines":
            data = content.whole()
            try:
                return SceneFile(parse_report_lines(data))
            except InputError:
                refuse_result(data)
                raise
        read = read_recorded(content, kind, options, _surroundings(path, node, frame))
        reports = [
            make_report(name, states, from_table=True) for name, states in read.nodes.items()
        ]
    return SceneFile(
        reports,
        settings={"frame": read.frame},
        notices=tuple(f"{path}: {notice}" for notice in read.notices),
        readings=(read.reading.text(str(path)),) if read.reading else (),
    )


def read_file(
    path: Path, node: str, format: str | None, options: TableOptions, frame: object
) -> SceneFile:
    return _read_mot(path, node) if format == "mot" else _read(path, node, options, frame)


def read_inputs(
    paths: Sequence[Path], format: str | None, options: TableOptions, frame: object
) -> SceneFile:
    """Later files' settings override earlier ones'. `frame` is the one asked for, if any."""
    names = zip(paths, node_names(paths), strict=True)
    options = options if format == "mot" else with_shared_midnight(paths, options, frame)
    return joined([read_file(path, node, format, options, frame) for path, node in names], frame)


def joined(files: Sequence[SceneFile], frame: object) -> SceneFile:
    frames = {str(file.settings["frame"]) for file in files if "frame" in file.settings}
    if len(frames) > 1 and frame is None:
        raise TrackmeanError("some files have x and y, others lat and lon; give all the same")
    reports = [report for file in files for report in file.reports]
    check_spans(reports)
    return SceneFile(
        reports,
        {name: node for file in files for name, node in file.nodes.items()},
        {name: value for file in files for name, value in file.settings.items()},
        notices=tuple(notice for file in files for notice in file.notices),
        readings=tuple(reading for file in files for reading in file.readings),
    )
