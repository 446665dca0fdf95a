"""Writing reports as they come, as a scene file or as a table."""

import csv
import gzip
import io
import json
import re
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, cast

from trackmean_client.answers import Document
from trackmean_client.pieces import encoded

_AXES = {"wgs84": ("longitude", "latitude", "height"), "cartesian": ("x", "y", "z")}
_VELOCITIES = {"wgs84": ("east", "north", "up"), "cartesian": ("x", "y", "z")}
# Also after what another locale's spreadsheet takes for the end of a cell.
_FORMULA = re.compile(r"""(^|[,;\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def write_output(path: Path, settings: Document, reports: Iterable[Document]) -> None:
    """A table if its name ends in .csv, and gzipped if in .gz. It appears only once it is whole."""
    write = _table if path.name.lower().removesuffix(".gz").endswith(".csv") else _scene
    if str(path) == "-":
        return write(sys.stdout.buffer, settings, reports)
    is_special = path.is_symlink() or (path.exists() and not path.is_file())
    part = path if is_special else path.with_name(f"{path.name}.part")
    try:
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(part.open("wb"))
            if path.suffix.lower() == ".gz":
                file = cast(IO[bytes], stack.enter_context(gzip.GzipFile("", "wb", 4, file, 0)))
            write(file, settings, reports)
        part.replace(path)
    finally:
        if not is_special:
            part.unlink(missing_ok=True)
    return None


def _scene(file: IO[bytes], settings: Document, reports: Iterable[Document]) -> None:
    file.write(b'{"settings":' + encoded(settings) + b',"reports":[')
    for place, report in enumerate(reports):
        file.write(b"," * bool(place) + b"\n" + encoded(report))
    file.write(b"\n]}\n")


def _as_text(cell: str) -> str:
    """So that no spreadsheet runs it. trackmean takes the apostrophe off again."""
    return _FORMULA.sub(r"\1'", cell)


def _table(file: IO[bytes], settings: Document, reports: Iterable[Document]) -> None:
    frame, text = settings["frame"], io.TextIOWrapper(file, "utf-8", newline="")
    speeds = (f"velocity_{axis}" for axis in _VELOCITIES[frame])
    table = csv.writer(text)
    table.writerow(["node", "track", "time", *_AXES[frame], *speeds, "identity", "attributes"])
    for report in reports:
        for track in report["tracks"]:
            names = _as_text(report["node"]), _as_text(track["id"])
            described = (track.get(name) for name in ("identity", "attributes"))
            said = [_as_text(json.dumps(each)) if each else "" for each in described]
            velocities = track.get("velocities") or [(None, None)] * len(track["times"])
            table.writerows(
                (*names, time, *(*position, None)[:3], *(*velocity, None)[:3], *said)
                for time, position, velocity in zip(
                    track["times"], track["positions"], velocities, strict=True
                )
            )
    text.detach()
