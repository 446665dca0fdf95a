"""Reading stored reports."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from sqlalchemy import Connection, and_, bindparam, func, select

from trackmean.reports.report import Report
from trackmean.store.catalog import Scene
from trackmean.store.codec import decode_report
from trackmean.store.tables import reports


class Header(NamedTuple):
    id: int
    node: str
    start: float
    end: float
    issued: float
    arrived: float


_OVERLAPS = and_(
    reports.c.scene == bindparam("scene"),
    reports.c.end_time.between(bindparam("start"), bindparam("latest_end")),
    reports.c.start_time <= bindparam("end"),
)
_HEADERS = select(*reports.c["id", "node", "start_time", "end_time", "issued", "arrived"]).where(
    _OVERLAPS, reports.c.id > bindparam("after")
)
_COUNT = select(func.count()).where(_OVERLAPS, reports.c.id <= bindparam("last"))
_LATER = (
    select(reports.c.id)
    .where(_OVERLAPS, reports.c.node == bindparam("node"), reports.c.issued > bindparam("issued"))
    .where(~reports.c.appends)
    .limit(1)
)
_LAST = select(*reports.c["id", "start_time", "end_time", "issued", "payload"]).where(
    reports.c.id
    == select(func.max(reports.c.id))
    .where(_OVERLAPS, reports.c.node == bindparam("node"))
    .correlate(None)
    .scalar_subquery()
)
_PAYLOADS = select(reports.c.id, reports.c.payload).where(
    reports.c.id.in_(bindparam("ids", expanding=True))
)


def _overlapping(scene: Scene, reads: tuple[float, float]) -> dict[str, float]:
    latest_end = reads[1] + (scene.longest_span or 0.0) + scene.settings.step
    return {"scene": scene.id, "start": reads[0], "end": reads[1], "latest_end": latest_end}


def headers(
    connection: Connection, scene: Scene, reads: tuple[float, float], after: int = 0
) -> list[Header]:
    """Of the reports with an id above `after`, in the order in which they came."""
    rows = connection.execute(_HEADERS, {**_overlapping(scene, reads), "after": after}).all()
    return sorted(map(Header._make, rows))


def count_reports(
    connection: Connection, scene: Scene, reads: tuple[float, float], last: int
) -> int:
    """Of those with an id up to `last`."""
    return connection.scalar(_COUNT, {**_overlapping(scene, reads), "last": last}) or 0


def has_later_issue(
    connection: Connection, scene: Scene, node: str, span: tuple[float, float], issued: float
) -> bool:
    given = {**_overlapping(scene, span), "node": node, "issued": issued}
    return connection.scalar(_LATER, given) is not None


def payloads(connection: Connection, ids: Collection[int]) -> dict[int, bytes]:
    wanted, found = list(ids), {}
    for first in range(0, len(wanted), 5000):
        for report, payload in connection.execute(_PAYLOADS, {"ids": wanted[first : first + 5000]}):
            found[report] = payload
    return found


def report_from(header: Header, payload: bytes) -> Report:
    return decode_report(header.node, header.start, header.end, header.issued, payload)


def last_report(
    connection: Connection, scene: Scene, node: str, span: tuple[float, float]
) -> tuple[int, Report] | None:
    """Of the node's reports that overlap the span, the one that came last, and its id."""
    row = connection.execute(_LAST, {**_overlapping(scene, span), "node": node}).first()
    return None if row is None else (row.id, decode_report(node, *row[1:]))


def reports_in(connection: Connection, scene: Scene, span: tuple[float, float]) -> Iterator[Report]:
    """In the order in which they came."""
    found = headers(connection, scene, span)
    for first in range(0, len(found), 100):
        some = found[first : first + 100]
        stored = payloads(connection, [header.id for header in some])
        yield from (report_from(header, stored[header.id]) for header in some)
