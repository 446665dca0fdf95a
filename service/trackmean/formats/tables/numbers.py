"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trackmean.errors import InputError
from trackmean.formats.tables.blocks import NOT_AVAILABLE, Cells, Column, Mask, as_mask
from trackmean.reports.states import Floats

Spelling = Callable[[str], float | None]
"""Reads a cell that is more than a number, such as `FL350`; None if it is not of its kind."""

_MINUS_AND_SPACES = str.maketrans(
    "\u2212\uff0d\uff0e" + "".join(map(chr, range(0xFF10, 0xFF1A))),
    "--.0123456789",
    " '\u00a0\u202f\u2009\u2019",
)
_THOUSANDS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_NUMBER = {
    sign: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}(\{group}\d{{3}})+)(\{sign}\d*)?([eE][-+]?\d+)?")
    for sign, group in (".,", ",.")
}
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_PLACEHOLDERS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32768)
_LONGEST, _LARGEST = 400, 1e40


def _parsed(cell: str, sign: str) -> float:
    cell = cell.translate(_MINUS_AND_SPACES)
    if len(cell) <= _LONGEST and _NUMBER[sign].fullmatch(cell):
        with suppress(ValueError):
            return float(cell.replace(",."[sign == ","], "").replace(sign, "."))
    return math.nan


def is_numeric(cell: str) -> bool:
    return not all(math.isnan(_parsed(cell, sign)) for sign in _NUMBER)


def _floats(cells: Cells, wanted: Mask | None = None) -> Floats:
    """NaN where not `wanted`."""
    if wanted is not None:
        cells = pc.if_else(wanted, cells, pa.scalar(None, pa.string()))
    return np.array(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _evidence(columns: Sequence[Column]) -> tuple[str | None, InputError | None, bool]:
    """The sign that some number shows; else the first doubtful comma; and whether any has a dot."""
    doubt, dotted = None, False
    for column in columns:
        marked = column.matches(r"[.,]")
        doubtful = marked & column.matches(rf"^{_THOUSANDS}$") if marked.any() else marked
        for row in np.flatnonzero(marked & ~doubtful)[:1000]:
            cell = re.sub(r"^[^\d.,]+|[^\d.,]+$", "", column[row][:_LONGEST])
            signs = [sign for sign in _NUMBER if not math.isnan(_parsed(cell, sign))]
            if len(signs) == 1:
                return signs[0], None, dotted
        if doubtful.any():
            commas = doubtful & column.matches(",")
            dotted |= bool((doubtful & ~commas).any())
            if commas.any() and doubt is None:
                problem = "is its comma a decimal sign? Set `decimal`"
                doubt = column.refusal(int(commas.argmax()), problem)
    return None, doubt, dotted


class Numbers:
    """The first number that can be read only one way decides the decimal sign for the table."""

    def __init__(self, stated: str | None, separator: str) -> None:
        self.sign, self._is_stated, self._separator = stated, stated is not None, separator
        self._dotted = False
        self._grouping: set[str] = set()

    def settle(self, columns: Sequence[Column], ahead: Iterable[Sequence[Column]]) -> None:
        """Before reading `columns`. Those `ahead` are looked at only if these leave a doubt."""
        if self.sign is not None:
            return
        sign, doubt, dotted = _evidence(columns)
        if sign is None and doubt is not None:
            sign = next(filter(None, (_evidence(later)[0] for later in ahead)), None)
            if sign is None and self._separator != ";":
                raise doubt
            sign = sign or ","
        if sign == "," and self._dotted:
            problem = "earlier numbers have '.', and later ones ',' for their decimal sign"
            raise InputError(f"{problem}; set `decimal`")
        self.sign, self._dotted = sign, self._dotted or dotted

    def one(self, cell: str) -> float:
        """NaN if it is no number."""
        return _parsed(cell, self.sign or ".")

    def required(self, column: Column, spelling: Spelling | None = None) -> Floats:
        """NaN where not available. Anything else that is no finite number is refused."""
        values, rest = self._plain(column)
        if rest.any():
            odd, known = column.select(np.flatnonzero(rest)), self._shows_groups(column)
            distinct = odd.distinct
            found = [
                self._strictly(distinct, row, cell, spelling, known)
                for row, cell in enumerate(distinct.texts())
            ]
            values[rest] = np.array(found)[odd.codes]
        column.refuse_any(np.abs(values) > _LARGEST, f"give a finite number, within ±{_LARGEST:g}")
        return values

    def optional(self, column: Column, spelling: Spelling | None = None) -> Floats:
        """NaN for whatever is no finite number."""
        values, rest = self._plain(column)
        if rest.any():
            odd = column.select(np.flatnonzero(rest))
            found = [self._leniently(cell, spelling) for cell in odd.distinct.texts()]
            values[rest] = np.array(found)[odd.codes]
        values[np.abs(values) > _LARGEST] = np.nan
        return values

    def _plain(self, column: Column) -> tuple[Floats, Mask]:
        """What Arrow can read, and which cells remain."""
        cells = column.cells
        if self.sign == ",":
            cells = pc.replace_substring(pc.replace_substring(cells, ".", "_"), ",", ".")
        filled = as_mask(pc.not_equal(cells, ""))
        with suppress(pa.ArrowInvalid):
            _floats(cells[:50], filled[:50])  # Failing on many cells is slow.
            return _floats(cells, None if filled.all() else filled), np.zeros(len(cells), np.bool_)
        plain = as_mask(pc.match_substring_regex(cells, _PLAIN))
        return _floats(cells, plain), filled & ~plain

    def _shows_groups(self, column: Column) -> bool:
        """1.234 among decimal commas is 1234 only where the column shows that it groups digits."""
        group = r"\." if self.sign == "," else ","
        grouped = column.matches(rf"\d{group}\d{{3}}[.,]") | column.matches(rf"\d\D\d{{3}}{group}")
        is_whole = self.sign == "." and not column.matches(r"\d\.\d").any()
        if grouped.any() or is_whole:
            self._grouping.add(column.name)
        return self._is_stated or column.name in self._grouping

    def _strictly(
        self, column: Column, row: int, cell: str, spelling: Spelling | None, groups: bool
    ) -> float:
        if cell.lower() in NOT_AVAILABLE:
            return math.nan
        if spelling and (value := spelling(cell)) is not None:
            return value
        sign = self.sign or "."
        if ",."[sign == ","] in cell and not groups and is_numeric(cell):
            problem = f"other numbers have {sign!r} for their decimal sign"
            raise column.refusal(row, f"{problem}; if this one groups digits, set `decimal={sign}`")
        if math.isnan(value := self.one(cell)):
            raise column.refusal(row, f"give a finite number, with {sign!r} for its decimal sign")
        return value

    def _leniently(self, cell: str, spelling: Spelling | None) -> float:
        if spelling and (value := spelling(cell)) is not None:
            return value
        if re.fullmatch(_THOUSANDS, cell) and not self._is_stated and self.sign != ".":
            # Where nothing shows the sign, a dot is one.
            return math.nan if ",."[self.sign == ","] in cell else self.one(cell)
        return _parsed(cell, ",."[self.sign == ","]) if math.isnan(v := self.one(cell)) else v


def placeholders(values: Floats, *, alone_too: bool) -> Mask:
    """-9999 and the like, unless other values come so near that it may be a real one."""
    found = np.zeros(len(values), np.bool_)
    low = values[values < -700]
    for marker in np.intersect1d(low, _PLACEHOLDERS) if len(low) else ():
        same = values == marker
        others = values[~same & ~np.isnan(values)]
        if (alone_too or len(others)) and not (np.abs(others / marker - 1) < 0.3).any():
            found |= same
    return found
