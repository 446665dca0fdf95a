"""The picture as JSON, CSV and GeoJSON, and as the messages of its stream."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from trackmean.formats.exports import check_exportable, to_csv
from trackmean.formats.result_json import dumps
from trackmean.picture.snapshot import Snapshot
from trackmean.reports.states import Ints

# Under the 1 MiB that websocket clients accept by default.
_MESSAGE_BYTES = 800_000
_ENDED_PER_MESSAGE = 20_000
_OBJECT = b'{"id":"%b","position":[%b],"velocity":[%b],"covariance":[[%b]],"updated":%b,%b}'


def _each(values: NDArray[Any]) -> list[bytes]:
    """Every row's JSON, less its brackets. Cutting up the whole is quicker than a call each."""
    depth = values.ndim - 1
    text = dumps(np.ascontiguousarray(values))[depth + 1 : -depth - 1]
    return text.split(b"]" * depth + b"," + b"[" * depth)


def _objects(snapshot: Snapshot, time: float | None, chosen: Ints) -> list[bytes]:
    """Numbers keep the digits that mean something: places to a millionth of the penalty."""
    if time is None or not len(chosen):
        return []
    states = snapshot.states_at(time, chosen)
    scales = 10.0 ** (6 - np.floor(np.log10(snapshot.rows["unit"][chosen, None])))
    scales = np.maximum(scales, 1.0).repeat(snapshot.dimension, axis=1)
    if snapshot.ground.centre:
        scales[:, :2] *= 1e5
    columns = (
        snapshot.rows["id"][chosen],
        np.rint(states.positions * scales) / scales + 0.0,
        np.array(states.velocities, np.float32),
        np.array(states.covariances, np.float32),
        states.times,
    )
    texts = map(snapshot.texts.__getitem__, chosen.tolist())
    return [_OBJECT % each for each in zip(*map(_each, columns), texts, strict=True)]


def _listed(objects: Sequence[bytes]) -> bytes:
    return b"[%b]" % b",".join(objects)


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
    objects = _listed(_objects(snapshot, time, every))
    if format == "json":
        return dumps(_heading(scene, snapshot, time) | {"objects": orjson.Fragment(objects)})
    plain = orjson.loads(objects)
    if format == "csv":
        return to_csv([_as_track(each, time) for each in plain], frame, ",")
    return dumps({"type": "FeatureCollection", "features": [_feature(o, time) for o in plain]})


def _parts(objects: Sequence[bytes]) -> list[bytes]:
    parts = np.cumsum([len(each) + 1 for each in objects]) // _MESSAGE_BYTES
    cuts = [0, *(np.flatnonzero(np.diff(parts)) + 1).tolist(), len(objects)]
    return [_listed(objects[first:end]) for first, end in pairwise(cuts)]


def messages(scene: str, snapshot: Snapshot, earlier: Snapshot | None) -> list[str]:
    """What has changed since an `earlier` one, or else all of it."""
    changed, ended = snapshot.changes_since(earlier or Snapshot())
    objects = _objects(snapshot, snapshot.time, changed)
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
