"""Recordings of any length, written a stretch at a time: a harbour, and a video of a crowd.

Paths are closed forms with noise and broken tracks on top, since real trackers would take hours.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import orjson
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SHIPS, PEOPLE, FRAME_RATE = 300, 100, 30
_MIDNIGHT = 1_767_225_600
_METRES_PER_DEGREE = np.array([70_600.0, 111_200.0])
_HARBOUR = np.array([-1.2, 50.7])


def _lines(*columns: NDArray[np.generic]) -> bytes:
    if not len(columns[0]):
        return b""
    cells = (orjson.dumps(own.copy(), option=orjson.OPT_SERIALIZE_NUMPY) for own in columns)
    rows = zip(*(text[1:-1].split(b",") for text in cells), strict=True)
    return b"\n".join(map(b",".join, rows)) + b"\n"


def _stretches(length: float, size: int) -> Iterator[tuple[int, float]]:
    return ((first, min(first + size, length)) for first in range(0, int(length), size))


class Harbour:
    """A third of the ships are moored. AIS has all but every tenth, and a radar has them all."""

    def __init__(self, seed: int = 0, ships: int = SHIPS) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self.numbers = np.arange(ships)
        self._moored = self.numbers % 3 == 0
        self._centres = rng.uniform(-15_000, 15_000, (ships, 2))
        self._radii = rng.uniform(2000, 6000, (ships, 2)) * ~self._moored[:, None]
        self._rates = rng.uniform(2, 7, (ships, 2)) / np.maximum(self._radii, 1)
        self._phases = rng.uniform(0, 2 * np.pi, (ships, 2))
        self._lives, self._lags = rng.uniform(900, 3600, ships), rng.integers(0, 180, ships)

    def metres(self, ships: NDArray[np.int64], times: Floats) -> Floats:
        angles = self._rates[ships] * times[:, None] + self._phases[ships]
        return np.asarray(self._centres[ships] + self._radii[ships] * np.sin(angles))

    def degrees(self, ships: NDArray[np.int64], times: Floats, noise: float = 0.0) -> Floats:
        places = self.metres(ships, times) + self._rng.normal(0, noise, (len(ships), 2))
        return np.asarray((_HARBOUR + places / _METRES_PER_DEGREE).round(6))

    def _grid(self, times: Floats) -> tuple[NDArray[np.int64], Floats]:
        return np.tile(self.numbers, len(times)), times.repeat(len(self.numbers))

    def write(self, folder: Path, seconds: float) -> list[Path]:
        paths = [folder / "ais.csv", folder / "radar.csv"]
        with paths[0].open("wb") as ais, paths[1].open("wb") as radar:
            ais.write(b"time,mmsi,lon,lat\n")
            radar.write(b"time,track,lon,lat\n")
            for first, end in _stretches(seconds, 1000):
                ships, times = self._grid(np.arange(first, end, 1.0))
                due = (times + self._lags[ships]) % np.where(self._moored[ships], 180, 10) == 0
                ships, times = (own[due & (ships % 10 != 1)] for own in (ships, times))
                places = self.degrees(ships, times, 4.0).T
                ais.write(_lines(_MIDNIGHT + times, 999_000_000 + ships, *places))

                ships, times = self._grid(np.arange(first, end, 2.5))
                lives, age = np.divmod(times + 20 * self._lags[ships], self._lives[ships])
                ships, times, lives = (own[age > 10] for own in (ships, times, lives))
                ids = lives.astype(np.int64) * len(self.numbers) + ships
                radar.write(_lines(_MIDNIGHT + times, ids, *self.degrees(ships, times, 12.0).T))
        return paths


class Crowd:
    """Always so many people, each for 20 to 60 s. Trackers lose them, and may rename them."""

    def __init__(self, seed: int = 0, people: int = PEOPLE) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._slots = np.arange(people)
        self._lives, self._ages = rng.integers(600, 1800, people), rng.integers(0, 600, people)

    def boxes(self, first: int, end: float) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
        """The frame, person and true box of each state."""
        frames = np.arange(first + 1, int(end) + 1).repeat(len(self._slots))
        slots = np.resize(self._slots, len(frames))
        lives, ages = np.divmod(frames + self._ages[slots], self._lives[slots])
        people = lives * len(self._slots) + slots + 1
        traits = np.modf(np.abs(np.sin(people[:, None] * np.arange(1.3, 6)) * 43_758.5))[0]
        starts, ends = traits[:, :2] * (3700, 1900), traits[:, 2:4] * (3700, 1900)
        corners = starts + (ends - starts) * (ages / 1800)[:, None]
        return frames, people, np.c_[corners, (50 + 40 * traits[:, 4:]) * (1, 2.5)]

    def write(self, folder: Path, seconds: float) -> list[Path]:
        paths = [folder / "first.txt", folder / "second.txt"]
        for path, period in zip(paths, (410, 530), strict=True):
            with path.open("wb") as file:
                for first, end in _stretches(seconds * FRAME_RATE, 2000):
                    frames, people, boxes = self.boxes(first, end)
                    losses, since = np.divmod(frames + 37 * people, period)
                    seen, ids = since >= 12, 10 * people + losses // 2 % 10
                    boxes = (boxes + self._rng.normal(0, 2.5, boxes.shape)).round(1)
                    rest = np.full((4, seen.sum()), [[1], [-1], [-1], [-1]])
                    file.write(_lines(frames[seen], ids[seen], *boxes[seen].T, *rest))
        return paths
