"""What a decoder makes of a message."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from trackmean_client.feeds.geodesy import Site
from trackmean_client.states import Attribute

Vector = tuple[float, float] | tuple[float, float, float]
Frame = Literal["wgs84", "ground", "slant"]


class Sighting(NamedTuple):
    """One state of one track. Nothing checks it again, so all of it must be finite and in range."""

    sensor: str
    """Names its node, such as `ais` or `cat048-25-201`."""
    track: str
    time: float
    position: Vector
    """With a height in metres, if one is known."""
    velocity: Vector | None = None
    """Metres a second: east, north, and up if that is known."""
    identity: Mapping[str, str] | None = None
    attributes: Mapping[str, Attribute] | None = None
    """Only what lasts, since each change starts a new entry in the report."""
    covariance: Sequence[Sequence[float]] | None = None
    """East, north and up, in as many dimensions as the position."""
    frame: Frame = "wgs84"
    """`wgs84` is longitude and latitude. The others are metres east and north of the sensor, with
    a range along the `ground` or along the line of sight."""
    is_barometric: bool = False
    """Whether the height is a pressure altitude."""


class Scan(NamedTuple):
    """The sensor is looking, so what it does not report it does not see."""

    sensor: str
    time: float


class Located(NamedTuple):
    """The sensor says where it stands."""

    sensor: str
    site: Site


class Skipped(NamedTuple):
    """A message, or a part of one, that gives no state."""

    reason: str
    """It is counted under these words, so they hold nothing of the message: `wrong checksum`."""
    detail: str = ""
    """For the log: this case, and what to do about it."""
    is_fault: bool = True
    """False for what a sound feed holds too, such as a coasted state."""


class Notice(NamedTuple):
    """Something that the user must know, though nothing is left out. Each text is logged once."""

    text: str


Event = Sighting | Scan | Located | Skipped | Notice

OWN_OUTPUT = Skipped("the scene's own output", is_fault=False)
