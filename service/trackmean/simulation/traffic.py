"""Ships, flights, pedestrians and an airfield's traffic, from second 0 to `duration`.

Identities are from ranges that no real ship or aircraft uses.
"""

from dataclasses import replace

import numpy as np

from trackmean.simulation.paths import Path, along, anywhere, steered, turning, wandering

HARBOUR_RADIUS, AIRSPACE_RADIUS, PLAZA = 3500.0, 180e3, 16 + 12j


def _is_equipped(number: int) -> bool:
    """Two in three have a transponder."""
    return number % 3 < 2


def _icao(number: int) -> dict[str, str]:
    return {"icao": f"{0xF00000 + number:06x}"}


def draw_ships(rng: np.random.Generator, objects: int, duration: float) -> list[Path]:
    """Two in five swing at a mooring. Of the others, some moor or cast off on the way."""
    times, ships = np.arange(-1.0, duration + 2), []
    for number, middle in enumerate(anywhere(rng, HARBOUR_RADIUS, objects)):
        if rng.random() < 0.4:
            places = middle + 15 * np.exp(0.5j * wandering(rng, times, 300))
        else:
            speeds = rng.uniform(2, 11) * (1 + 0.05 * wandering(rng, times, 100))
            if rng.random() < 0.3:
                since = rng.choice([-1, 1]) * (times - rng.uniform(0.2, 0.8) * duration)
                speeds *= np.clip(since / 120, 0, 1)
            places = steered(times, speeds, turning(rng, times, 250, 0.7, 70), middle)
        identity = {"mmsi": str(999_000_001 + number)} if _is_equipped(number) else {}
        ships.append(Path(times, places, identity, {"class": "vessel"}))
    return ships


def draw_flights(rng: np.random.Generator, objects: int, duration: float) -> list[Path]:
    """Half cruise, and half are low, slow and turning around one airport."""
    flights = []
    for number in range(objects):
        start, end = duration * rng.uniform(-0.6, 0.4), duration * rng.uniform(0.6, 1.6)
        times, low = np.arange(max(start, 0) - 1, min(end, duration) + 2), rng.random() < 0.5
        speeds = (rng.uniform(75, 140) if low else rng.uniform(190, 260)) * (
            1 + 0.05 * wandering(rng, times, 200)
        )
        headings = turning(rng, times, *((200, 2.5, 150) if low else (500, 1.0, 35)))
        (middle,) = anywhere(rng, AIRSPACE_RADIUS / (5 if low else 1), 1)
        identity = _icao(number) if _is_equipped(number) else {}
        flights.append(Path(times, steered(times, speeds, headings, middle), identity))
    return flights


def draw_pedestrians(rng: np.random.Generator, objects: int, duration: float) -> list[Path]:
    """They cross a plaza either way, alone or abreast, and some stop for a while."""
    people: list[Path] = []
    while len(people) < objects:
        times = np.arange(-30, 30, 0.1)
        speeds = rng.uniform(0.9, 1.6) * (1 + 0.1 * wandering(rng, times, 3))
        if rng.random() < 0.2:
            speeds *= np.clip(np.abs(times - rng.uniform(-3, 3)) - 3, 0, 1)
        headings = np.pi * rng.integers(2) + rng.normal(0, 0.2) + 0.12 * wandering(rng, times, 3)
        middle = complex(PLAZA.real / 2, PLAZA.imag * rng.uniform(0.25, 0.75))
        leader, passing = steered(times, speeds, headings, middle), rng.uniform(0, duration)
        for rank in range(rng.choice([1, 1, 2, 2, 3])):
            places = leader + 1j * (0.7 * rank + 0.06 * wandering(rng, times, 2))
            inside = (np.abs(places.real / PLAZA.real - 0.5) < 0.5).nonzero()[0]
            rows = slice(inside[0], inside[-1] + 1)
            people.append(Path(np.asarray(times[rows] + passing, float), places[rows]))
    return people[:objects]


RUNWAY, TAXIWAY, STANDS = 1500.0, 250j, 600j
"""Half the runway's length along x, and how far the taxiway and the stands are from it."""
_STAND_SPACING, _TAXI_SPEED, _FARTHEST = 70.0, 9.0, 12e3


def draw_airfield(rng: np.random.Generator, objects: int, duration: float) -> list[Path]:
    """Arrivals and departures take turns on one runway. Every fourth object is a vehicle."""
    paths = []
    stands = STANDS + _STAND_SPACING * (rng.permutation(objects) - objects / 2)
    for number, stand in enumerate(stands.tolist()):
        if number % 4 == 3:
            paths.append(_vehicle(rng, number, duration))
            continue
        route = _arrival(rng, stand) if number % 2 == 0 else _departure(rng, stand)
        places = along(route, 7)
        # Its slot is when it is nearest to the runway's threshold.
        slot = (number + rng.uniform(0.3, 0.7)) / objects * (duration + 200) - 100
        times = np.arange(len(places), dtype=float) - int(np.abs(places + RUNWAY).argmin()) + slot
        paths.append(Path(times, places, _icao(number), {"class": "aircraft"}))
    return paths


def _arrival(rng: np.random.Generator, stand: complex) -> list[tuple[complex, float]]:
    final, leaves = -RUNWAY - 9e3, rng.choice([0.1, 0.4]) * RUNWAY
    return [
        (final - _FARTHEST * np.exp(1j * rng.uniform(-0.8, 0.8)), 120),
        (final, 80),
        (-RUNWAY, 70),
        (leaves, 15),
        (leaves + 200 + TAXIWAY, _TAXI_SPEED),
        (stand.real + TAXIWAY, _TAXI_SPEED),
        (stand, 1),
        (stand, rng.uniform(30, 120)),
    ]


def _departure(rng: np.random.Generator, stand: complex) -> list[tuple[complex, float]]:
    lane, turn = TAXIWAY / 2, RUNWAY + 4e3
    return [
        (stand, 1),
        (stand, rng.uniform(30, 120)),
        (stand.real + TAXIWAY + lane, 5),
        (-RUNWAY + TAXIWAY + lane, _TAXI_SPEED),
        (-RUNWAY + lane, 3),
        (-RUNWAY + lane, rng.uniform(10, 40)),
        (-RUNWAY, 5),
        (RUNWAY / 3, 80),
        (turn, 100),
        (turn + _FARTHEST * np.exp(1j * rng.uniform(-0.8, 0.8)), 150),
    ]


def _vehicle(rng: np.random.Generator, number: int, duration: float) -> Path:
    """It calls at places along a service road of its own. Every other one has a transponder."""
    road = STANDS + 60j + 8j * number
    route: list[tuple[complex, float]] = [(road + rng.uniform(-900, 900), 8)]
    for call in road + rng.uniform(-900, 900, int(duration) // 40 + 2):
        route += [(call, 8), (call, rng.uniform(20, 60))]
    places = along(route, 7)
    vehicle = Path(
        np.arange(-1, len(places) - 1, dtype=float), places, attributes={"class": "vehicle"}
    )
    return replace(vehicle, identity=_icao(number)) if number % 8 == 3 else vehicle
