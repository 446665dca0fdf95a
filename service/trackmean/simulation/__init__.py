"""Truth, sensors and trackers for the demo, the tests and the benchmarks."""

from trackmean.simulation.scenario import SimulatedScene, simulate

__all__ = ["SimulatedScene", "simulate"]
