"""What is known of a table from where it came, and not from its cells."""

from collections.abc import Callable
from dataclasses import dataclass


def _unknown() -> None:
    return None


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    node: str | None = None
    """Whose the rows are, if no column says."""
    is_node_given: bool = False
    """The user named it, so a column such as `camera` does not overrule it."""
    frame: Callable[[], object] = _unknown
    """Asked if the table has both kinds of position."""
    latest: Callable[[], float | None] = _unknown
    """Asked if the table has only times of day: the newest time of the scene."""
    after: float | None = None
    """The newest time in the parts before, if this is a part of a longer table."""
    skipped_lines: int = 0
    """How many lines of rows those parts had."""
    is_whole: bool = True
    """It is all that its node has to say, so rows of which none is usable are an error."""
    file: str | None = None
    """Its name on the command line, where options are spelt as flags."""
    most_nodes: int | None = None
