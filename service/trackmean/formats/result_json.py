"""Tracks and results as JSON."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import orjson

from trackmean.track import PER_STATE, FusionResult, Track


def dumps(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)


def track_document(track: Track) -> dict[str, Any]:
    document: dict[str, Any] = {"id": track.id}
    for name in PER_STATE:
        if (values := getattr(track, name)) is not None:
            document[name] = np.ascontiguousarray(values)
    if track.sources:
        document["sources"] = [
            {name: value for name, value in vars(source).items() if value is not None}
            for source in track.sources
        ]
    return document


def result_document(result: FusionResult) -> dict[str, Any]:
    return {
        "method": result.method,
        "cost": result.cost,
        "nodes": result.nodes,
        "node_distances": result.node_distances,
        **({"offsets": result.offsets} if result.offsets else {}),
        "warnings": result.warnings,
        "tracks": [track_document(track) for track in result.tracks],
    }


def join_windows(results: Iterable[bytes], start: float, end: float) -> list[dict[str, Any]]:
    """Whole trajectories from the results of windows, which come in order."""
    joined: dict[str, dict[str, Any]] = {}
    for result in results:
        for track in orjson.loads(result)["tracks"]:
            inside = [i for i, time in enumerate(track["times"]) if start <= time <= end]
            if not inside:
                continue
            whole = joined.setdefault(track["id"], {"id": track["id"]})
            for name, values in track.items():
                if name not in ("id", "sources"):
                    whole.setdefault(name, []).extend(values[inside[0] : inside[-1] + 1])
            sources = whole.setdefault("sources", [])
            sources.extend(source for source in track.get("sources", ()) if source not in sources)
    return list(joined.values())
