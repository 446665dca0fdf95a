"""Nodes of nonsense: they miss what the others agree on, and hold what none of those sees.

Such a node would excuse itself, since the others never see its objects anyway. It is judged on the
data at hand alone, so that it is heard again as soon as it is mended.
"""

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats
from trackmean.fusion.robust.sensors import Sensors

_ENOUGH_OBJECTS, _ENOUGH_JUDGES, _NEXT_TO_NONE = 5.0, 3, 0.3


def find_nonsense(sensors: Sensors, sightings: Floats) -> Flags:
    """A node that declares its detection, or tells what its objects are, may well see others."""
    chances, network = sightings[..., 0], sensors.network
    compared = np.minimum(chances, chances.T) >= _ENOUGH_OBJECTS
    rates = compared * sightings[..., 1] / np.maximum(chances, 1)
    partners = (np.minimum(rates, rates.T) > 0.5).sum(axis=1)
    judges = compared & (partners >= 2) & ~sensors.by_name & (network.detections != 0)
    count = judges.sum(axis=1)
    shared = np.maximum((rates * judges).sum(axis=1), (rates.T * judges).sum(axis=1))
    nonsense: Flags = (partners == 0) & (count >= _ENOUGH_JUDGES) & (shared < _NEXT_TO_NONE * count)
    nonsense[sensors.track_nodes[np.maximum(network.classes, network.subjects) >= 0]] = False
    return nonsense & np.isnan(network.detections)
