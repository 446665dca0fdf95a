"""Each node's states from a table or from GeoJSON, read whole."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from trackmean.errors import InputError
from trackmean.formats.geojson_tracks import features_in, line_states, point_rows
from trackmean.formats.tables.content import Content
from trackmean.formats.tables.kinds import Kind
from trackmean.formats.tables.opening import table_in, table_of
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.tables.reading import Reading
from trackmean.formats.tables.surroundings import Surroundings
from trackmean.reports.report import check_name, check_state_count
from trackmean.reports.states import States
from trackmean.settings import Frame

if TYPE_CHECKING:
    from trackmean.formats.tables.table import Table


@dataclass(frozen=True)
class Recorded:
    nodes: dict[str, States]
    """Not yet checked."""
    frame: Frame
    reading: Reading | None = None
    notices: tuple[str, ...] = ()
    """About how it was read, not about its tracks."""
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Of the rows that have no position."""
    lags: bool = False
    """Its positions may be older than their rows."""
    header_lines: int = 0


def _whole(table: "Table", is_body: bool) -> Recorded:
    from trackmean.formats.tables.chunks import rejoined

    chunks, count = [], 0
    for chunk in table.chunks():
        chunks.append(chunk)
        if is_body:
            check_state_count(count := count + sum(map(len, chunk.values())))
    about = table.understood, table.notices, table.spans, table.lags, table.header_lines
    return Recorded(rejoined(chunks), table.frame, *about)


def read_recorded(
    content: Content, kind: Kind, options: TableOptions, surroundings: Surroundings
) -> Recorded:
    if kind != "geojson":
        return _whole(table_in(content, kind, options, surroundings), content.is_body)
    features = features_in(content.whole())
    if (rows := point_rows(features)) is not None:
        return _whole(table_of(rows, "feature", options, surroundings), content.is_body)
    if surroundings.node is None:
        raise InputError("is missing; add `?node=NAME`", field="node")
    states = line_states(features)
    if content.is_body:
        check_state_count(len(states))
    return Recorded({check_name(surroundings.node, "node"): states}, "wgs84")
