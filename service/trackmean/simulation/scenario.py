"""The paper's scenario: eight nodes of three kinds around one area."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trackmean.errors import InputError
from trackmean.simulation.cues import Cues
from trackmean.simulation.kinds import Node, nodes_of
from trackmean.simulation.nearest_neighbour import NearestNeighbourTracker
from trackmean.simulation.tracker import Tracker
from trackmean.simulation.truth import Trajectory, draw_trajectories
from trackmean.track import Track

KINDS = ("cued", "eight", "soup", "coverage", "skewed")


@dataclass(frozen=True)
class SimulatedScene:
    """The truth and each node's tracks, at seconds 0 to `scans` - 1."""

    truth: list[Track]
    nodes: dict[str, list[Track]]
    scans: int
    setups: dict[str, Node] = field(default_factory=dict)

    @property
    def coverage(self) -> dict[str, dict[str, Any]]:
        """Of the nodes that do not see everything, as they would declare it."""
        return {
            name: {"center": list(node.sensor.place), "radius": node.sensor.reach}
            for name, node in self.setups.items()
            if np.isfinite(node.sensor.reach)
        }

    @property
    def declarations(self) -> dict[str, dict[str, Any]]:
        """The settings of the nodes that have any: a scene file's `nodes`."""
        return {name: {"coverage": coverage} for name, coverage in self.coverage.items()}

    def scene_file(self) -> dict[str, Any]:
        truth = [_as_json(track) for track in self.truth]
        return {"reports": self.reports(), "nodes": self.declarations, "truth": truth}

    def reports(self, span: int | None = None) -> list[dict[str, Any]]:
        """JSON-ready reports of `span` scans each, in order of time; by default one per node."""
        span = self.scans if span is None else span
        if span < 1:
            raise InputError("must be at least one scan", field="span")
        return [
            report_of(node, tracks, start, min(start + span, self.scans) - 1)
            for start in range(0, self.scans, span)
            for node, tracks in self.nodes.items()
        ]


def simulate(
    seed: int = 0, *, kind: str = "cued", objects: int = 20, scans: int = 100
) -> SimulatedScene:
    """Draw moving objects, and run each node's tracker on its own noisy view of them.

    The same arguments give the same scene.
    """
    for name, value, least in (("seed", seed, 0), ("objects", objects, 0), ("scans", scans, 1)):
        if value < least:
            raise InputError(f"must be at least {least}", field=name)
    if kind not in KINDS:
        raise InputError(f"must be one of {', '.join(KINDS)}", field="kind")
    setups = nodes_of(kind, np.random.default_rng(seed))
    return simulate_with(np.random.default_rng(seed), setups, objects, scans)


def simulate_with(
    rng: np.random.Generator, setups: dict[str, Node], objects: int, scans: int
) -> SimulatedScene:
    truth_rng, *node_rngs = rng.spawn(1 + len(setups))
    trajectories = draw_trajectories(truth_rng, objects, scans)
    truth = [
        Track(number, each.birth + np.arange(len(each.states)), each.states[:, :2])
        for number, each in enumerate(trajectories, start=1)
    ]
    nodes = {
        name: run_node(rng, node, trajectories, scans)
        for (name, node), rng in zip(setups.items(), node_rngs, strict=True)
    }
    return SimulatedScene(truth, nodes, scans, setups)


def run_node(
    rng: np.random.Generator, node: Node, trajectories: list[Trajectory], scans: int
) -> list[Track]:
    """The tracks that one node makes of the first `scans` scans."""
    cues = Cues(rng, trajectories)
    tracker = (NearestNeighbourTracker if node.nearest_neighbour else Tracker)(node.sensor)
    for scan in range(scans - (node.phase > 0)):
        alive = [each.states[scan - each.birth] for each in trajectories if each.exists(scan)]
        states = np.reshape(alive, (-1, 4))
        states[:, :2] += node.phase * states[:, 2:] + node.offset
        time, measurements = scan + node.phase, node.sensor.scan(rng, states)
        if isinstance(tracker, Tracker):
            births = cues.births(scan) if node.cued else tracker.unaided_births()
            tracker.step(time, measurements, births)
        else:
            tracker.step(time, measurements)
    return tracker.tracks()


def tracks_between(tracks: list[Track], start: float, end: float) -> list[Track]:
    """The parts of `tracks` from `start` to `end`, both included."""
    return [part for track in tracks if len(part := track.between(start, end))]


def report_of(node: str, tracks: list[Track], start: int, end: int) -> dict[str, Any]:
    """A node that scans between the seconds reports up to its last state before the next."""
    parts = [_as_json(part) for part in tracks_between(tracks, start, end + 1 - 1e-9)]
    last = max([end, *(part["times"][-1] for part in parts)])
    return {"node": node, "start": start, "end": last, "tracks": parts}


def _as_json(track: Track) -> dict[str, Any]:
    fields = {"id": track.id, "times": track.times.tolist(), "positions": track.positions.tolist()}
    if track.covariances is not None:
        fields["covariances"] = track.covariances.tolist()
    return fields
