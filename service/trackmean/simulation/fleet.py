"""The vessels of the made-up harbour. Each goes round one route for ever."""

from dataclasses import dataclass

import numpy as np

from trackmean.simulation.paths import Places, along
from trackmean.simulation.truth import Floats

_MMSI_BASE = 999_000_000  # No country has 999.
_TURN_SECONDS, _BERTHING_SPEED = 40, 1.0


@dataclass(frozen=True)
class Vessel:
    lap: Places
    """Its place at each second."""
    identity: dict[str, str]
    attributes: dict[str, str]

    def at(self, times: Floats) -> Places:
        seconds = np.asarray(np.floor(times), int)
        before, after = (self.lap.take(seconds + ahead, mode="wrap") for ahead in (0, 1))
        return np.asarray(before + (times - seconds) * (after - before))


def _round_trip(berth: complex, stay: float, speed: float, *waypoints: complex) -> Places:
    # It halts at both ends for longer than a turn takes, so that the lap closes.
    halt = [(berth, _BERTHING_SPEED), (berth, _TURN_SECONDS + stay / 2)]
    return along([*halt, *((place, speed) for place in waypoints), *halt], _TURN_SECONDS)


def _at_anchor(anchor: complex) -> Places:
    return np.asarray(anchor + 40 * np.exp(0.6j * np.sin(np.linspace(0, 2 * np.pi, 900))))


_OUT, _IN = (-140 + 750j, -140 - 400j), (140 - 400j, 140 + 750j)


def _laps() -> list[tuple[str | None, str, Places]]:
    """Name, class and lap. The one without a name has no AIS."""
    to_sea = (*_OUT, -140 - 2100j, -60 - 2300j, 60 - 2300j, 140 - 2100j, *_IN)
    round_island = (
        *_OUT,
        500 - 1400j,
        1500 - 1850j,
        2600 - 1500j,
        2600 - 600j,
        900 - 350j,
        _IN[1] - 900j,
        _IN[1],
    )
    to_point = (
        -220 + 600j,
        -220 - 50j,
        -1500 - 250j,
        -2600 - 300j,
        -2600 - 550j,
        -600 - 550j,
        60 - 100j,
        60 + 700j,
    )
    return [
        (
            "Averlo Trader",
            "cargo",
            _round_trip(-790 + 1500j, 100, 6, -700 + 1100j, *to_sea, -650 + 1150j),
        ),
        (
            "Marram Bay",
            "cargo",
            _round_trip(-190 + 1500j, 60, 5.5, -150 + 1150j, *to_sea, -100 + 1200j),
        ),
        (
            "Osk Meridian",
            "tanker",
            _round_trip(410 + 1500j, 140, 5, 450 + 1150j, *to_sea, 480 + 1200j),
        ),
        (
            "Tern Express",
            "ferry",
            _round_trip(900 + 1650j, 10, 11, 700 + 1100j, *round_island, 800 + 1150j),
        ),
        (
            "Lady Averlo",
            "ferry",
            _round_trip(-1300 + 1600j, 10, 9, -1150 + 1050j, *to_point, -1200 + 1100j),
        ),
        (
            "Bollard",
            "tug",
            _round_trip(-1500 + 1100j, 20, 4, -900 + 700j, 900 + 750j, 1300 + 1050j, -500 + 950j),
        ),
        (
            "Pilot Two",
            "pilot",
            _round_trip(600 - 100j, 0, 10, 550 - 2000j, -700 - 2200j, -750 - 800j),
        ),
        (
            "Silver Dab",
            "fishing",
            _round_trip(2900 - 400j, 0, 3.5, 3200 - 1500j, 2400 - 2100j, 2900 - 1200j),
        ),
        (
            "Kittiwren",
            "sailing",
            _round_trip(-2500 + 200j, 0, 3, -1600 + 50j, -2200 - 700j, -2700 - 100j),
        ),
        ("Halden Star", "tanker", _at_anchor(-2000 - 1200j)),
        ("Corvane", "cargo", _at_anchor(-1350 - 1350j)),
        (
            None,
            "",
            _round_trip(1900 + 300j, 0, 8, 900 + 50j, 1000 - 600j, 2200 - 450j, 2400 + 100j),
        ),
    ]


def draw_fleet(rng: np.random.Generator) -> list[Vessel]:
    """Chance decides how far along its route each one starts."""
    return [
        Vessel(
            np.roll(lap, rng.integers(len(lap))),
            {"mmsi": str(_MMSI_BASE + number)} if name else {},
            {"name": name, "class": kind} if name else {},
        )
        for number, (name, kind, lap) in enumerate(_laps(), start=1)
    ]
