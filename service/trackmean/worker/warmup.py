"""Compiling or loading every kernel before the service calls itself ready."""

import gc
import logging

import numpy as np
from numba.core import event

from trackmean.estimation.track_ids import Memory, carry_ids
from trackmean.library import fuse
from trackmean.settings import Settings
from trackmean.timing.windows import Window
from trackmean.track import Track

log = logging.getLogger(__name__)


class _FirstCompilation(event.Listener):
    told = False

    def on_start(self, _: event.Event) -> None:
        if not self.told:
            log.info("compiling the fusion kernels; this takes a minute or two, and only once")
        self.told = True

    def on_end(self, _: event.Event) -> None:
        pass


def warm_up() -> None:
    with event.install_listener("numba:compile", _FirstCompilation()):
        _use_every_kernel()
    # What is loaded by now stays, and walking it would stall each full collection.
    gc.collect()
    gc.freeze()


def _use_every_kernel() -> None:
    # Long enough for `robust` to find the nodes' offsets, and so to remove them.
    nodes = {
        name: [Track("a", range(40), [[scan, shift] for scan in range(40)], [np.eye(2)] * 40)]
        for shift, name in enumerate("xyz")
    }
    fuse(nodes, method="gibbs", iterations=1)
    fuse(nodes, method="robust")
    fuse(nodes, distance="jeffreys")
    tracks = fuse(nodes).tracks
    carry_ids(tracks, Window(0, Settings()), (Memory(), Memory(tracks), Memory()), 2)
