"""What a record says, whatever its category."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from trackmean_client.feeds.events import Frame
from trackmean_client.feeds.geodesy import Site

Pair = tuple[float, float]


class Place(NamedTuple):
    frame: Frame
    position: Pair


class Height(NamedTuple):
    metres: float
    is_barometric: bool
    deviation: float | None = None


class Spread(NamedTuple):
    """Standard deviations in metres, and their covariance."""

    east: float
    north: float
    covariance: float


@dataclass(slots=True)
class Report:
    """Of one target."""

    sensor: str
    time_of_day: float | None
    place: Place | None
    number: int | None = None
    address: str | None = None
    height: Height | None = None
    velocities: Mapping[str, Pair | None] = field(default_factory=dict)
    """East and north, by each item or scale that may give them."""
    climb: float | None = None
    spread: Spread | None = None
    attributes: Mapping[str, str | None] = field(default_factory=dict)
    doubts: Sequence[str] = ()
    begins: bool = False
    ends: bool = False
    special: bytes = b""
    """The SP field."""


@dataclass(slots=True)
class Status:
    """Of the sensor itself."""

    sensor: str
    time_of_day: float | None
    is_scan: bool
    is_in_service: bool | None = None
    site: Site | None = None
    needs_tracks: bool = False
    """Whether such messages also come from equipment that sends no tracks."""
