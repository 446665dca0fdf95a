"""The tracks' identities and classes, as the numbers that `robust` works with."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trackmean.reports.states import Ints, States

_BITS = 62


class Subjects(NamedTuple):
    numbers: Ints
    """Per track: its subject, or -1."""
    schemes: Ints
    """Per subject: a bit for each scheme."""
    identities: list[dict[str, str]]
    classes: Ints
    """Per track, or -1."""


def _stated(part: States) -> list[tuple[Mapping[str, str], object]]:
    """The identity and class of each track that has states."""
    starts = np.flatnonzero(np.diff(part.tracks, prepend=-1))
    if part.described is None:
        return [({}, None)] * len(starts)
    identities: list[dict[str, str]] = [{} for _ in starts]
    classes: list[object] = [None] * len(starts)
    changes = np.union1d(starts, np.flatnonzero(np.diff(part.described)) + 1)
    tracks = starts.searchsorted(changes, side="right") - 1
    for track, place in zip(tracks.tolist(), part.described[changes].tolist(), strict=True):
        if place >= 0:
            identities[track] |= part.descriptions[place].identity
            classes[track] = part.descriptions[place].attributes.get("class", classes[track])
    return list(zip(identities, classes, strict=True))


def _unite(
    given: set[frozenset[tuple[str, str]]],
) -> dict[frozenset[tuple[str, str]], dict[str, str]]:
    """Identities that share a value become one dictionary, unless they differ in another."""
    holders: dict[tuple[str, str], list[dict[str, str]]] = {}
    united: dict[frozenset[tuple[str, str]], dict[str, str]] = {}
    # The fullest first, since they are what ties the others together.
    for identity in sorted(given, key=lambda pairs: (-len(pairs), sorted(pairs))):
        own = dict(identity)
        for other in [each for pair in sorted(identity) for each in holders.get(pair, ())]:
            if other is not own and all(
                own.get(key, value) == value for key, value in other.items()
            ):
                if any(own is each for each in united.values()):
                    united |= {key: other for key, each in united.items() if each is own}
                other |= own
                own = other
        united[identity] = own
        for pair in own.items():
            holders[pair] = [
                each for each in holders.get(pair, ()) if not each.items() <= own.items()
            ] + [own]
    return united


def subjects_of(parts: Sequence[States]) -> Subjects:
    stated = [each for part in parts if len(part) for each in _stated(part)]
    keys = [frozenset(identity.items()) for identity, _ in stated]
    united = {
        key: frozenset(own.items()) for key, own in _unite({key for key in keys if key}).items()
    }
    distinct = sorted(set(united.values()), key=sorted)
    number, bits = {identity: i for i, identity in enumerate(distinct)}, dict[str, int]()
    schemes = [
        sum({1 << min(bits.setdefault(scheme, len(bits)), _BITS) for scheme, _ in sorted(identity)})
        for identity in distinct
    ]
    kinds: dict[str, int] = {}
    classes = [
        -1 if kind is None else kinds.setdefault(str(kind).casefold(), len(kinds))
        for _, kind in stated
    ]
    return Subjects(
        np.array([number[united[key]] if key else -1 for key in keys], np.int64),
        np.array(schemes, np.int64),
        [dict(sorted(identity)) for identity in distinct],
        np.array(classes, np.int64),
    )
