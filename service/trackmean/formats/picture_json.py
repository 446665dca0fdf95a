"""The picture as JSON, CSV and GeoJSON, and as the messages of its stream."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson

from trackmean.formats.exports import check_exportable, to_csv
from trackmean.formats.result_json import dumps
from trackmean.picture.snapshot import Snapshot
from trackmean.reports.states import Ints

# Under the 1 MiB that websocket clients accept by default.
_MESSAGE_BYTES = 900_000
_ENDED_PER_MESSAGE = 20_000


def object_documents(snapshot: Snapshot, time: float, chosen: Ints) -> list[dict[str, Any]]:
    """Numbers keep the digits that mean something: places to a millionth of the penalty."""
    states = snapshot.states_at(time, chosen)
    assert states.velocities is not None
    assert states.covariances is not None
    scales = 10.0 ** (6 - np.floor(np.log10(snapshot.rows["unit"][chosen, None])))
    scales = np.maximum(scales, 1.0).repeat(snapshot.dimension, axis=1)
    if snapshot.ground.centre:
        scales[:, :2] *= 1e5
    return [
        {
            "id": name,
            "position": place,
            "velocity": way,
            "covariance": spread,
            "updated": at,
            **text,
        }
        for name, place, way, spread, at, text in zip(
            states.ids,
            np.ascontiguousarray(np.rint(states.positions * scales) / scales),
            np.ascontiguousarray(states.velocities, np.float32),
            np.ascontiguousarray(states.covariances, np.float32),
            states.times.tolist(),
            map(snapshot.texts.__getitem__, chosen.tolist()),
            strict=True,
        )
    ]


def _heading(scene: str, snapshot: Snapshot, time: float | None) -> dict[str, object]:
    return {
        "scene": scene,
        "time": time,
        "sequence": snapshot.sequence,
        "warnings": snapshot.warnings,
    }


def _feature(each: dict[str, Any], time: float | None) -> dict[str, Any]:
    place = [value for value in each.pop("position") if value is not None]
    geometry = {"type": "Point", "coordinates": place}
    return {
        "type": "Feature",
        "id": each["id"],
        "geometry": geometry,
        "properties": {**each, "time": time},
    }


def _as_track(each: dict[str, Any], time: float | None) -> dict[str, Any]:
    names = {
        "positions": "position",
        "velocities": "velocity",
        "covariances": "covariance",
        "updated": "updated",
    }
    return each | {"times": [time]} | {name: [each[own]] for name, own in names.items()}


def picture_as(format: str, scene: str, frame: str, snapshot: Snapshot, at: float | None) -> bytes:
    """Carried to the time `at`, or to its own."""
    check_exportable(format, frame)
    time, every = snapshot.time if at is None else at, np.arange(len(snapshot.rows))
    objects = [] if time is None else object_documents(snapshot, time, every)
    if format == "json":
        return dumps(_heading(scene, snapshot, time) | {"objects": objects})
    plain = orjson.loads(dumps(objects))
    if format == "csv":
        return to_csv([_as_track(each, time) for each in plain], frame, ",")
    return dumps({"type": "FeatureCollection", "features": [_feature(o, time) for o in plain]})


def _parts(objects: Sequence[dict[str, Any]]) -> list[bytes]:
    whole = dumps(objects)
    if len(whole) <= _MESSAGE_BYTES or len(objects) == 1:
        return [whole]
    size = max(int(0.9 * len(objects) * _MESSAGE_BYTES / len(whole)), 1)
    return [part for i in range(0, len(objects), size) for part in _parts(objects[i : i + size])]


def messages(scene: str, snapshot: Snapshot, earlier: Snapshot | None) -> list[str]:
    """What has changed since an `earlier` one, or else all of it."""
    changed, ended = snapshot.changes_since(earlier or Snapshot(sequence=-1))
    objects = [] if snapshot.time is None else object_documents(snapshot, snapshot.time, changed)
    parts = [(part, ended[:0]) for part in _parts(objects)]
    if len(parts[-1][0]) + 20 * len(ended) <= _MESSAGE_BYTES:
        parts[-1] = parts[-1][0], ended
    else:
        steps = range(0, len(ended), _ENDED_PER_MESSAGE)
        parts += [(b"[]", ended[first : first + _ENDED_PER_MESSAGE]) for first in steps]
    return [
        dumps(
            _heading(scene, snapshot, snapshot.time)
            | {"whole": earlier is None and place == 1, "more": place < len(parts)}
            | {"objects": orjson.Fragment(part), "ended": list(map(str, ids.tolist()))}
        ).decode()
        for place, (part, ids) in enumerate(parts, 1)
    ]
