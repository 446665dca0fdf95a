"""A column's heading, taken apart into a name and a unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from trackmean.formats.tables.units import SPELLINGS, UNITS

# No known heading is longer, and the patterns take quadratic time.
_LONGEST = 64
_PLAIN_UNIT = re.compile(
    r"([\s_-]+|\s*[(\[])(s|secs?|seconds|utc|m|met(re|er)s|deg(rees)?|dd|°)[)\]]?$"
)
_BRACKETS = re.compile(r"(.+?)[(\[{](.*)")
_HEMISPHERE = re.compile(
    r"(.*lat(?:itude)?|.*(?:lon|long|lng|longitude))[\s_(\[,°º]+"
    # The s of `degrees` is no south.
    r"(?:deg(?:rees?)?[\s_,]+|(?-i:deg(?=[NSEW])))?"
    r"([nsew]|north|south|east|west)[)\]]?",
    re.IGNORECASE,
)
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_REMARK = re.compile(
    r"utc|gmt|zulu|unix|epoch|posix|iso|8601|iso8601|local|wgs|84|wgs84|a?msl|agl|asl|hae|baro|"
    r"geo|geom|gps|gnss|true|decimal|utm|enu|world|since|start|1970"
)


@dataclass(frozen=True)
class Heading:
    place: int
    text: str
    plain: str = ""
    """Without case, punctuation, or a unit that needs no converting."""
    words: tuple[str, ...] = ()
    """Of the name, without any unit."""
    unit: str = ""
    """As spelt, without case or punctuation. In brackets it may be one that is not known."""
    is_bracketed: bool = False
    side: str = ""
    """The hemisphere that it names, as the W of `Lon (W)`."""

    def unit_of(self, kind: str) -> str | None:
        return UNITS[kind].get(self.unit)


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", _HUMP.sub(" ", text)).casefold()
    return re.findall(r"[^\W_]+", text.replace("\u03bc", "u").replace("°", " deg "))


def unit_in(text: str) -> str:
    words = [word for word in _words(text) if not _REMARK.fullmatch(word)]
    return "".join(words[1:] if words[1:] and words[0] == "in" else words)


def _without_remarks(words: list[str]) -> list[str]:
    while len(words) > 1 and _REMARK.fullmatch(words[-1]):
        words = words[:-1]
    return words


def parse_heading(place: int, text: str, below: str = "") -> Heading:
    """`below` is its cell in a row of units."""
    if not 0 < len(text) <= _LONGEST:
        return Heading(place, text)
    plain = re.sub(r"[\W_]", "", _PLAIN_UNIT.sub("", text.casefold()))
    if found := _HEMISPHERE.fullmatch(text):
        side = found[2][0].upper()
        if (side in "NS") == ("lat" in found[1][-8:].lower()):
            return replace(parse_heading(place, found[1], below), text=text, plain=plain, side=side)
    found = _BRACKETS.fullmatch(text)
    words = _words(found[1] if found else text)
    if unit := unit_in(found[2] if found else "") or unit_in(below[:_LONGEST]):
        return Heading(place, text, plain, tuple(words), unit, is_bracketed=True)
    bare = _without_remarks(words)
    for cut in range(1, len(bare)):
        if (unit := "".join(bare[cut:])) in SPELLINGS and bare[cut - 1] != "of":
            name = bare[: cut - 1] if cut > 1 and bare[cut - 1] == "in" else bare[:cut]
            return Heading(place, text, plain, tuple(name), unit)
    return Heading(place, text, plain, tuple(words))


def names_of(heading: Heading) -> tuple[str, str]:
    """Its name with and without remarks such as `msl`."""
    return "".join(heading.words), "".join(_without_remarks([*heading.words]))


def is_units_row(cells: Sequence[str]) -> bool:
    if any(re.match(r"[-+]?[\d.,]*\d(?!e-?7|00 ?ft)", cell[:_LONGEST]) for cell in cells):
        return False
    return any(unit_in(cell) in SPELLINGS for cell in cells if len(cell) <= _LONGEST)
