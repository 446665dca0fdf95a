"""How long and how hot to sample."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Schedule:
    rng: np.random.Generator
    iterations: int
    temperature: float
    """Free of units: a share of what one perfectly matching member is worth."""
    out_of_time: Callable[[], bool]
