"""The files given to `trackmean fuse`, read as one scene."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from trackmean.errors import TrackmeanError
from trackmean.formats import mot
from trackmean.formats.csv_input import parse_csv
from trackmean.formats.encoding import as_utf8
from trackmean.formats.scene_file import SceneFile, contents_of, parse_scene_or_report
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.tables.table import Table
from trackmean.reports.report import check_spans, make_report


def _node_names(paths: Sequence[Path]) -> list[str]:
    """A file's name without its endings, unless two would then be one node."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise TrackmeanError("a file is named twice; to count a node more, give it a weight")
    stems = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    return stems if len(set(stems)) == len(stems) else [str(path) for path in paths]


def _read_mot(path: Path, node: str) -> SceneFile:
    with contents_of(path) as data:
        states, warnings = mot.parse_mot(data)
        report = make_report(node, states)
    # A tracker runs on the whole video, so a frame without rows is one in which it saw nothing.
    whole = replace(report, start=-math.inf, end=math.inf, warnings=(*warnings, *report.warnings))
    return SceneFile([whole], settings=mot.SETTINGS)


@contextmanager
def open_table(
    path: Path, node: str, options: TableOptions, frame: object
) -> Iterator[Table | None]:
    """None for what is no table of rows. Errors raised inside name the file."""
    with contents_of(path) as data:
        is_json = ".json" in path.suffixes or as_utf8(data).lstrip()[:1] in (b"{", b"[")
        yield None if is_json else Table(data, node, options, frame)


def _read(path: Path, node: str, options: TableOptions, frame: object) -> SceneFile:
    with contents_of(path) as data:
        if ".json" in path.suffixes or as_utf8(data).lstrip()[:1] in (b"{", b"["):
            return parse_scene_or_report(data)
        table = parse_csv(data, node, options, frame)
        reports = [
            make_report(name, states, from_table=True) for name, states in table.nodes.items()
        ]
    return SceneFile(
        reports,
        settings={"frame": table.frame},
        notices=tuple(f"{path}: {n}" for n in table.notices),
    )


def read_inputs(
    paths: Sequence[Path], format: str | None, options: TableOptions, frame: object
) -> SceneFile:
    """Later files' settings override earlier ones'. `frame` is the one asked for, if any."""
    files = [
        _read_mot(path, node) if format == "mot" else _read(path, node, options, frame)
        for path, node in zip(paths, _node_names(paths), strict=True)
    ]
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
    )
