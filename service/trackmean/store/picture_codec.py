"""The picture as stored bytes.

Format 1: a line of JSON, then arrays in NumPy's own file format. Tables are read by the names of
their columns, so a column that is added reads as zeros.
"""

import io
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from trackmean.description import Description
from trackmean.errors import TrackmeanError
from trackmean.fusion.live.tables import NODE, OBJECT, SOURCE, Tables
from trackmean.picture.ground import Ground
from trackmean.picture.holdings import Holdings
from trackmean.picture.labels import LEDGER, Advice, Label, Ledger
from trackmean.picture.snapshot import SHOWN, Snapshot
from trackmean.track import Offset

_FORMAT = 1


def _encode(header: Mapping[str, object], *arrays: NDArray[Any]) -> bytes:
    stream = io.BytesIO()
    stream.write(orjson.dumps({"format": _FORMAT, **header}, default=tuple) + b"\n")
    for array in arrays:
        described = np.lib.format.header_data_from_array_1_0(array)
        np.lib.format.write_array_header_1_0(stream, described | {"fortran_order": False})
        stream.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return stream.getvalue()


def _decode(payload: bytes, *kinds: Any) -> tuple[dict[str, Any], list[NDArray[Any]]]:
    stream = io.BytesIO(payload)
    header, arrays = orjson.loads(stream.readline()), []
    if (version := header.pop("format")) > _FORMAT:
        raise TrackmeanError(f"the stored picture has format {version}, from a newer trackmean")
    for kind in kinds:
        stored = np.lib.format.read_array(stream)
        arrays.append(np.zeros(stored.shape, kind))
        for name in set(stored.dtype.names or ()) & set(arrays[-1].dtype.names or ()) or [...]:
            arrays[-1][name] = stored[name]
    return header, arrays


def _others(instance: Any, *but: str) -> dict[str, object]:
    return {f.name: getattr(instance, f.name) for f in fields(instance) if f.name not in but}


def encode_holdings(held: Holdings) -> bytes:
    return _encode(_others(held, "tables"), *held.tables)


def decode_holdings(payload: bytes) -> Holdings:
    header, arrays = _decode(payload, SOURCE, float, OBJECT, NODE, float)
    header["descriptions"] = [each and Description(*each) for each in header["descriptions"]]
    return Holdings(Tables(*arrays), **header)


def encode_labels(held: Holdings) -> bytes:
    *columns, rows = held.ledger()
    return _encode({"past": held.past, "columns": columns}, rows)


def decode_labels(payload: bytes) -> list[Label]:
    header, (rows,) = _decode(payload, LEDGER)
    nodes, tracks, identities = header["columns"]
    return [*header["past"], *Ledger(nodes, tracks, identities, rows).labels()]


def encode_snapshot(snapshot: Snapshot) -> bytes:
    header = _others(snapshot, "rows", "extras", "texts") | {"ground": _others(snapshot.ground)}
    texts = np.frombuffer(b"\n".join(snapshot.texts), np.uint8)
    return _encode(header, snapshot.rows, snapshot.extras, texts)


def decode_snapshot(payload: bytes) -> Snapshot:
    header, (rows, extras, texts) = _decode(payload, SHOWN, float, np.uint8)
    header |= {"ground": Ground(**header["ground"]), "texts": texts.tobytes().splitlines()}
    return Snapshot(**header, rows=rows, extras=extras)


def encode_advice(advice: Advice) -> bytes:
    return _encode(_others(advice))


def decode_advice(payload: bytes) -> Advice:
    header = _decode(payload)[0]
    offsets = {node: Offset(**own) for node, own in header["offsets"].items()}
    return Advice(**header | {"offsets": offsets})
