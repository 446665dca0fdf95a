"""One set of tracks, written in many ways, reads back the same."""

import csv
import gzip
import io
import json
import random
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.tables import ids, parquet, states, workbook

START = 1768348790  # Ten seconds before a midnight.
MIDNIGHT = START + 10 - 86400


def dated(form):
    return lambda t: datetime.fromtimestamp(t, UTC).strftime(form)


# The columns, and the Unix time that is read as 0.
TIMES = [
    ({"time": lambda t: t}, 0),
    ({"Timestamp": lambda t: t * 1000}, 0),
    ({"epoch": lambda t: t * 10**9}, 0),
    ({"Time (ms)": lambda t: (t - START) * 1000}, START),
    ({"t_min": lambda t: (t - START) / 60}, START),
    ({"time [h]": lambda t: (t - START) / 3600}, START),
    ({"DateTime": lambda t: round(t / 86400 + 25569, 8)}, 0),
    ({"time": dated("%Y-%m-%dT%H:%M:%SZ")}, 0),
    ({"time": dated("%d/%m/%Y %H:%M:%S")}, 0),
    ({"Date": dated("%m/%d/%Y"), "Time": dated("%I:%M:%S %p")}, 0),
    ({"date": dated("%Y%m%d"), "utc": dated("%H%M%S")}, 0),
    ({"time": dated("%H:%M:%S")}, MIDNIGHT),
    ({"time_of_day": lambda t: t % 86400}, MIDNIGHT),
]
LENGTHS = {"m": 1, "km": 1000, "cm": 0.01, "ft": 0.3048, "feet": 0.3048, "NM": 1852, "yd": 0.9144}
SPEEDS = {"m/s": 1, "knots": 1852 / 3600, "km/h": 1 / 3.6, "mph": 0.44704}


def with_unit(chance, name, units, values):
    unit, form = chance.choice([*units]), chance.choice(["{}_{}", "{} ({})", "{} [{}]", "{} {}"])
    return {form.format(name, unit): [float(value) / units[unit] for value in values]}


def sexagesimal(degrees, letters):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 6), 60)
    return f"{minutes // 60:.0f}°{minutes % 60:02.0f}'{seconds:09.6f}\"{letters[int(degrees < 0)]}"


def written(chance, columns):
    names = chance.sample([*columns], len(columns))
    rows = [*zip(*(columns[name] for name in names), strict=True)]
    kind = chance.choice([",", ",", ";", "\t", "|", "json", "parquet", "xlsx"])
    if kind == "json":
        return "\n".join(json.dumps(dict(zip(names, row, strict=True))) for row in rows).encode()
    if kind in ("parquet", "xlsx"):
        return parquet(columns) if kind == "parquet" else workbook(tracks=[names, *rows])
    if kind == ";":
        rows = [[str(c).replace(".", ",") if type(c) is float else c for c in row] for row in rows]
    absent = chance.choice(["", "NaN", "NA", "null", "#N/A"])
    rows = [[absent if cell is None else cell for cell in row] for row in rows]
    titles = [["Exported tracks"], []] * chance.randrange(2)
    csv.writer(text := io.StringIO(), delimiter=kind).writerows([*titles, names, *rows])
    data = text.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return chance.choice([bytes, gzip.compress])(data)


@pytest.mark.parametrize("seed", range(60))
def test_every_spelling_reads_back_the_same(monkeypatch, seed):
    chance = random.Random(seed)
    monkeypatch.setattr("trackmean.formats.tables.blocks.ROWS", chance.choice([16, 200_000]))
    pairs = [(t, track) for t in range(0, 20, 2) for track in range(3)]
    seconds, tracks = np.array(sorted(pairs, key=chance.choice([None, lambda p: p[::-1]]))).T
    speeds, courses = 5.0 + 3 * tracks, 40.0 + 130 * tracks
    velocities = speeds[:, None] * np.c_[np.sin(np.radians(courses)), np.cos(np.radians(courses))]
    places = velocities * seconds[:, None] + 700.25 * tracks[:, None]
    heights = np.where(seconds == 6, np.nan, 100.5 + 1000 * tracks)

    spellings, zero = chance.choice(TIMES)
    columns = {name: [spelt(START + int(t)) for t in seconds] for name, spelt in spellings.items()}
    names = [f"99900000{track}" for track in tracks]
    columns[chance.choice(["id", "Track ID", "MMSI", "vehicle_id", "track"])] = names
    if chance.randrange(2):
        for axis, values in zip("xy", places.T, strict=True):
            columns |= with_unit(chance, axis, LENGTHS, values)
    else:
        places = places / 111_195 + [-0.01, -0.005]
        angles = zip(("Longitude", "lat"), ("EW", "NS"), places.T, strict=True)
        for name, letters, values in angles:
            plain = with_unit(chance, name, {"deg": 1, "rad": 180 / np.pi}, values)
            columns |= chance.choice([plain, {name: [sexagesimal(v, letters) for v in values]}])
    ((name, values),) = with_unit(chance, "Altitude", LENGTHS, heights).items()
    columns[name] = [None if np.isnan(value) else value for value in values]
    if chance.randrange(2):
        columns |= with_unit(chance, "speed", SPEEDS, speeds) | {"course": courses.tolist()}
    else:
        for name, values in zip(("vx", "vy"), velocities.T, strict=True):
            columns |= with_unit(chance, name, SPEEDS, values)
    columns["remark"] = ['a, "b"; c'] * len(names)

    found = states(written(chance, columns))
    assert (ids(found), (found.times + zero).tolist()) == (names, (START + seconds).tolist())
    np.testing.assert_allclose(found.positions, np.c_[places, heights], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(found.velocities[:, :2], velocities, atol=1e-9)
