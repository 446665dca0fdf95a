"""What was understood of a table."""

from dataclasses import dataclass
from typing import NamedTuple

from trackmean.errors import quoted

_MOST_SHOWN = 100
_WIDEST = 80


class Use(NamedTuple):
    column: str
    role: str
    unit: str


def _shown(text: str) -> str:
    return text if text.isprintable() and len(text) <= _WIDEST else quoted(text)


@dataclass(frozen=True)
class Reading:
    columns: list[Use]
    ignored: list[str]
    options: dict[str, str]
    """With these, more rows of the same table are read in the same way."""

    def document(self) -> dict[str, object]:
        columns = [use._asdict() for use in self.columns]
        return {"columns": columns, "ignored": self.ignored, "options": self.options}

    def text(self, title: str) -> str:
        """Safe for a terminal."""
        rows = [Use(*Use._fields), *(Use(*map(_shown, use)) for use in self.columns)]
        first, second = (max(len(row[place]) for row in rows) for place in (0, 1))
        lines = [f"  {name:{first}}  {role:{second}}  {unit}".rstrip() for name, role, unit in rows]
        if self.ignored:
            more = len(self.ignored) - _MOST_SHOWN
            names = ", ".join(map(_shown, self.ignored[:_MOST_SHOWN]))
            lines.append(f"  ignored: {names}" + f" and {more:,} more" * (more > 0))
        return "\n".join([f"{title if title.isprintable() else repr(title)}:", *lines])
