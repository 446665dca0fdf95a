"""Limits on states, counted by their bytes: a state of 64 dimensions can take 33 kB."""

import math

from trackmean import limits
from trackmean.errors import TooLargeError


def state_weight(dimension: int | None, *, covariances: bool, velocities: bool = False) -> int:
    """As how many states one counts, towards any limit on their number."""
    if dimension is None or dimension <= limits.PLAIN_DIMENSIONS:
        return 1
    numbers = 2 + dimension * (1 + velocities) + dimension**2 * covariances
    return math.ceil(8 * numbers / limits.BYTES_PER_STATE)


def about_weight(weight: int) -> str:
    """For a message that gives a count of states."""
    return f" (by its bytes, each of these counts as {weight:,})" if weight > 1 else ""


def check_grid_size(states: int, weight: int = 1) -> None:
    if states * weight > limits.STATES_PER_FUSION:
        fewer = "use fewer dimensions, or no covariances and not `robust`, " * (weight > 1)
        raise TooLargeError(
            f"{states:,} states on the grid are over the limit of {limits.STATES_PER_FUSION:,} "
            f"for one fusion{about_weight(weight)}; raise `step`, lower `max_gap`, "
            f"{fewer}or fuse a shorter stretch"
        )


def check_padding(states: int, dimension: int) -> None:
    """States without a covariance take the room of one, once another beside them has one."""
    size = 8 * states * dimension**2
    if dimension > limits.PLAIN_DIMENSIONS and size > limits.PADDING_BYTES:
        raise TooLargeError(
            f"are given for only some states, and room for them in the other {states:,} would "
            f"take {size / 2**20:,.0f} MiB, over the limit of {limits.PADDING_BYTES // 2**20}; "
            "give them for all states or for none",
            field="covariances",
        )
