"""States as stored bytes.

Format 1: a version byte, the length of a JSON header (4 bytes), the header, zeros up to a multiple
of 8, then track numbers (int64), times, positions and any covariances (float64), little-endian.
"""

import struct
from typing import Any

import numpy as np
import orjson

from trackmean.errors import TrackmeanError
from trackmean.estimation.track_ids import Memory
from trackmean.reports.states import States, flatten
from trackmean.track import Source

_VERSION = 1
_PREFIX = struct.Struct("<BI")


def encode_states(states: States, **notes: object) -> bytes:
    shape = (*states.positions.shape, states.covariances is not None)
    header = orjson.dumps({"ids": states.ids, "shape": shape, **notes})
    padding = bytes(-(_PREFIX.size + len(header)) % 8)
    arrays = (states.times, states.positions, states.covariances)
    return b"".join(
        [
            _PREFIX.pack(_VERSION, len(header)),
            header,
            padding,
            states.tracks.astype("<i8", copy=False).tobytes(),
            *(array.astype("<f8", copy=False).tobytes() for array in arrays if array is not None),
        ]
    )


def decode_states(payload: bytes) -> tuple[States, dict[str, Any]]:
    version, length = _PREFIX.unpack_from(payload)
    if version != _VERSION:
        raise TrackmeanError(f"stored states have format {version}, from a newer trackmean")
    end = _PREFIX.size + length
    header = orjson.loads(payload[_PREFIX.size : end])
    count, dimension, has_covariances = header["shape"]
    # A copy, because kernels are compiled anew for read-only arrays.
    numbers = np.frombuffer(payload, "<f8", offset=end + -end % 8).copy()
    split = count * (2 + dimension)
    states = States(
        header["ids"],
        numbers[:count].view("<i8"),
        numbers[count : 2 * count],
        numbers[2 * count : split].reshape(count, dimension),
        numbers[split:].reshape(count, dimension, dimension) if has_covariances else None,
    )
    return states, header


def encode_memory(memory: Memory) -> bytes:
    sources = [[(source.node, source.id) for source in track.sources] for track in memory.tracks]
    states = flatten(memory.tracks, covariances=False)
    return encode_states(states, sources=sources, dormant=sorted(memory.dormant))


def decode_memory(payload: bytes | None) -> Memory:
    if payload is None:
        return Memory()
    states, notes = decode_states(payload)
    tracks = states.as_tracks()
    for track, sources in zip(tracks, notes["sources"], strict=True):
        track.sources = tuple(Source(*source) for source in sources)
    return Memory(tracks, frozenset(notes["dormant"]))
