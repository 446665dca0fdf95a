"""Bringing a scene's stored picture up to date. Any server may, and the first one stores it."""

import hashlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from trackmean.errors import TrackmeanError
from trackmean.picture import naming
from trackmean.picture.holdings import Holdings
from trackmean.picture.labels import Advice, Label
from trackmean.picture.present import leeway, present
from trackmean.picture.situation import Situation
from trackmean.picture.snapshot import Snapshot, show
from trackmean.picture.steps import Judged, advance
from trackmean.picture.taking_in import take_in
from trackmean.store import pictures
from trackmean.store.catalog import Scene, get_nodes, get_scene, rhythms_of
from trackmean.store.database import Database
from trackmean.store.pictures import Head
from trackmean.telemetry import FAILURES, PICTURE_STEP

log = logging.getLogger(__name__)

_FAILED = "the picture failed and has started again, without the latest reports; see the log"


@dataclass(frozen=True)
class _Stored:
    head: Head = Head()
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
    last_report: int
    former: list[Label]
    """The ids that held before the picture started again."""


class PictureKeeper:
    """Of one scene, for one thread at a time."""

    def __init__(
        self, database: Database, scene: int, clock: Callable[[], float] = time.time
    ) -> None:
        self._database, self._scene, self._clock = database, scene, clock
        self._stored = _Stored()
        self._held: Holdings | None = None
        self._advice = -1, Advice()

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
        rhythms, time = rhythms_of(nodes), self._stored.snapshot.time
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
        self._held = self._held if self._stored is known else None
        (_, last), shown = self._stored.head, self._stored.snapshot
        if (situation := self._situation(connection, scene)) is None:
            return None
        newest = max(pictures.newest_report(connection, scene.id), last)
        facts = scene.settings, situation.nodes, situation.time, scene.forgettings, self._advice[0]
        cause = hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
        if newest == last and cause == shown.cause:
            return None
        # A step changes what is held in place, so it is of no use again unless the step is stored.
        held, self._held = self._held or pictures.holdings(connection, scene.id), None
        basis, former = [scene.forgettings, situation.dimension], []
        leap = 0.0 if shown.time is None else situation.time - shown.time
        if (
            held.basis != basis
            or not -leeway(scene.settings) <= leap <= situation.time - situation.since
        ):
            held, former, last = (
                Holdings(basis=basis, past=held.past),
                held.all_labels(),
                0,
            )
        try:
            warnings = take_in(held, situation, ())
            for reports in pictures.reports_after(connection, scene, last, situation.since):
                warnings += take_in(held, situation, reports)
            judged = advance(held, situation)
        except (SQLAlchemyError, TrackmeanError):
            raise
        except Exception:
            log.exception("the picture of scene %r failed", scene.name)
            FAILURES.inc()
            held, warnings = Holdings(basis=basis), [_FAILED]
            judged = advance(held, situation)
        judged = judged._replace(warnings=[*dict.fromkeys(warnings), *judged.warnings])
        naming.follow_windows(held, judged, situation.advice, scene.settings.step)
        return _Step(held, situation, judged, cause, newest, former)

    def _commit(self, step: _Step) -> bool:
        """False if another server has stored a step meanwhile."""
        old, before = self._stored.head, self._stored.snapshot
        new = Head(old.revision + 1, step.last_report)

        def finish() -> tuple[Snapshot, dict[str, bytes]]:
            shown = replace(show(step.held, step.scene, step.judged, before), cause=step.cause)
            return shown, pictures.columns_of(step.held, shown)

        locks = naming.lacks_ids(step.held, step.judged) or not old.revision
        if not locks:
            shown, columns = finish()
            if (shown.sequence, step.last_report) == (before.sequence, old.last_report):
                self._stored = _Stored(old, shown)
                return True
        with self._database.writing() as connection:
            if locks:
                self._name(connection, step)
                shown, columns = finish()
            if not pictures.save(connection, self._scene, old, new, columns):
                connection.rollback()
                return False
            self._database.announce_picture(connection, self._scene)
        self._stored = _Stored(new, shown)
        return True

    def _name(self, connection: Connection, step: _Step) -> None:
        """Under the scene's lock, as the windows do, so that an object is not named by both."""
        scene = get_scene(connection, self._scene, lock=True)
        advice = step.scene.advice
        if pictures.advice_revision(connection, scene.id) != self._advice[0]:
            advice = pictures.get_advice(connection, scene, self._clock())
        known = [*advice.labels, *step.former]
        next_id = naming.name_new(
            step.held, step.judged, known, scene.settings.step, scene.next_track
        )
        pictures.use_ids(connection, scene.id, next_id)
