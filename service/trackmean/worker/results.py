"""Fusing one window and wording its result."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import orjson

from trackmean.estimation.fusing import fuse_views
from trackmean.estimation.track_ids import Memory, carry_ids
from trackmean.formats.result_json import dumps, result_document
from trackmean.picture.labels import Advice, labels_of
from trackmean.reports.states import track_with_height
from trackmean.reports.views import NodeView
from trackmean.settings import NodeSettings
from trackmean.store.catalog import Scene
from trackmean.store.codec import decode_memory, encode_memory
from trackmean.store.learned import Learned
from trackmean.store.picture_codec import encode_advice
from trackmean.store.progress import Publication
from trackmean.timing.readiness import Readiness
from trackmean.timing.windows import Window
from trackmean.track import FusionResult, Offset, Track
from trackmean.worker.naming import WindowNaming

_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Snapshot:
    """Everything that a window's result follows from, but for the ids."""

    window: Window
    readiness: Readiness
    views: Mapping[str, NodeView]
    """The nodes with a vote, up to `readiness.through`."""
    nodes: Mapping[str, NodeSettings]
    warnings: list[str]
    off_clock: bool
    """Whether only nodes with a wrong clock reported it."""
    current: int
    """The window that the scene's time is in."""

    def fingerprint(self, sequence_before: int | None) -> str:
        ready = replace(self.readiness, look_again_at=None)
        facts = (self.window, ready, self.warnings, self.off_clock, sequence_before)
        digest = hashlib.sha256(repr(facts).encode())
        for name, view in sorted(self.views.items()):
            covered = [
                [
                    min(max(scan, self.window.first_read - 1.0), float(ready.through))
                    for scan in span
                ]
                for span in view.covered.tolist()
                if span[0] <= ready.through
            ]
            digest.update(repr((name, self.nodes.get(name), covered, view.digest)).encode())
        return digest.hexdigest()


def _body(scene: Scene, window: Window, result: FusionResult, **facts: object) -> bytes:
    start, end = window.time(window.first), window.time(window.last)
    place = {"scene": scene.name, "window": window.index, "start": start, "end": end}
    document = result_document(result)
    # One call for all of them would keep every other thread waiting, the picture's too.
    document["tracks"] = [orjson.Fragment(dumps(track)) for track in document["tracks"]]
    return dumps(place | facts | document)


def _in_scene(tracks: list[Track], scene: Scene) -> list[Track]:
    """A window in which only 2-D nodes report still belongs to a scene with heights."""
    return [track_with_height(track) for track in tracks] if scene.dimension == 3 else tracks


def _advice(snapshot: Snapshot, result: FusionResult, known: Learned) -> Advice | None:
    """All but its labels."""
    if snapshot.off_clock:
        return None
    through = snapshot.window.time(snapshot.readiness.through)
    if result.method != "robust":
        return Advice(through, penalty=result.penalty)
    records, sensors = known.records.items(), known.sensors.items()
    return Advice(
        through,
        offsets={node: Offset(**own["offset"]) for node, own in records if "offset" in own},
        penalty=result.penalty,
        confirms={node: own["confirm"] for node, own in sensors if own.get("false_tracks")},
    )


def fuse_window(
    scene: Scene,
    snapshot: Snapshot,
    memories: Sequence[bytes | None],
    known: Learned,
    max_work: float,
    naming: WindowNaming,
) -> Publication:
    window, readiness = snapshot.window, snapshot.readiness
    result = fuse_views(
        snapshot.views,
        snapshot.nodes,
        scene.settings,
        max_work,
        known.records,
        window.first,
    )
    before, own, after = (
        replace(each, tracks=_in_scene(each.tracks, scene)) for each in map(decode_memory, memories)
    )
    fused = _in_scene(result.tracks, scene)
    if scene.settings.penalty_is_auto:
        window = replace(window, settings=replace(scene.settings, penalty=result.penalty))
    # Records far in the future would crowd out those of the present.
    taught = result.records and not snapshot.off_clock
    learned = known.updated(result.records, result.sensors) if taught else None
    advice = _advice(snapshot, result, learned or known)
    memory = carry_ids(fused, window, (before, own, after), replace(naming, advice=advice))
    start = window.time(window.first)
    current = (track for track in memory.tracks if track.id not in memory.dormant)
    tracks = [part for track in current if len(part := track.between(start, np.inf))]
    warnings = list(dict.fromkeys(result.warnings + snapshot.warnings))[:_MOST_WARNINGS]
    body = _body(
        scene,
        window,
        replace(result, tracks=tracks, nodes=readiness.present, warnings=warnings),
        through=window.time(readiness.through),
        status=readiness.status,
        missing=readiness.missing,
        off_clock=snapshot.off_clock,
    )
    count = sum(map(len, tracks))
    advised = encode_advice(replace(advice, labels=labels_of(memory.tracks))) if advice else None
    return Publication(readiness.status, body, count, encode_memory(memory), learned, advised)


def failure(scene: Scene, window: Window, cause: str, memory: bytes | None) -> Publication:
    """The window keeps its memory, so that its ids return when a later fusion succeeds."""
    empty = FusionResult(
        [], 0.0, scene.settings.effective_method, [], {}, [f"fusion failed: {cause}"]
    )
    facts = {"through": window.time(window.first), "missing": [], "off_clock": False}
    body = _body(scene, window, empty, status="failed", error=cause, **facts)
    return Publication("failed", body, 0, memory or encode_memory(Memory()))
