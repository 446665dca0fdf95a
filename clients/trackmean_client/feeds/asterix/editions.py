"""The editions of each category. Which one a sensor uses is not on the wire."""

import re
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from trackmean_client.errors import ClientError

DEFAULTS = {10: "1.1", 21: "2.7", 23: "1.3", 34: "1.29", 48: "1.32", 62: "1.21", 65: "1.6"}

# By name, which spares mypy 6 MB of generated classes.
_MANIFEST = import_module("asterix.generated").manifest
SPECS: dict[int, dict[str, Any]] = {
    category: {"{}.{}".format(*spec.cv_edition): spec for spec in _MANIFEST["CATS"][category]}
    for category in DEFAULTS
}
CAT048_EXPANSION = _MANIFEST["REFS"][48][-1].cv_expansion

_CHOICE = re.compile(r"(?:(?:cat)?(\d{1,3})(?:-(\d{1,3})-(\d{1,3}))?=)?([\d.]+)", re.ASCII)

Source = tuple[int, int, int]
"""The category, SAC and SIC."""


def checked(category: int, edition: str) -> str:
    if category not in SPECS:
        known = ", ".join(map(str, SPECS))
        raise ClientError(f"--edition: category {category} is not read; these are: {known}")
    if edition not in SPECS[category]:
        known = ", ".join(SPECS[category])
        raise ClientError(f"--edition: CAT{category:03} has no edition {edition}; it has {known}")
    return edition


class Editions:
    def __init__(self, choices: Iterable[str]) -> None:
        self._of_category, self._of_source = dict(DEFAULTS), dict[Source, str]()
        for choice in (each.strip() for listed in choices for each in listed.split(",")):
            if not (found := _CHOICE.fullmatch(choice.lower())):
                forms = "0.23, 21=0.23 or cat021-0-107=0.23"
                raise ClientError(f"--edition: {choice!r} is not of the form {forms}")
            named, sac, sic, edition = found.groups()
            category = int(named) if named else _category_with(edition)
            if sac:
                self._of_source[category, int(sac), int(sic)] = checked(category, edition)
            else:
                self._of_category[category] = checked(category, edition)

    def of(self, source: Source) -> str:
        return self._of_source.get(source) or self._of_category[source[0]]


def _category_with(edition: str) -> int:
    having = [category for category, specs in SPECS.items() if edition in specs]
    if len(having) == 1:
        return having[0]
    if having:
        mend = " or ".join(f"{category}={edition}" for category in having)
        raise ClientError(f"--edition: several categories have an edition {edition}; say {mend}")
    known = "; ".join(f"CAT{each:03} has {', '.join(specs)}" for each, specs in SPECS.items())
    raise ClientError(f"--edition: no category has an edition {edition}. {known}")
