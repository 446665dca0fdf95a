"""What the pieces' results say, summed up as one result."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from trackmean.settings import Settings
from trackmean.track import FusionResult

# What differs between two warnings of one kind: numbers, and any name but the node's.
_PARTICULARS = re.compile(r"""(?<!\w)('[^']*'|"[^"]*")|(?<![\w'"])-?\d[\d.,e+]*""")
_NODE = re.compile(r"""node ('([^'\\]|\\.)*'|"[^"]*")""")
_ASIDE = re.compile(r" \(and \d+ more\)| and \d+ more")


class CondensedWarnings:
    """The first warnings of each kind, and in how many parts there were such."""

    def __init__(self) -> None:
        self._texts: list[tuple[str, str]] = []
        self._kinds: Counter[str] = Counter()

    def add(self, warnings: Iterable[str]) -> None:
        """Of one part. Only kinds that an earlier part had are held back."""
        earlier, kinds = set(self._kinds), set()
        for text in warnings:
            node = found[0] if (found := _NODE.match(text)) else ""
            kind = node + _PARTICULARS.sub("", _ASIDE.sub("", text[len(node) :]))
            kinds.add(kind)
            if kind not in earlier:
                self._texts.append((kind, text))
        self._kinds.update(kinds)

    def told(self, part: str) -> list[str]:
        return [
            f"{text} (in one {part}, and likewise in {more} more)"
            if (more := self._kinds[kind] - 1)
            else text
            for kind, text in self._texts
        ]


class Summary:
    def __init__(self, settings: Settings, nodes: list[str], warnings: list[str]) -> None:
        method, penalty = settings.effective_method, settings.effective_penalty
        self._result = FusionResult([], 0.0, method, nodes, warnings=warnings, penalty=penalty)
        self._warnings = CondensedWarnings()
        self._cost = 0.0
        self._distances: dict[str, float] = defaultdict(float)
        self._shares: dict[str, float] = defaultdict(float)
        self._lost: dict[str, float] = defaultdict(float)
        self._counted: Counter[str] = Counter()

    def add(self, piece: FusionResult, share: float, counted: Mapping[str, int]) -> None:
        self._cost += share * piece.cost
        self._warnings.add(piece.warnings)
        self._counted.update(counted)
        for node in piece.nodes:
            self._distances[node] += share * piece.node_distances[node]
            self._shares[node] += share
            self._lost[node] += counted[node] * piece.left_out[node]
        self._result.offsets.update({node: piece.offsets[node] for node in piece.sensors})
        self._result.sensors.update(piece.sensors)

    def result(self) -> FusionResult:
        nodes = self._result.nodes
        return replace(
            self._result,
            cost=self._cost,
            node_distances={n: self._distances[n] / (self._shares[n] or 1.0) for n in nodes},
            left_out={node: self._lost[node] / max(self._counted[node], 1) for node in nodes},
            warnings=self._result.warnings + self._warnings.told("piece"),
        )
