"""The files and flags that `fuse` and `view` share."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from trackmean.cli.output import tell
from trackmean.cli.setting_flags import given
from trackmean.formats.tables.options import TableOptions
from trackmean.settings import Named, Settings

if TYPE_CHECKING:
    from trackmean.formats.scene_file import SceneFile

PANELS: dict[str, type[Named]] = {"Settings": Settings, "Tables": TableOptions}


def split_flags(flags: Mapping[str, object]) -> tuple[TableOptions, dict[str, object]]:
    """How to read tables, and the settings that were given."""
    chosen, names = given(flags), {each.name for each in fields(TableOptions)}
    options = TableOptions.parse({name: chosen.pop(name) for name in names & chosen.keys()})
    return options, chosen


def read_scene(
    files: Sequence[Path], format: str | None, flags: Mapping[str, object]
) -> tuple["SceneFile", Settings]:
    """Whole, in memory."""
    from trackmean.formats.inputs import read_inputs

    options, chosen = split_flags(flags)
    scene = read_inputs(files, format, options, chosen.get("frame"))
    tell_readings(scene)
    return scene, settings_of(scene, chosen)


def tell_readings(scene: "SceneFile") -> None:
    for reading in scene.readings:
        tell(reading)


def settings_of(scene: "SceneFile", chosen: Mapping[str, object]) -> Settings:
    """Flags override the files' settings."""
    return Settings.parse({**scene.settings, **chosen})
