"""The paper's scenario: eight nodes of three kinds around one area."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trackmean.errors import InputError
from trackmean.simulation.cues import Cues
from trackmean.simulation.sensors import DopplerRadar, PositionSensor, Radar, Sensor
from trackmean.simulation.tracker import Tracker
from trackmean.simulation.truth import Trajectory, draw_trajectories
from trackmean.track import Track

SENSORS: dict[str, Sensor] = {
    "doppler-nw": DopplerRadar((50, 950), detection_probability=0.85, clutter_rate=50),
    "doppler-ne": DopplerRadar((1950, 950), detection_probability=0.85, clutter_rate=50),
    "doppler-se": DopplerRadar((1950, 50), detection_probability=0.85, clutter_rate=50),
    "doppler-sw": DopplerRadar((50, 50), detection_probability=0.85, clutter_rate=50),
    "position-n": PositionSensor((1000, 950), detection_probability=0.7, clutter_rate=10),
    "position-s": PositionSensor((1000, 50), detection_probability=0.7, clutter_rate=10),
    "radar-e": Radar((1950, 500), detection_probability=0.9, clutter_rate=70),
    "radar-w": Radar((50, 500), detection_probability=0.9, clutter_rate=70),
}


@dataclass(frozen=True)
class SimulatedScene:
    """The truth and each node's tracks, at seconds 0 to `scans` - 1."""

    truth: list[Track]
    nodes: dict[str, list[Track]]
    scans: int

    def reports(self, span: int | None = None) -> list[dict[str, Any]]:
        """JSON-ready reports of `span` scans each, in order of time; by default one per node."""
        span = self.scans if span is None else span
        if span < 1:
            raise InputError("must be at least one scan", field="span")
        return [
            _report(node, tracks, start, min(start + span, self.scans) - 1)
            for start in range(0, self.scans, span)
            for node, tracks in self.nodes.items()
        ]


def simulate(seed: int = 0, *, objects: int = 20, scans: int = 100) -> SimulatedScene:
    """Draw moving objects, and run each node's tracker on its own noisy view of them.

    The same arguments give the same scene.
    """
    for name, value, least in (("seed", seed, 0), ("objects", objects, 0), ("scans", scans, 1)):
        if value < least:
            raise InputError(f"must be at least {least}", field=name)
    truth_rng, *node_rngs = np.random.default_rng(seed).spawn(1 + len(SENSORS))
    trajectories = draw_trajectories(truth_rng, objects, scans)
    truth = [
        Track(number, each.birth + np.arange(len(each.states)), each.states[:, :2])
        for number, each in enumerate(trajectories, start=1)
    ]
    nodes = {
        node: run_node(rng, sensor, trajectories, scans)
        for (node, sensor), rng in zip(SENSORS.items(), node_rngs, strict=True)
    }
    return SimulatedScene(truth, nodes, scans)


def run_node(
    rng: np.random.Generator, sensor: Sensor, trajectories: list[Trajectory], scans: int
) -> list[Track]:
    """The tracks that one node makes of the first `scans` scans."""
    cues, tracker = Cues(rng, trajectories), Tracker(sensor)
    for scan in range(scans):
        states = [each.states[scan - each.birth] for each in trajectories if each.exists(scan)]
        tracker.step(scan, sensor.scan(rng, np.reshape(states, (-1, 4))), cues.births(scan))
    return tracker.tracks()


def tracks_between(tracks: list[Track], start: float, end: float) -> list[Track]:
    """The parts of `tracks` from `start` to `end`, both included."""
    parts = []
    for track in tracks:
        inside = (start <= track.times) & (track.times <= end)
        if inside.any():
            covariances = None if track.covariances is None else track.covariances[inside]
            parts.append(Track(track.id, track.times[inside], track.positions[inside], covariances))
    return parts


def _report(node: str, tracks: list[Track], start: int, end: int) -> dict[str, Any]:
    parts = [_as_json(part) for part in tracks_between(tracks, start, end)]
    return {"node": node, "start": start, "end": end, "tracks": parts}


def _as_json(track: Track) -> dict[str, Any]:
    fields = {"id": track.id, "times": track.times.tolist(), "positions": track.positions.tolist()}
    if track.covariances is not None:
        fields["covariances"] = track.covariances.tolist()
    return fields
