"""The scene as a step of the picture finds it."""

from collections.abc import Mapping
from dataclasses import dataclass

from trackmean.picture.ground import Ground
from trackmean.picture.holdings import Holdings
from trackmean.picture.labels import Advice
from trackmean.picture.present import horizon, leeway
from trackmean.settings import NodeSettings, Settings
from trackmean.timing.rhythm import Rhythm

_UNDECLARED = NodeSettings()


@dataclass(frozen=True)
class Situation:
    settings: Settings
    dimension: int
    nodes: Mapping[str, NodeSettings]
    rhythms: Mapping[str, Rhythm]
    time: float
    advice: Advice

    @property
    def since(self) -> float:
        return self.time - horizon(self.rhythms, self.settings)

    @property
    def reach(self) -> float:
        """The longest step in time that the picture takes. Beyond it, it starts again."""
        strides = (3 * rhythm.stride for rhythm in self.rhythms.values())
        return max(leeway(self.settings), *strides, 0.0)

    @property
    def penalty(self) -> float:
        found = self.settings.penalty_is_auto and self.advice.penalty
        return found or self.settings.effective_penalty

    def node(self, name: str) -> NodeSettings:
        return self.nodes.get(name, _UNDECLARED)

    def late_by(self, node: str) -> float:
        return self.advice.offsets[node].clock if node in self.advice.offsets else 0.0


def ground_of(held: Holdings, settings: Settings) -> Ground:
    return Ground(held.centre, settings.distance == "iou")
