"""Stone Soup's tracks as a node's states. It does not import Stone Soup."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from trackmean_client.outbox import Outbox


def _aware(time: datetime) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _rates(mapping: Sequence[int], size: int) -> Sequence[int]:
    following = [i + 1 for i in mapping]
    return following if max(following) < size and set(following).isdisjoint(mapping) else ()


def add_tracks(
    node: Outbox,
    time: datetime,
    tracks: Iterable[Any],
    mapping: Sequence[int] = (0, 2),
    velocity_mapping: Sequence[int] | None = None,
) -> None:
    """Add one step of a tracker: each `Track`'s latest state. Times without a zone are UTC.

    `mapping` says where the position is in the state vector, and `velocity_mapping` where the
    velocity is; () sends none. By default each velocity follows its position, as in Stone Soup's
    motion models, if the vector has room for that.
    """
    node.scan(_aware(time))
    for track in tracks:
        state = track.state
        mean, spread = getattr(state, "mean", state.state_vector), getattr(state, "covar", None)
        covariance = None if spread is None else [[spread[a, b] for b in mapping] for a in mapping]
        rates = _rates(mapping, len(mean)) if velocity_mapping is None else velocity_mapping
        position, velocity = ([mean[i, 0] for i in own] for own in (mapping, rates))
        node.add(track.id, _aware(state.timestamp), position, covariance, velocity=velocity or None)
