"""Wall-clock timing, and how a measurement is reported."""

from collections.abc import Callable, Iterator
from statistics import median
from time import perf_counter
from typing import TypeVar

Result = TypeVar("Result")
Figures = Iterator[tuple[str, str, str]]
"""What was measured, its goal, and the figure."""


def median_seconds(run: Callable[[], Result], *, budget: float = 1.0) -> tuple[float, Result]:
    """The median time of `run`, called until `budget` seconds are spent, and its last result."""
    seconds: list[float] = []
    while True:
        began = perf_counter()
        result = run()
        seconds.append(perf_counter() - began)
        if sum(seconds) >= budget:
            return median(seconds), result
