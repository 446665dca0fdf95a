"""Stone Soup's tracks as a node's states. It does not import Stone Soup."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from trackmean_client.outbox import Outbox


def _aware(time: datetime) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def add_tracks(
    node: Outbox, time: datetime, tracks: Iterable[Any], mapping: Sequence[int] = (0, 2)
) -> None:
    """Add one step of a tracker: each `Track`'s latest state. Times without a zone are UTC.

    `mapping` says where the position is in the state vector.
    """
    node.scan(_aware(time))
    for track in tracks:
        state = track.state
        mean, spread = getattr(state, "mean", state.state_vector), getattr(state, "covar", None)
        covariance = None if spread is None else [[spread[a, b] for b in mapping] for a in mapping]
        node.add(track.id, _aware(state.timestamp), [mean[i, 0] for i in mapping], covariance)
