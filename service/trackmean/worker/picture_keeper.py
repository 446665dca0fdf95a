"""Bringing a scene's stored picture up to date. Any server may, and the first one stores it.

What is shown is stored at every step. All that lies behind it is much larger, and is stored only
now and then: whoever needs it takes the reports since from there, and the ids from what was shown.
"""

import hashlib
import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from trackmean.errors import TrackmeanError
from trackmean.picture import naming
from trackmean.picture.holdings import Holdings
from trackmean.picture.labels import Advice, Label
from trackmean.picture.offsets import follow_advice
from trackmean.picture.present import believed, present
from trackmean.picture.situation import Situation
from trackmean.picture.snapshot import Snapshot, show
from trackmean.picture.steps import MOST_PAST, Judged, advance
from trackmean.picture.taking_in import take_in
from trackmean.store import pictures
from trackmean.store.catalog import Scene, get_nodes, get_scene, rhythms_of
from trackmean.store.database import Database
from trackmean.store.pictures import Head
from trackmean.store.reports import newest_report, reports_after
from trackmean.telemetry import FAILURES, PICTURE_STEP

log = logging.getLogger(__name__)

_FAILED = "the picture failed and has started again, without the latest reports; see the log"
_CHECKPOINT_SECONDS = 10.0
# While servers take turns, each must find all that the other knew.
_SHARED_SECONDS = 60.0


@dataclass(frozen=True)
class _Stored:
    head: Head = field(default_factory=Head)
    snapshot: Snapshot = field(default_factory=Snapshot)


def _read(connection: Connection, scene: int, known: _Stored) -> _Stored:
    """As it is stored, which is most often as it is `known`."""
    head = pictures.head(connection, scene)
    return known if head == known.head else _Stored(head, pictures.snapshot(connection, scene))


@dataclass(frozen=True)
class _Step:
    held: Holdings
    scene: Situation
    judged: Judged
    cause: str
    former: list[Label]
    """The stored ids, if what is held has not kept up with them."""
    unrepeatable: bool
    """Whether taking the reports again would not lead here."""


class PictureKeeper:
    """Of one scene, for one thread at a time."""

    def __init__(
        self, database: Database, scene: int, clock: Callable[[], float] = time.time
    ) -> None:
        self._database, self._scene, self._clock = database, scene, clock
        self._stored, self._advice = _Stored(), (-1, Advice())
        self._held: Holdings | None = None
        self._checkpoint_at = self._checkpoint_time = self._shared_until = -math.inf

    def as_stored(self) -> Snapshot:
        """Any thread may call this, at any time."""
        with self._database.reading() as connection:
            return _read(connection, self._scene, self._stored).snapshot

    def catch_up(self) -> Snapshot:
        """With every report that is stored by now. Raises `NotFoundError` if the scene is gone."""
        while True:
            began = time.perf_counter()
            with self._database.reading() as connection:
                step = self._prepare(connection)
            if step is None:
                return self._stored.snapshot
            if self._commit(step):
                self._held = step.held
                PICTURE_STEP.observe(time.perf_counter() - began)
                return self._stored.snapshot

    def _situation(self, connection: Connection, scene: Scene) -> Situation | None:
        now, nodes = self._clock(), get_nodes(connection, scene.id)
        rhythms, time = believed(rhythms_of(nodes)), self._stored.snapshot.time
        if (found := present(rhythms, scene.settings, now)) is not None:
            time = found
        if time is None:
            return None
        if (revision := pictures.advice_revision(connection, scene.id)) != self._advice[0]:
            self._advice = revision, pictures.get_advice(connection, scene, now)
        declared = {name: node.settings for name, node in sorted(nodes.items())}
        return Situation(
            scene.settings, scene.dimension or 2, declared, rhythms, time, self._advice[1]
        )

    def _prepare(self, connection: Connection) -> _Step | None:
        scene, known = get_scene(connection, self._scene), self._stored
        self._stored = _read(connection, scene.id, known)
        if self._stored is not known:
            self._held = None
            self._shared_until = self._clock() + _SHARED_SECONDS * bool(known.head.revision)
        if (situation := self._situation(connection, scene)) is None:
            return None
        newest = max(newest_report(connection, scene.id), self._stored.head.last_report)
        facts = scene.settings, situation.nodes, situation.time, scene.forgettings, self._advice[0]
        cause = hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
        if (newest, cause) == (self._stored.head.last_report, self._stored.snapshot.cause):
            return None
        # A step changes what is held in place, so it is of no use again unless the step is stored.
        kept, self._held = self._held, None
        held = kept or pictures.holdings(connection, scene.id)
        basis = [scene.forgettings, situation.dimension]
        afresh = held.basis != basis or abs(situation.time - held.time) > situation.reach
        former = pictures.labels(connection, scene.id) if afresh or held is not kept else []
        held = Holdings(basis=basis, past=former[-MOST_PAST:]) if afresh else held
        try:
            judged = _take_step(connection, scene, held, situation)
        except (SQLAlchemyError, TrackmeanError):
            raise
        except Exception:
            log.exception("the picture of scene %r failed", scene.name)
            FAILURES.inc()
            held, afresh = Holdings(basis=basis), True
            judged = advance(held, situation)._replace(warnings=[_FAILED])
        held.last_report, held.time = newest, situation.time
        renamed = naming.follow_windows(held, judged, situation.advice, scene.settings.step)
        return _Step(held, situation, judged, cause, former, afresh or renamed)

    def _commit(self, step: _Step) -> bool:
        """False if another server has stored a step meanwhile."""
        (old, before), now = (self._stored.head, self._stored.snapshot), self._clock()
        whole = step.unrepeatable or not self._shared_until <= now < self._checkpoint_at
        whole |= step.scene.time > self._checkpoint_time + step.scene.reach / 2
        names = naming.lacks_ids(step.held, step.judged) or not old.revision
        new = Head(old.revision + 1, step.held.last_report)

        def finish() -> tuple[Snapshot, pictures.Encoded]:
            shown = replace(show(step.held, step.scene, step.judged, before), cause=step.cause)
            return shown, pictures.encoded(step.held, shown, whole=whole)

        if not names:
            shown, encoded = finish()
            if (shown.sequence, new.last_report) == (before.sequence, old.last_report):
                self._stored = _Stored(old, shown)
                return True
        with self._database.writing() as connection:
            if names:
                self._name(connection, step)
                shown, encoded = finish()
            if not pictures.save(connection, self._scene, old, new, encoded):
                connection.rollback()
                return False
            self._database.announce_picture(connection, self._scene)
        self._stored = _Stored(new, shown)
        if whole:
            self._checkpoint_at, self._checkpoint_time = now + _CHECKPOINT_SECONDS, step.scene.time
        return True

    def _name(self, connection: Connection, step: _Step) -> None:
        """Under the scene's lock, as the windows do, so that an object is not named by both."""
        scene, advice = get_scene(connection, self._scene, lock=True), step.scene.advice
        if pictures.advice_revision(connection, scene.id) != self._advice[0]:
            advice = pictures.get_advice(connection, scene, self._clock())
        known, margin = (step.former, advice.labels), scene.settings.step
        next_id = naming.name_new(step.held, step.judged, known, margin, scene.next_track)
        pictures.use_ids(connection, scene.id, next_id)


def _take_step(
    connection: Connection, scene: Scene, held: Holdings, situation: Situation
) -> Judged:
    follow_advice(held, situation)
    warnings = []
    for reports in reports_after(connection, scene, held.last_report, situation.since):
        warnings += take_in(held, situation, reports)
    follow_advice(held, situation)  # For the nodes that are new.
    judged = advance(held, situation)
    return judged._replace(warnings=[*dict.fromkeys(warnings), *judged.warnings])
