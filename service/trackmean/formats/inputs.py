"""The files given to `trackmean fuse`, read as one scene."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from trackmean.errors import TrackmeanError
from trackmean.formats import mot
from trackmean.formats.scene_file import SceneFile, contents_of, read_scene_file
from trackmean.scenes.report import make_report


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


def read_inputs(paths: Sequence[Path], format: str | None) -> SceneFile:
    """Later files' settings override earlier ones'."""
    files = [
        _read_mot(path, node) if format == "mot" else read_scene_file(path)
        for path, node in zip(paths, _node_names(paths), strict=True)
    ]
    return SceneFile(
        [report for file in files for report in file.reports],
        {name: node for file in files for name, node in file.nodes.items()},
        {name: value for file in files for name, value in file.settings.items()},
    )
