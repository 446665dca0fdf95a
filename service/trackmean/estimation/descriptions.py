"""A fused track's identity and attributes, by a vote among its sources."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from trackmean import limits
from trackmean.description import Attribute
from trackmean.estimation.sources import SourceStates
from trackmean.reports.views import NodeView
from trackmean.track import Track

Value = TypeVar("Value", bound=Attribute)


def describe(tracks: list[Track], views: Mapping[str, NodeView], step: float) -> None:
    """Set each track's `identity` and `attributes`. Tracks and views must be in one frame."""
    described = {name: view for name, view in views.items() if view.states.described is not None}
    if not described:
        return
    sources = SourceStates(described, step)
    for track in tracks:
        identities, attributes = [], []
        for node, states, rows in sources.of(track):
            assert states.described is not None
            for place, count in zip(
                *np.unique(states.described[rows], return_counts=True), strict=True
            ):
                if place >= 0:
                    identities.append((node, states.descriptions[place].identity, int(count)))
                    attributes.append((node, states.descriptions[place].attributes, int(count)))
        track.identity = vote(identities, limits.IDENTITIES_PER_TRACK)
        track.attributes = vote(attributes, limits.ATTRIBUTES_PER_TRACK)


def vote(said: Iterable[tuple[str, Mapping[str, Value], int]], most: int) -> dict[str, Value]:
    """From who said what for how many states: a value for each of the `most` best backed names.

    Each voter backs the value that it gave longest. A tie goes to the value with more states.
    """
    values: dict[str, Value] = {}
    states: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for voter, entries, count in said:
        for name, value in entries.items():
            # By its spelling, since True would equal 1, and text cannot be sorted among numbers.
            values[repr(value)] = value
            states[name][voter][repr(value)] += count
    winners = {}
    for name, voters in sorted(states.items()):
        votes = Counter(max(sorted(own), key=own.__getitem__) for own in voters.values())
        totals = sum(voters.values(), Counter[str]())
        winners[name] = max((count, totals[value], value) for value, count in votes.items())
    kept = sorted(winners, key=lambda name: winners[name][:2], reverse=True)[:most]
    return {name: values[winners[name][2]] for name in sorted(kept)}
