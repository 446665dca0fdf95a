"""Covariances, under the names that our own exports give them."""

from itertools import combinations_with_replacement

import numpy as np

from trackmean import limits
from trackmean.errors import TooLargeError
from trackmean.formats.tables.axes import Axes
from trackmean.formats.tables.blocks import Block
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.numbers import Numbers
from trackmean.formats.tables.tally import Tally
from trackmean.reports.states import UNKNOWN_VARIANCE, Floats

# More than a block has bytes for, unless its rows leave those cells out.
_MOST_ENTRIES = 25_000_000


class Covariances:
    def __init__(self, columns: Columns, axes: Axes, numbers: Numbers) -> None:
        ways = [axis.role for axis in axes.horizontal] + ["z"] * bool(axes.heights)
        if axes.frame == "wgs84":
            ways = ["east", "north", "up"][: len(ways)]
        by_name = {heading.text.casefold(): heading for heading in columns.headings}
        pairs = combinations_with_replacement(range(len(ways)), 2)
        found = {(a, b): by_name.get(f"covariance_{ways[a]}_{ways[b]}") for a, b in pairs}
        usable = all(found.values()) and all(axis.unit in ("m", "deg") for axis in axes.horizontal)
        self._entries = {pair: heading for pair, heading in found.items() if heading and usable}
        self._numbers = numbers
        for heading in self._entries.values():
            columns.use(heading, "covariance", "m^2")

    def read(self, block: Block, positions: Floats, tally: Tally) -> Floats | None:
        if not self._entries:
            return None
        count, size = positions.shape
        if count * size**2 > _MOST_ENTRIES:
            raise TooLargeError("the table has too many covariances for its size; split it")
        matrices = np.empty((count, size, size))
        for (a, b), heading in self._entries.items():
            matrices[:, a, b] = matrices[:, b, a] = self._numbers.optional(block[heading])
        given = ~np.isnan(matrices[:, 0, 0])
        if size == 3:
            flat = np.isnan(positions[:, 2])
            matrices[flat, 2, :] = matrices[flat, :, 2] = 0, 0, UNKNOWN_VARIANCE
        sound = (np.abs(matrices) <= limits.COORDINATE**2).all(axis=(1, 2))
        matrices[~sound] = 0
        variances = matrices.diagonal(axis1=1, axis2=2)
        sound &= variances.min(axis=1) >= 0
        sound &= np.linalg.eigvalsh(matrices)[:, 0] >= -0.01 * variances.max(axis=1)
        what = "have a covariance that cannot be one, and go without"
        tally.add(what, block[self._entries[0, 0]], given & ~sound)
        matrices[~sound] = np.nan
        return matrices
