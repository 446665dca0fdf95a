"""What is read of an event, whether it came as XML or as protobuf."""

from collections.abc import Mapping
from typing import NamedTuple

Details = dict[str, Mapping[str, str | float]]


class Parts(NamedTuple):
    uid: str
    type: str
    how: str
    time: float | None
    stale: float | None
    point: Mapping[str, str | float] | None
    details: Details
    """The attributes of each child of <detail>. Of two with one name, the first."""
