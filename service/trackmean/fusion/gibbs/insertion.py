"""Repeated insertion, which lets a Gibbs sampler draw permutations one coordinate at a time.

Places count from 0: item i of the reference order is inserted at a place from 0 to i.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np


def permutation_from(reference: Sequence[int], places: Sequence[int]) -> list[int]:
    permutation: list[int] = []
    for item, place in zip(reference, places, strict=True):
        permutation.insert(place, item)
    return permutation


def places_of(reference: Sequence[int], permutation: Sequence[int]) -> list[int]:
    remaining, places = list(permutation), []
    for item in reversed(reference):
        places.append(remaining.index(item))
        remaining.remove(item)
    return places[::-1]


def draw(rng: np.random.Generator, energies: Sequence[float]) -> int:
    """An index with probability in proportion to exp(-energy)."""
    lowest = min(energies)
    odds = [math.exp(lowest - energy) for energy in energies]
    left = rng.random() * sum(odds)
    for index, own in enumerate(odds):
        if (left := left - own) < 0:
            return index
    return energies.index(lowest)


def resample_place(
    rng: np.random.Generator,
    reference: Sequence[int],
    permutation: Sequence[int],
    coordinate: int,
    energy: Callable[[list[int]], float],
) -> list[int]:
    """Draw one coordinate from its conditional under exp(-energy)."""
    places, options = places_of(reference, permutation), []
    for place in range(coordinate + 1):
        places[coordinate] = place
        options.append(permutation_from(reference, places))
    return options[draw(rng, [energy(option) for option in options])]
