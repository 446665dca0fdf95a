"""Tracks and results as JSON."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import orjson

from trackmean import limits
from trackmean.estimation.descriptions import vote
from trackmean.reports.states import UNKNOWN_VARIANCE
from trackmean.track import PER_STATE, FusionResult, Track

DESCRIBING = {"identity": limits.IDENTITIES_PER_TRACK, "attributes": limits.ATTRIBUTES_PER_TRACK}
"""The fields of a track that describe its object, and the most entries that each may have."""


def dumps(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)


def track_document(track: Track) -> dict[str, Any]:
    document: dict[str, Any] = {"id": track.id}
    for name in PER_STATE:
        if (values := getattr(track, name)) is not None:
            document[name] = np.ascontiguousarray(values)
    for name in DESCRIBING:
        if entries := getattr(track, name):
            document[name] = entries
    if track.sources:
        document["sources"] = [
            {"node": node, "id": name}
            if start is None
            else {"node": node, "id": name, "start": start, "end": end}
            for node, name, start, end in track.sources
        ]
    return document


def result_document(result: FusionResult) -> dict[str, Any]:
    return {
        "method": result.method,
        "cost": result.cost,
        "nodes": result.nodes,
        "node_distances": result.node_distances,
        "left_out": result.left_out,
        **({} if result.penalty is None else {"penalty": result.penalty}),
        **({"offsets": result.offsets} if result.offsets else {}),
        **({"sensors": result.sensors} if result.sensors else {}),
        "warnings": result.warnings,
        "tracks": [track_document(track) for track in result.tracks],
    }


def without_tracks(result: bytes) -> dict[str, Any]:
    """A result's other fields, without parsing the tracks: they come last, and are most of it."""
    head: dict[str, Any] = orjson.loads(result[: result.index(b',"tracks":[')] + b"}")
    return head


def join_windows(results: Iterable[bytes], start: float, end: float) -> list[dict[str, Any]]:
    """Whole trajectories from the results of windows, which come in order."""
    parts = defaultdict(list)
    for result in results:
        for track in orjson.loads(result)["tracks"]:
            rows = slice(bisect_left(track["times"], start), bisect_right(track["times"], end))
            if rows.start < rows.stop:
                parts[track["id"]].append(
                    track | {n: track[n][rows] for n in PER_STATE if n in track}
                )
    every = [part for own in parts.values() for part in own]
    # A scene gains its third dimension when the first node with heights reports.
    if {len(part["positions"][0]) for part in every} == {2, 3}:
        for part in every:
            _add_height(part)
    return [_joined(own) for own in parts.values()]


def _add_height(part: dict[str, Any]) -> None:
    if len(part["positions"][0]) == 2:
        for row in (*part["positions"], *part.get("velocities", ())):
            row.append(None)
        for matrix in part.get("covariances", ()):
            matrix[:] = [[*matrix[0], 0.0], [*matrix[1], 0.0], [0.0, 0.0, UNKNOWN_VARIANCE]]


def _joined(parts: list[dict[str, Any]]) -> dict[str, Any]:
    # Windows fused by different methods hold different fields.
    names = [name for name in PER_STATE if all(name in part for part in parts)]
    whole = {name: [value for part in parts for value in part[name]] for name in names}
    first, last = whole["times"][0], whole["times"][-1]
    sources: list[dict[str, Any]] = []
    latest: dict[tuple[str, str | None], dict[str, Any]] = {}
    for source in (source for part in parts for source in part.get("sources", ())):
        timed = "start" in source
        if timed and (source["end"] < first or source["start"] > last):
            continue
        key = (source["node"], None if timed else source["id"])
        if key not in latest or latest[key]["id"] != source["id"]:
            sources.append(source)
            latest[key] = source
        if timed:
            latest[key] |= {
                "start": max(latest[key]["start"], first),
                "end": min(source["end"], last),
            }
    described = {
        name: vote((("", part.get(name, {}), len(part["times"])) for part in parts), most)
        for name, most in DESCRIBING.items()
        if any(name in part for part in parts)
    }
    return {"id": parts[0]["id"], **whole, **described, "sources": sources}
