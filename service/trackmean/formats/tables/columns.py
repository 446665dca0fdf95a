"""Which of a table's columns could play each role, and which have been given one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields

from trackmean.errors import InputError, quoted
from trackmean.formats.tables.headings import Heading, parse_heading
from trackmean.formats.tables.options import NONE, TableOptions
from trackmean.formats.tables.reading import Reading, Use
from trackmean.formats.tables.vocabulary import UNUSUAL, roles_of

_TELLING = {"time", "date", "frame", "track", "mmsi", "icao", "node", "x", "y", "z", "lon", "lat"}
_MOST_LISTED = 30


def _key(text: str) -> str:
    return " ".join(text.casefold().split())


def _chosen_names(options: TableOptions) -> dict[str, str]:
    names = [each.name for each in fields(options) if each.name.endswith("_column")]
    chosen = {name.removesuffix("_column"): getattr(options, name) for name in names}
    return {role: _key(name) for role, name in chosen.items() if name}


def header_score(cells: Sequence[str], options: TableOptions) -> int:
    """How much of what is needed a row names."""
    texts = {cell for cell in cells if cell[:1] and not cell[0].isdigit()}
    roles = {role for text in texts for role, _ in roles_of(parse_heading(0, text))} & _TELLING
    keys = set(map(_key, cells))
    return len(roles | {role for role, key in _chosen_names(options).items() if key in keys})


class Columns:
    def __init__(self, headings: Sequence[Heading], where: str, options: TableOptions) -> None:
        """`where` names the header in errors."""
        self.headings, self.options, self._where = headings, options, where
        self._chosen = _chosen_names(options)
        self._ranked: dict[str, list[tuple[int, Heading]]] = defaultdict(list)
        for heading in headings:
            for role, rank in roles_of(heading):
                self._ranked[role].append((rank, heading))
        for own in self._ranked.values():
            own[:] = sorted(own, key=lambda pair: pair[0])[:_MOST_LISTED]
        self._uses: list[tuple[Heading, str, str]] = []
        self.settled: dict[str, str] = {}
        """Options that would spell out what was found from the cells."""

    def named(self, name: str, option: str) -> Heading | None:
        """The column that an option names; None if it says `none`."""
        found = [each for each in self.headings if _key(each.text) == _key(name)]
        found = [each for each in found if each.text == name] or found
        if not found and _key(name) == NONE:
            return None
        if len(found) != 1:
            raise self.question(option.removesuffix("_column"), found, option)
        return found[0]

    def is_chosen(self, role: str) -> bool:
        return role in self._chosen

    def chosen(self, role: str) -> Heading | None:
        name = getattr(self.options, f"{role}_column", None)
        return self.named(name, f"{role}_column") if name else None

    def known_as(self, role: str) -> list[Heading]:
        """By their names alone, the likeliest first."""
        return [heading for _, heading in self._ranked[role]]

    def candidates(self, role: str) -> list[Heading]:
        """As `known_as`, without those that an option gives to another role."""
        taken = {key for other, key in self._chosen.items() if other != role}
        return [each for each in self.known_as(role) if _key(each.text) not in taken]

    def rank(self, role: str, heading: Heading) -> int:
        return next((rank for rank, own in self._ranked[role] if own is heading), 2 * UNUSUAL)

    def best(self, role: str) -> list[Heading]:
        if self.is_chosen(role):
            return [heading] if (heading := self.chosen(role)) else []
        found = self.candidates(role)
        lowest = self.rank(role, found[0]) if found else 0
        best = {heading.place for rank, heading in self._ranked[role] if rank == lowest}
        return [each for each in found if each.place in best]

    def optional(self, role: str) -> Heading | None:
        return next(iter(self.best(role)), None)

    def required(self, role: str) -> Heading:
        if len(found := self.best(role)) != 1:
            raise self.question(role, found)
        return found[0]

    def question(self, role: str, among: Sequence[Heading], option: str = "") -> InputError:
        seen = ", ".join(quoted(each.text) for each in (among or self.headings)[:_MOST_LISTED])
        option = option or f"{role}_column"
        if among:
            problem = f"has {len(among)} columns that could give the {role}: {seen}"
        elif name := getattr(self.options, option, None):
            problem = f"has no column called {quoted(name)}, only {seen}"
        else:
            problem = f"has no column that is known to give the {role}, only {seen}"
        return InputError(
            f"{self._where} {problem}; name the one to use with `{option}`", field=role
        )

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self._where} {problem}")

    def unknown_unit(self, heading: Heading, option: str) -> InputError:
        problem = f"has {quoted(heading.text)}, whose unit {quoted(heading.unit)} is not known"
        return self.refusal(f"{problem}; set `{option}`")

    def use(self, heading: Heading, role: str, unit: str = "") -> None:
        self._uses.append((heading, role, unit))

    def unused(self) -> list[Heading]:
        used = {heading.place for heading, _, _ in self._uses}
        return [each for each in self.headings if each.place not in used]

    def unrecognised(self) -> list[Heading]:
        known = {heading.place for own in self._ranked.values() for _, heading in own}
        chosen = self._chosen.values()
        unknown = (each for each in self.headings if each.place not in known and each.text)
        return [each for each in unknown if _key(each.text) not in chosen]

    def reading(self, unnamed: Sequence[Heading]) -> Reading:
        """`unnamed` are the columns without a heading that hold something."""
        uses = sorted(self._uses, key=lambda use: use[0].place)
        ignored = [each for each in self.unused() if each.text or each in unnamed]
        return Reading(
            [Use(heading.text, role, unit) for heading, role, unit in uses],
            [each.text or f"(column {each.place + 1})" for each in ignored],
            dict(self.settled),
        )
