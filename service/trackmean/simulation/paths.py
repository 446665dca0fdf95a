"""Where an object is at any time. Places are complex numbers: east + 1j * north, in metres."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from trackmean.simulation.truth import Floats
from trackmean.track import Track

Places = NDArray[np.complex128]


@dataclass(frozen=True)
class Path:
    """Sampled so densely that it is straight between its `times`."""

    times: Floats
    places: Places
    identity: Mapping[str, str] = field(default_factory=dict)
    """What its transponder says, if it has one."""
    attributes: Mapping[str, str] = field(default_factory=dict)

    def exists(self, times: Floats) -> NDArray[np.bool_]:
        return np.asarray((times >= self.times[0]) & (times <= self.times[-1]))

    def at(self, times: Floats) -> Places:
        return np.asarray(np.interp(times, self.times, self.places))

    def velocity_at(self, times: Floats) -> Places:
        return np.asarray(np.interp(times, self.times, np.gradient(self.places, self.times)))

    def track(self, name: int, times: Floats) -> Track:
        times = times[self.exists(times)]
        return Track(
            name, times, as_rows(self.at(times)), identity=self.identity, attributes=self.attributes
        )


def as_rows(places: Places) -> Floats:
    return np.column_stack([places.real, places.imag])


def scatter(rng: np.random.Generator, spread: Floats | float, count: int) -> Places:
    """Gaussian, with this standard deviation on each axis."""
    return np.asarray(spread * (rng.normal(size=count) + 1j * rng.normal(size=count)))


def anywhere(rng: np.random.Generator, radius: float, count: int) -> Places:
    """Even over a disc about 0."""
    return np.asarray(radius * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count)))


def wandering(rng: np.random.Generator, times: Floats, seconds: float) -> Floats:
    """A smooth random curve of about unit size, which takes so many `seconds` to change."""
    rates, phases = rng.uniform(0.3, 1.7, (3, 1)) / seconds, rng.uniform(0, 2 * np.pi, (3, 1))
    return np.asarray(np.sin(rates * times + phases).sum(axis=0) / np.sqrt(1.5))


def turning(
    rng: np.random.Generator, times: Floats, every: float, rate: float, most: float
) -> Floats:
    """Headings from a random one: about `every` so many seconds, a turn of up to `most` degrees.

    It is made at `rate` degrees a second.
    """
    headings = np.full(len(times), rng.uniform(0, 360))
    for start in rng.uniform(times[0], times[-1], rng.poisson((times[-1] - times[0]) / every)):
        angle = rng.uniform(-most, most)
        headings += np.sign(angle) * np.clip(rate * (times - start), 0, abs(angle))
    return np.asarray(np.radians(headings))


def steered(times: Floats, speeds: Floats | float, headings: Floats, middle: complex) -> Places:
    """The places of an object that is at `middle` half way through its times."""
    places = np.cumsum(speeds * np.exp(1j * headings) * np.gradient(times))
    return np.asarray(places - places[len(times) // 2] + middle)


def along(route: Sequence[tuple[complex, float]], rounding: int) -> Places:
    """The place at each second, on a route of points and the speeds at them.

    Corners are rounded over so many seconds. A point that is repeated is a halt: the second's
    number is then its length in seconds.
    """
    (place, speed), legs = route[0], []
    for goal, then in route[1:]:
        if goal == place:
            legs.append(np.full(int(then), place))
            continue
        seconds = max(round(2 * abs(goal - place) / (speed + then)), 1)
        travelled = np.cumsum(np.linspace(speed, then, 2 * seconds + 1)[1::2])
        legs.append(place + (goal - place) * travelled / travelled[-1])
        place, speed = goal, then
    return np.asarray(np.convolve(np.concatenate(legs), np.ones(rounding) / rounding, "valid"))
