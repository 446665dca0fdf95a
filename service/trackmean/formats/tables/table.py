"""A table of states, read piece by piece."""

from collections.abc import Iterator

from trackmean.formats.csv_input import parse_csv
from trackmean.formats.tables.options import TableOptions
from trackmean.reports.states import States


class Table:
    """`reading` and `notices` are complete once `chunks` is exhausted."""

    def __init__(self, data: bytes, node: str, options: TableOptions, frame: object) -> None:
        self._whole = parse_csv(data, node, options, frame)
        self.frame, self.notices = self._whole.frame, self._whole.notices
        self.reading = ""
        self.progress = 0.0

    def chunks(self) -> Iterator[dict[str, States]]:
        """Each node's states in the next rows, in the file's order and not yet checked."""
        self.progress = 1.0
        yield self._whole.nodes
