"""Each object's identity, attributes and sources as JSON, written anew only when they change."""

import hashlib
from collections.abc import Sequence

import numpy as np
import orjson

from trackmean import limits
from trackmean.description import Description
from trackmean.estimation.descriptions import vote
from trackmean.fusion.core.compiled import Flags, Ints
from trackmean.picture.holdings import Holdings


def digest_of(node: str, track: str, said: Description | None) -> int:
    text = orjson.dumps((node, track, said), default=tuple)
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), signed=True)


def signatures_of(held: Holdings, live: Flags) -> Ints:
    """Per object: a number that changes with its text."""
    sources, sums = held.tables.sources, np.zeros(len(held.tables.objects) + 1, np.int64)
    np.add.at(sums, sources["object"], sources["digest"] * (1 + 2 * live))
    return sums[:-1]


def _agreed(said: Sequence[tuple[str, Description]]) -> Description:
    if all(each == said[0][1] for _, each in said):
        return said[0][1] if said else Description({}, {})
    return Description(
        vote(((node, each.identity, 1) for node, each in said), limits.IDENTITIES_PER_TRACK),
        vote(((node, each.attributes, 1) for node, each in said), limits.ATTRIBUTES_PER_TRACK),
    )


def texts_of(held: Holdings, objects: Ints, live: Flags) -> list[bytes]:
    """The members of a JSON object, without its braces."""
    rows = held.tables.sources
    chosen = np.flatnonzero(np.isin(rows["object"], objects))
    members: dict[int, list[tuple[str, int]]] = {number: [] for number in objects.tolist()}
    owners, nodes = rows["object"][chosen].tolist(), rows["node"][chosen].tolist()
    for source, owner, node in zip(chosen.tolist(), owners, nodes, strict=True):
        members[owner].append((held.nodes[node], source))
    texts = []
    for own in members.values():
        said = _agreed([(node, each) for node, i in own if (each := held.descriptions[i])])
        sources = [{"node": node, "id": held.tracks[i]} for node, i in own if live[i]]
        texts.append(orjson.dumps(said._asdict() | {"sources": sources})[1:-1])
    return texts
