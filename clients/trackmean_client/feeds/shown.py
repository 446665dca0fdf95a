"""An object of the picture, as an encoder gets it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from trackmean_client.states import Attribute


class Shown(NamedTuple):
    id: str
    time: float
    """That the position is for."""
    longitude: float
    latitude: float
    height: float | None
    velocity: tuple[float, float, float | None]
    """Metres a second: east, north and up."""
    covariance: Sequence[Sequence[float]]
    """East and north, and up if the height is known."""
    identity: Mapping[str, str]
    attributes: Mapping[str, Attribute]
    nodes: Sequence[str]

    @property
    def label(self) -> str:
        """What the dashboard calls it. It is a feed's text, so it may hold anything."""
        said = self.attributes.get("name"), self.attributes.get("callsign"), *self.identity.values()
        names = (str(each).strip() for each in said if each is not None)
        return next(filter(None, names), f"#{self.id}")
