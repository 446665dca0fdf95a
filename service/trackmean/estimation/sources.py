"""Finding the states that went into a fused track."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from trackmean.reports.states import Floats, Ints, States
from trackmean.reports.views import NodeView
from trackmean.track import Track


class SourceStates:
    """The nodes' states, by node and id."""

    def __init__(self, views: Mapping[str, NodeView], step: float) -> None:
        self._states, self._step = {name: view.states for name, view in views.items()}, step
        # An id that was reused has several pieces.
        self._pieces: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
        for node, states in self._states.items():
            edges = states.tracks.searchsorted(np.arange(len(states.ids) + 1)).tolist()
            for name, first, end in zip(states.ids, edges, edges[1:], strict=False):
                if first < end:
                    self._pieces[node, name].append((first, end))

    def scans_of(self, track: Track) -> Floats:
        return np.rint(track.times / self._step)

    def of(self, track: Track) -> Iterator[tuple[str, States, slice]]:
        """Each source's node, that node's states, and the rows that lie in the source's span."""
        for node, name, start, end in track.sources:
            if (node, name) not in self._pieces:
                continue
            first = round((track.times[0] if start is None else start) / self._step)
            last = round((track.times[-1] if end is None else end) / self._step)
            states, found = self._states[node], []
            for low, high in self._pieces[node, name]:
                begin, stop = states.times[low:high].searchsorted((first, last + 1)).tolist()
                if begin < stop:
                    found.append(slice(low + begin, low + stop))
            for rows in [self._nearest(track, states, found)] if len(found) > 1 else found:
                yield node, states, rows

    def _nearest(self, track: Track, states: States, pieces: list[slice]) -> slice:
        scans = self.scans_of(track)

        def apart(rows: slice) -> float:
            places: Ints = np.minimum(scans.searchsorted(states.times[rows]), len(scans) - 1)
            gaps = track.positions[places, :2] - states.positions[rows, :2]
            return float(np.median(np.linalg.norm(gaps, axis=1)))

        return min(pieces, key=apart)
