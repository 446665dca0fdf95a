"""The rows of totals that a spreadsheet ends with."""

import numpy as np

from trackmean.formats.tables.blocks import Block
from trackmean.formats.tables.headings import Heading

_TOTAL, _MOST_TOTALS = r"(?i)^((grand )?totals?|sum|average|mean):?$", 3


def without_totals(block: Block, first: Heading) -> tuple[Block, str | None]:
    """With a warning, if there were any."""
    labels = block[first]
    last = labels.select(np.arange(max(len(block) - _MOST_TOTALS, 0), len(block)))
    if not last.matches(_TOTAL).any():
        return block, None
    totals = labels.matches(_TOTAL) & (np.bincount(labels.codes)[labels.codes] == 1)
    if totals.all() or not totals[int(totals.argmax()) :].all():
        return block, None
    notice = f"{labels.describe(int(totals.argmax()))}, so it is left out as a summary"
    return block.where(~totals), notice
