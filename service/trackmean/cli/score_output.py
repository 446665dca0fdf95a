"""What `trackmean score` prints. Each list has an entry per node, and then any for the result."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trackmean.reports.states import Floats
    from trackmean.scoring import Siap

_SIAP_FORMATS = {
    "completeness": ".3f",
    "ambiguity": ".3f",
    "spuriousness": ".3f",
    "position_error": ".2f",
    "id_changes": "d",
    "id_change_rate": ".5f",
}


@dataclass(frozen=True)
class Totals:
    errors: list[float]
    measures: list["Siap"]

    def documents(self) -> tuple[Sequence[object], Sequence[object]]:
        return self.errors, [asdict(each) for each in self.measures]

    def print_text(self, names: list[str]) -> None:
        for name, error in zip(names, self.errors, strict=True):
            print(f"{name:16} {error:8.2f}")
        if self.measures:
            print(f"\n{'SIAP':16}", *_SIAP_FORMATS, sep="  ")
            for name, measures in zip(names, self.measures, strict=True):
                print(f"{name:16}", *_siap_cells(measures), sep="  ")


@dataclass(frozen=True)
class OverTime:
    errors: list[tuple["Floats", "Floats"]]
    measures: list[tuple["Floats", list["Siap"]]]

    def documents(self) -> tuple[Sequence[object], Sequence[object]]:
        errors = [{"times": times.tolist(), "errors": own.tolist()} for times, own in self.errors]
        return errors, [
            {"times": times.tolist()}
            | {name: [getattr(each, name) for each in own] for name in _SIAP_FORMATS}
            for times, own in self.measures
        ]

    def print_text(self, names: list[str]) -> None:
        columns = [dict(zip(times.tolist(), own, strict=True)) for times, own in self.errors]
        print(f"{'time':16}", *(f"{name:>12}" for name in names))
        for time in sorted({time for column in columns for time in column}):
            cells = (f"{column[time]:.2f}" if time in column else "-" for column in columns)
            print(f"{time:<16.15g}", *(f"{cell:>12}" for cell in cells))
        if self.measures:
            print(f"\n{'SIAP':16}", f"{'time':16}", *_SIAP_FORMATS, sep="  ")
            for name, (times, own) in zip(names, self.measures, strict=True):
                for time, measures in zip(times, own, strict=True):
                    print(f"{name:16}", f"{time:<16.15g}", *_siap_cells(measures), sep="  ")


def print_json(scores: Totals | OverTime, nodes: list[str]) -> None:
    from trackmean.formats.result_json import dumps

    def named(values: Sequence[object]) -> dict[str, Any]:
        fused = {"fused": values[-1]} if len(values) > len(nodes) else {}
        return {"nodes": dict(zip(nodes, values, strict=False)), **fused}

    errors, measures = scores.documents()
    print(dumps(named(errors) | ({"siap": named(measures)} if measures else {})).decode())


def _siap_cells(measures: "Siap") -> list[str]:
    return [
        ("-" if math.isnan(value) else format(value, _SIAP_FORMATS[name])).rjust(len(name))
        for name, value in asdict(measures).items()
    ]
