"""Ids, node names and identities, from their cells."""

import re
import unicodedata
import zlib
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple, Self

import numpy as np

from trackmean import limits
from trackmean.formats.tables.blocks import Column
from trackmean.formats.tables.steps import combined
from trackmean.reports.states import Ints

_INVISIBLE = str.maketrans("\u00a0\u2007\u2009\u202f", "    ", "\u200b\u200e\u200f\ufeff\u00ad")
# Where our own exports put an apostrophe, so that a spreadsheet runs no formula.
_GUARD = re.compile(r"""(^|[,;\t\r\n])'(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")
# What a spreadsheet adds to a code that it takes for a number, or is given so that it does not.
_NUMBER_FORMAT = re.compile(r"""[.,]0{1,2}$|(?<=\d)[.,'\s](?=\d{3}\b)|^'|^="|"$|^0[xX]""")
_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d{1,3}|\d[.,]\d+[eE]\d{1,3}")


class Names(NamedTuple):
    """A text for each row. The code -1 stands for none."""

    texts: list[str]
    codes: Ints

    @classmethod
    def of(cls, column: Column, spelt: Callable[[str], str]) -> Self:
        """`spelt` gives each cell's name, or nothing."""
        return cls._merged([*map(spelt, column.distinct.texts())], column.codes)

    @classmethod
    def constant(cls, text: str, count: int) -> Self:
        return cls([text], np.zeros(count, np.int64))

    @classmethod
    def _merged(cls, texts: Sequence[str], codes: Ints) -> Self:
        places: dict[str, int] = {}
        numbers = [places.setdefault(text, len(places)) if text else -1 for text in texts]
        return cls([*places], np.array([*numbers, -1], np.int64)[codes])

    def otherwise(self, other: "Names") -> Self:
        """With the other's name in the rows that have none."""
        spare = np.where(other.codes < 0, -1, other.codes + len(self.texts))
        return self._merged(self.texts + other.texts, np.where(self.codes < 0, spare, self.codes))

    def within(self, groups: "Names") -> Self:
        """Each name after that of its group, as in `cam1/7`."""
        codes = combined(self.codes, groups.codes)
        rows, texts = np.unique(codes, return_index=True)[1], []
        for own, group in zip(self.codes[rows].tolist(), groups.codes[rows].tolist(), strict=True):
            prefix = f"{groups.texts[group]}/" if group >= 0 else ""
            texts.append(_shortened(prefix + self.texts[own]) if own >= 0 else "")
        return self._merged(texts, codes)

    def hashes(self) -> Ints:
        """Numbers that are the same for a name in every block."""
        return np.array([*(hash(text) & (2**62 - 1) for text in self.texts), 0])[self.codes]


def _shortened(text: str) -> str:
    if len(text) <= limits.NAME_LENGTH:
        return text
    return f"{text[: limits.NAME_LENGTH - 8]}{zlib.crc32(text.encode()):08x}"


def unguarded(cell: str) -> str:
    return _GUARD.sub(r"\1", cell) if "'" in cell[:1000] and len(cell) < 2**14 else cell


def plain_name(cell: str) -> str:
    return unguarded(
        cell
        if cell.isascii()
        else unicodedata.normalize("NFC", cell[: 2**10].translate(_INVISIBLE)).strip()
    )


def plain_id(cell: str) -> str:
    """A column of whole numbers with a gap in it is often written as 7.0."""
    is_whole = cell.endswith((".0", ",0")) and cell[:-2].isdigit()
    return cell[:-2] if is_whole else plain_name(cell)


def checked_names(column: Column, spelt: Callable[[str], str], *, in_urls: bool = False) -> Names:
    names = Names.of(column, spelt)
    mend = f"give a name of 1 to {limits.NAME_LENGTH} {'printable ' * in_urls}characters"
    wrong = [
        len(text) > limits.NAME_LENGTH
        or (in_urls and (not text.isprintable() or text in (".", "..")))
        for text in names.texts
    ]
    column.refuse_any(np.array([*wrong, False])[names.codes], mend)
    return names


def is_rounded(cell: str) -> bool:
    """Whether a spreadsheet took this code for a number, and lost some of it."""
    return bool(_ROUNDED.fullmatch(cell))


def mmsi(cell: str) -> str:
    """Nothing for 0 and other placeholders, which would make one object of all that have them."""
    if re.fullmatch(r"\d\.\d{8,20}[eE]\+?0?8", cell):
        cell = str(int(Decimal(cell)))
    code = _NUMBER_FORMAT.sub("", plain_name(cell[:40]))
    return code if re.fullmatch(r"(?!0+$)[0-9]{1,16}", code) else ""


def icao(cell: str) -> str:
    """In lower case, and with the zeros that a spreadsheet drops."""
    code = _NUMBER_FORMAT.sub("", plain_name(cell[:40])).lower()
    code = code.zfill(6) if code.isdigit() else code
    return code if re.fullmatch(r"~?(?!0+$)[0-9a-f]{6}", code) else ""


SCHEMES = {"mmsi": mmsi, "icao": icao}
"""The roles whose columns give identities, whether or not they also name the track."""
