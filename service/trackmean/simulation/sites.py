"""Networks of unlike sensors: a harbour, an airspace, a plaza and an airport."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackmean.simulation import traffic
from trackmean.simulation.paths import Path, Places, anywhere, scatter
from trackmean.simulation.sensors import Radar
from trackmean.simulation.stations import Receiver, Scanner
from trackmean.simulation.truth import Floats
from trackmean.track import Track


class Watched(NamedTuple):
    paths: list[Path]
    nodes: dict[str, list[Track]]
    declared: dict[str, Radar]
    """The sensors that state their coverage."""


@dataclass(frozen=True)
class Site:
    watch: Callable[[np.random.Generator, int, float], Watched]
    """Takes how many objects, and how many seconds."""
    step: float
    penalty: float
    objects: int
    scans: int


def _radar(
    place: complex, reach: float, degrees: float, metres: float, detection: float, clutter: float
) -> Radar:
    errors = float(np.radians(degrees)), metres
    return Radar((place.real, place.imag), detection, clutter, reach, errors)


def _plain(tracks: list[Track]) -> list[Track]:
    """As most trackers outside a laboratory report: without covariances."""
    return [Track(track.id, track.times, track.positions) for track in tracks]


def _ais_interval(speed: float) -> float:
    return 180.0 if speed < 1.5 else 10.0 if speed < 7 else 6.0 if speed < 12 else 2.0


def _harbour(rng: np.random.Generator, objects: int, end: float) -> Watched:
    ships = traffic.draw_ships(rng, objects, end)
    places = {"radar-1": -1600 - 1400j, "radar-2": 1900 - 1100j}
    radars = {name: _radar(place, 6000, 0.3, 12, 0.9, 15) for name, place in places.items()}
    nodes = {
        name: _plain(Scanner(radar, 2.5, 0.15, 6, fades=0.001).tracks(rng, ships, end))
        for name, radar in radars.items()
    }
    ais = Receiver(_ais_interval, lambda _: 0.85, lambda _: 2.5, velocity_noise=0.1)
    return Watched(ships, nodes | {"ais": ais.tracks(rng, ships, end)}, radars)


def _air(rng: np.random.Generator, objects: int, end: float) -> Watched:
    flights, radars, nodes = traffic.draw_flights(rng, objects, end), {}, {}
    for number, interval in enumerate((4.0, 5.0, 8.0), start=1):
        name, place = (
            f"radar-{number}",
            100e3 * np.exp(2j * np.pi * (number + rng.random() / 2) / 3),
        )
        radars[name] = _radar(complex(np.round(place)), 200e3, 0.08, 70, 0.92, 10)
        nodes[name] = _plain(Scanner(radars[name], interval, 4, 170).tracks(rng, flights, end))
    adsb = Receiver(lambda _: 2.0, lambda _: 0.95, lambda _: 20.0, velocity_noise=1.0)
    return Watched(flights, nodes | {"adsb": adsb.tracks(rng, flights, end)}, radars)


def _crowd(rng: np.random.Generator, objects: int, end: float) -> Watched:
    people, size = traffic.draw_pedestrians(rng, objects, end), traffic.PLAZA
    corners = -2 - 2j, size.real + 2 - 2j, size + 2 + 2j, -2 + (size.imag + 2) * 1j
    cameras = (_radar(corner, 26, 0.4, 0.18, 0.92, 0.5) for corner in corners)
    nodes = {
        f"camera-{number}": _plain(Scanner(camera, 0.1, 2, 1.2, body=0.2).tracks(rng, people, end))
        for number, camera in enumerate(cameras, start=1)
    }
    return Watched(people, nodes, {})


_FIELD_RADIUS = 2200.0
_ECHOES_PER_SECOND, _ECHO_SPOTS = 0.12, 12
_WILD_SHARE = 0.4


def _beyond_field(places: Places) -> Floats:
    return np.asarray(np.maximum(np.abs(places) - _FIELD_RADIUS, 0))


def _echoes(rng: np.random.Generator, end: float) -> list[Path]:
    """Buildings and grass show up for some seconds, at the same few spots again and again."""
    spots, count = (
        anywhere(rng, 0.7 * _FIELD_RADIUS, _ECHO_SPOTS),
        rng.poisson(_ECHOES_PER_SECOND * end),
    )
    places = rng.choice(spots, count) + scatter(rng, 25, count)
    return [
        Path(start + np.array([0, 3 + rng.exponential(8)]), place + scatter(rng, 4, 2))
        for start, place in zip(rng.uniform(-5, end, count), places, strict=True)
    ]


def _airport(rng: np.random.Generator, objects: int, end: float) -> Watched:
    paths = traffic.draw_airfield(rng, objects, end)
    radar = _radar(-200 + 420j, _FIELD_RADIUS, 0.15, 3, 0.93, 2)
    surface = Scanner(radar, 1.0, 2.5, 30, fades=0.012).tracks(rng, paths + _echoes(rng, end), end)
    multilateration = Receiver(
        lambda _: 1.0,
        lambda places: 0.98 * np.exp(-((_beyond_field(places) / 16e3) ** 2)),
        lambda places: 3 + _beyond_field(places) / 300,
        forgets_after=8,
    )
    # The terminal shadows the stands.
    adsb = Receiver(
        lambda speed: 5.0 if speed < 1 else 0.5,
        lambda places: np.where(np.abs(places - traffic.STANDS) < 500, 0.05, 0.75),
        lambda _: 4.0,
        velocity_noise=0.5,
    )
    fitted = [
        each for each in paths if each.attributes["class"] == "aircraft" and rng.random() < 0.65
    ]
    broadcasts = adsb.tracks(rng, fitted, end)
    for track in broadcasts:
        if rng.random() < _WILD_SHARE:
            # A receiver is most often wrong about the first place that it decodes.
            row = 0 if rng.random() < 0.5 else int(rng.integers(len(track)))
            track.positions[row] += rng.normal(0, 1e5, 2)
    nodes = {"smr": _plain(surface), "mlat": multilateration.tracks(rng, paths, end)}
    return Watched(paths, nodes | {"adsb": broadcasts}, {})


SITES = {
    "harbour": Site(_harbour, step=2.0, penalty=100.0, objects=40, scans=300),
    "air": Site(_air, step=4.0, penalty=1500.0, objects=40, scans=150),
    "crowd": Site(_crowd, step=0.2, penalty=1.0, objects=30, scans=300),
    "airport": Site(_airport, step=1.0, penalty=50.0, objects=16, scans=900),
}
