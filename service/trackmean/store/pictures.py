"""The picture's side of the store, and what it and the windows leave for each other."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, insert, select, update

from trackmean import limits
from trackmean.picture.holdings import Holdings
from trackmean.picture.labels import Advice, Label, labels_of
from trackmean.picture.snapshot import Snapshot
from trackmean.reports.report import Report
from trackmean.store import picture_codec as codec
from trackmean.store import progress, published
from trackmean.store import reports as stored_reports
from trackmean.store.catalog import Scene
from trackmean.store.codec import decode_memory
from trackmean.store.tables import advice, checkpoints, pictures, reports, scenes

_REPORTS_AT_ONCE, _BYTES_AT_ONCE = 2000, 32 * 2**20


class Head(NamedTuple):
    revision: int = 0
    """0 while nothing is stored."""
    last_report: int = 0


class Encoded(NamedTuple):
    labels: bytes
    shown: bytes
    holdings: bytes | None


_OF_SCENE = pictures.c.scene == bindparam("of_scene")
_HEAD = select(pictures.c.revision, pictures.c.last_report).where(_OF_SCENE)
_PART = {name: select(pictures.c[name]).where(_OF_SCENE) for name in ("labels", "shown")}
_CHECKPOINT_OF = checkpoints.c.scene == bindparam("of_scene")
_HOLDINGS = select(checkpoints.c.holdings).where(_CHECKPOINT_OF)
_CHECKPOINT = update(checkpoints).where(_CHECKPOINT_OF)
_STEP = update(pictures).where(_OF_SCENE, pictures.c.revision == bindparam("seen_revision"))


def head(connection: Connection, scene: int) -> Head:
    return Head(*connection.execute(_HEAD, {"of_scene": scene}).first() or ())


def snapshot(connection: Connection, scene: int) -> Snapshot:
    payload = connection.scalar(_PART["shown"], {"of_scene": scene})
    return codec.decode_snapshot(payload) if payload else Snapshot()


def holdings(connection: Connection, scene: int) -> Holdings:
    payload = connection.scalar(_HOLDINGS, {"of_scene": scene})
    return codec.decode_holdings(payload) if payload else Holdings()


def labels(connection: Connection, scene: int) -> list[Label]:
    payload = connection.scalar(_PART["labels"], {"of_scene": scene})
    return codec.decode_labels(payload) if payload else []


def encoded(held: Holdings, shown: Snapshot, *, whole: bool) -> Encoded:
    checkpoint = codec.encode_holdings(held) if whole else None
    return Encoded(codec.encode_labels(held), codec.encode_snapshot(shown), checkpoint)


def save(connection: Connection, scene: int, old: Head, new: Head, step: Encoded) -> bool:
    """Unless another got there first. The first is whole, and under the scene's lock."""
    row = {**new._asdict(), "labels": step.labels, "shown": step.shown}
    if not old.revision:
        if head(connection, scene).revision:
            return False
        connection.execute(insert(pictures), {"scene": scene, **row})
        connection.execute(insert(checkpoints), {"scene": scene, "holdings": step.holdings})
        return True
    if not connection.execute(
        _STEP, {"of_scene": scene, "seen_revision": old.revision, **row}
    ).rowcount:
        return False
    if step.holdings is not None:
        connection.execute(_CHECKPOINT, {"of_scene": scene, "holdings": step.holdings})
    return True


def use_ids(connection: Connection, scene: int, next_id: int) -> None:
    """Those before `next_id`. The caller holds the scene's lock."""
    connection.execute(update(scenes).where(scenes.c.id == scene).values(next_track=next_id))


_REPORTED = reports.c.scene == bindparam("scene")
_NEWEST = select(func.max(reports.c.id)).where(_REPORTED)
_AFTER = (
    select(*reports.c["id", "node", "start_time", "end_time", "issued", "arrived"])
    .where(_REPORTED, reports.c.id > bindparam("after"))
    .order_by(reports.c.id)
)
_SIZES = select(reports.c.id, func.length(reports.c.payload)).where(
    reports.c.id.in_(bindparam("ids", expanding=True))
)


def newest_report(connection: Connection, scene: int) -> int:
    return connection.scalar(_NEWEST, {"scene": scene}) or 0


def _pages(connection: Connection, ids: Sequence[int]) -> Iterator[slice]:
    for start in range(0, len(ids), _REPORTS_AT_ONCE):
        some, first, size = ids[start : start + _REPORTS_AT_ONCE], start, 0
        sizes = {row[0]: row[1] for row in connection.execute(_SIZES, {"ids": some}).all()}
        for end, each in enumerate(some, start + 1):
            if (size := size + sizes[each]) > _BYTES_AT_ONCE or each == some[-1]:
                yield slice(first, end)
                first, size = end, 0


def reports_after(
    connection: Connection, scene: Scene, after: int, since: float
) -> Iterator[list[Report]]:
    """Those that came after the one with this id and reach the time `since`, some at a time."""
    if after:
        rows = connection.execute(_AFTER, {"scene": scene.id, "after": after}).all()
        found = [each for each in map(stored_reports.Header._make, rows) if each.end >= since]
    else:
        found = stored_reports.headers(connection, scene, (since, limits.TIME))
    ids = [each.id for each in found]
    for page in _pages(connection, ids):
        payloads = stored_reports.payloads(connection, ids[page])
        yield [stored_reports.report_from(each, payloads[each.id]) for each in found[page]]


_ADVICE_OF = advice.c.scene == bindparam("of_scene")
_ADVICE_HEAD = select(advice.c.revision, advice.c.number).where(_ADVICE_OF)
_ADVICE = select(advice.c.body).where(_ADVICE_OF)
_ADVISE = update(advice).where(_ADVICE_OF)


def advice_revision(connection: Connection, scene: int) -> int:
    return connection.scalar(_ADVICE_HEAD, {"of_scene": scene}) or 0


def get_advice(connection: Connection, scene: Scene, now: float) -> Advice:
    if payload := connection.scalar(_ADVICE, {"of_scene": scene.id}):
        return codec.decode_advice(payload)
    # A store from before there was a picture has the ids only in its windows.
    latest = published.extent(connection, scene, now)[1] if scene.sequence else None
    if latest is None:
        return Advice()
    memory = decode_memory(progress.memories(connection, scene.id, latest)[1])
    return Advice(labels=labels_of(t for t in memory.tracks if t.id not in memory.dormant))


def advise(connection: Connection, scene: int, number: int, current: int, body: bytes) -> None:
    """From window `number`, unless a later one up to the `current` has. Under the scene's lock."""
    old = connection.execute(_ADVICE_HEAD, {"of_scene": scene}).first()
    row = {"revision": old.revision + 1 if old else 1, "number": number, "body": body}
    if old is None:
        connection.execute(insert(advice), {"scene": scene, **row})
    elif not number < old.number <= current:
        connection.execute(_ADVISE, {"of_scene": scene, **row})
