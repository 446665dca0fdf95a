"""The picture's side of the store, and what it and the windows leave for each other."""

from typing import NamedTuple

from sqlalchemy import Connection, bindparam, insert, select, update

from trackmean.picture.holdings import Holdings
from trackmean.picture.labels import Advice, Label, labels_of
from trackmean.picture.snapshot import Snapshot
from trackmean.store import picture_codec as codec
from trackmean.store import progress, published
from trackmean.store.catalog import Scene
from trackmean.store.codec import decode_memory
from trackmean.store.tables import advice, checkpoints, pictures, scenes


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
