"""A source in which some columns are made from others."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial

from trackmean.formats.tables.blocks import Block, Cells, Source, block_of
from trackmean.formats.tables.headings import Heading


class Derived(Source):
    def __init__(self, source: Source) -> None:
        self._source = source
        self.headings: list[Heading] = [*source.headings]
        self.where, self.header_lines = source.where, source.header_lines
        self.separator, self.notices = source.separator, source.notices
        self._makers: dict[int, Callable[[Block], Cells]] = {}
        self.uses: list[tuple[Heading, str]] = []
        """The columns that went into others, with their roles."""
        self.settled: dict[str, str] = {}

    def first(self) -> Block:
        """As the file has it."""
        with closing(self._source.blocks()) as blocks:
            return next(blocks, block_of([], [], 1.0))

    def put(self, heading: Heading, maker: Callable[[Block], Cells]) -> None:
        """In place of the column that is there, or after the last."""
        self.headings[heading.place : heading.place + 1] = [heading]
        self._makers[heading.place] = maker

    def blocks(self) -> Generator[Block, None, None]:
        with closing(self._source.blocks()) as blocks:
            for block in blocks:
                self.encoding_is_guessed = self._source.encoding_is_guessed
                yield replace(block, cells_at=partial(self._cells, block))

    def _cells(self, block: Block, place: int) -> Cells:
        return self._makers[place](block) if place in self._makers else block.cells_at(place)
