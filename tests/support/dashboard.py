"""Looking at the dashboard as its user does."""

import io
import re

import numpy as np
from PIL import Image

RED, GREEN, BLUE = (1, 0, 0), (0, 1, 0), (0, 0, 1)
DARK = 0, 0, 0


def open_scene(page, scene):
    page.goto(str(scene.http.base_url.join(f"/?scene={scene.name}")))


def still(name, position, **more):
    """A track that stays at one position for ten seconds."""
    return {"id": name, "times": list(range(10)), "positions": [position] * 10, **more}


def fact(page, name):
    """What the selected track's card says."""
    return page.locator(f'#track dt:text-is("{name}") + dd')


def cursor(page):
    """The coordinates that are shown, with west and south negative."""
    found = re.findall(r"(-?[\d.]+)(?:° (\w))?", page.locator("#cursor").inner_text())
    return np.array([float(number) * (-1 if side in ("W", "S") else 1) for number, side in found])


def pixel_of(page, x, y):
    """Where a position is on the screen, found from the coordinates under the mouse."""
    readings = []
    for pixel in (400, 200), (700, 600):
        page.mouse.move(*pixel)
        if not len(reading := cursor(page)):
            return np.zeros(2)
        readings.append(reading)
    return (400, 200) + ((x, y) - readings[0]) / (readings[1] - readings[0]) * (300, 400)


def colour_at(page, x, y):
    """Which of red, green and blue are bright at a position of the scene."""
    pixel = pixel_of(page, x, y).round()
    screen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    around = np.array(screen.crop((*(pixel - 8), *(pixel + 8)))).reshape(-1, 3)
    return tuple(int(value > 60) for value in np.median(around, axis=0))
