"""A node's tracker: joint integrated probabilistic data association (JIPDA).

Each candidate object is a probability of existence and one Gaussian, moved at constant velocity
and updated by an extended Kalman filter. What a scan reports is never revised.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from trackmean.simulation.sensors import Sensor
from trackmean.simulation.truth import SPEEDS, Floats
from trackmean.track import Track

ACCELERATION_NOISE = 5.0
_SURVIVAL_PER_SECOND = 0.99
_REPORT_ABOVE = 0.6
_FORGET_BELOW = 1e-3
_LOST_BEYOND = 300.0  # metres of uncertainty at which a candidate would live on clutter alone
_ASSOCIATION_ROUNDS = 10
_FIRST_PLACE_NOISE = 25.0
_BIRTHS_PER_SCAN = 0.2

FIRST_COVARIANCE = np.diag(np.repeat([_FIRST_PLACE_NOISE, np.mean(SPEEDS)], 2) ** 2)
"""Of an object known from one measurement."""


def constant_velocity(
    seconds: float, acceleration: float = ACCELERATION_NOISE
) -> tuple[Floats, Floats]:
    """The transition matrix and the process noise."""
    push = acceleration * np.vstack([seconds**2 / 2 * np.eye(2), seconds * np.eye(2)])
    return np.eye(4) + seconds * np.eye(4, k=2), push @ push.T


@dataclass(frozen=True)
class Births:
    """Objects that may appear at a scan: `existence` (n,), `means` (n, 4), and (n, 4, 4)."""

    existence: Floats
    means: Floats
    covariances: Floats


class Tracker:
    """Turns one sensor's scans, given in the order of their times, into tracks."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self._unexplained: tuple[Floats, Floats] = np.empty((0, 2)), np.empty(0)
        self._time = 0.0
        self._born = 0
        self._labels = np.empty(0, dtype=np.int64)
        self._existence: Floats = np.empty(0)
        self._means: Floats = np.empty((0, 4))
        self._covariances: Floats = np.empty((0, 4, 4))
        self._reported: dict[int, list[tuple[float, Floats, Floats]]] = defaultdict(list)

    def step(self, time: float, measurements: Floats, births: Births) -> None:
        self._predict(time - self._time)
        self._time = time
        self._add(births)
        self._update(measurements)
        self._forget_unlikely()
        self._report_likely()

    def unaided_births(self) -> Births:
        """A candidate wherever the last scan had a measurement that no other explains."""
        places, free = self._unexplained
        means = np.hstack([places, np.zeros_like(places)])[free > 0.5]
        existence = np.full(len(means), _BIRTHS_PER_SCAN / self._sensor.clutter_rate)
        return Births(existence, means, np.broadcast_to(FIRST_COVARIANCE, (len(means), 4, 4)))

    def tracks(self) -> list[Track]:
        """All that was reported so far, numbered in the order of first report."""
        return [
            Track(number, *zip(*states, strict=True))
            for number, states in enumerate(self._reported.values(), start=1)
        ]

    def _predict(self, seconds: float) -> None:
        motion, noise = constant_velocity(seconds)
        self._existence = self._existence * _SURVIVAL_PER_SECOND**seconds
        self._means = self._means @ motion.T
        self._covariances = motion @ self._covariances @ motion.T + noise

    def _add(self, births: Births) -> None:
        self._labels = np.append(self._labels, self._born + np.arange(len(births.existence)))
        self._born += len(births.existence)
        self._existence = np.concatenate([self._existence, births.existence])
        self._means = np.concatenate([self._means, births.means])
        self._covariances = np.concatenate([self._covariances, births.covariances])

    def _update(self, measurements: Floats) -> None:
        sensor, existence = self._sensor, self._existence
        jacobians = sensor.jacobians(self._means)
        cross = self._covariances @ jacobians.mT
        innovation = jacobians @ cross + np.diag(np.square(sensor.noise))
        precision = np.linalg.inv(innovation)
        residuals = sensor.residuals(measurements[None], sensor.measure(self._means)[:, None])
        likelihoods = np.exp(-0.5 * np.vecdot(residuals @ precision, residuals))
        likelihoods /= np.sqrt(np.linalg.det(2 * np.pi * innovation))[:, None]

        detected = existence * sensor.detection_probability
        odds = (detected / (1 - detected))[:, None] * likelihoods
        taken = association_probabilities(odds / sensor.clutter_density(measurements))
        self._unexplained = sensor.locate(measurements), 1 - taken.sum(axis=0)
        missed = (1 - taken.sum(axis=1)) * (existence - detected) / (1 - detected)
        self._existence = missed + taken.sum(axis=1)

        # One Gaussian stands in for the mixture over which measurement, if any, was the object's.
        weights = (taken / self._existence[:, None])[:, :, None]
        shift = (weights * residuals).sum(axis=1)[:, :, None]
        spread = (weights * residuals).mT @ residuals - shift @ shift.mT
        gains = cross @ precision
        change = spread - weights.sum(axis=1, keepdims=True) * innovation
        covariances = self._covariances + gains @ change @ gains.mT
        self._means = self._means + (gains @ shift)[:, :, 0]
        self._covariances = (covariances + covariances.mT) / 2

    def _forget_unlikely(self) -> None:
        uncertainty = np.sqrt(self._covariances[:, 0, 0] + self._covariances[:, 1, 1])
        kept = (self._existence >= _FORGET_BELOW) & (uncertainty < _LOST_BEYOND)
        self._labels, self._existence = self._labels[kept], self._existence[kept]
        self._means, self._covariances = self._means[kept], self._covariances[kept]

    def _report_likely(self) -> None:
        for row in np.flatnonzero(self._existence > _REPORT_ABOVE):
            state = (self._time, self._means[row, :2], self._covariances[row, :2, :2])
            self._reported[int(self._labels[row])].append(state)


def association_probabilities(odds: Floats) -> Floats:
    """The probability that each object (row) gave each measurement (column).

    `odds` weighs a pairing against the object being unseen and the measurement being clutter.
    Belief propagation stands in for the sum over all one-to-one assignments.
    """
    unclaimed = np.ones_like(odds)
    for _ in range(_ASSOCIATION_ROUNDS):
        offers = odds * unclaimed
        claims = odds / (1 + (offers.sum(axis=1, keepdims=True) - offers))
        unclaimed = 1 / (1 + (claims.sum(axis=0) - claims))
    probabilities: Floats = odds * unclaimed
    probabilities /= 1 + probabilities.sum(axis=1, keepdims=True)
    return probabilities
