"""Compiling or loading every kernel before the service calls itself ready."""

from trackmean.library import fuse
from trackmean.scenes.identity import Memory, carry_ids
from trackmean.scenes.windows import Window
from trackmean.settings import Settings
from trackmean.track import Track


def warm_up() -> None:
    nodes = {
        name: [Track("a", [0, 1, 2], [[0, shift], [1, shift], [2, shift]])]
        for shift, name in enumerate("xyz")
    }
    fuse(nodes, method="gibbs", iterations=1)
    fuse(nodes, method="robust")
    tracks = fuse(nodes).tracks
    carry_ids(tracks, Window(0, Settings()), (Memory(), Memory(tracks), Memory()), 2)
