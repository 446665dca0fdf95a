import math
import random

import pytest
from pyproj import Geod, Transformer

from trackmean_client.feeds.events import Sighting, Skipped
from trackmean_client.feeds.geodesy import Site
from trackmean_client.feeds.placing import Placing, is_named, site_in

EARTH = Geod(ellps="WGS84")
CENTRED = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
SITES = [(2.08, 41.3, 0), (179.99, -60, 900), (-70, 85, 30), (0, 0, 2500)]


def towards(bearing, distance):
    return distance * math.sin(math.radians(bearing)), distance * math.cos(math.radians(bearing))


@pytest.mark.parametrize("site", SITES)
def test_a_slant_range_is_placed_where_proj_has_it(site):
    rng = random.Random(0)
    placing = Placing({"": Site(*site)}, in_metres=False, heights="any")
    for _ in range(200):
        bearing, distance, height = rng.uniform(0, 360), rng.uniform(3e3, 4e5), rng.uniform(0, 12e3)
        *true, back = EARTH.fwd(*site[:2], bearing, distance)
        slant = math.dist(CENTRED.transform(*site), CENTRED.transform(*true, height))
        position, velocity = (*towards(bearing, slant), height), towards(bearing, 200)
        placed = placing.placed(Sighting("r", "1", 0, position, velocity, frame="slant"))
        assert EARTH.inv(*placed.position[:2], *true)[2] < 2
        assert placed.position[2] == height
        assert placed.velocity == pytest.approx(towards(back + 180, 200), abs=0.3)


@pytest.mark.parametrize("site", [*SITES, (10, 89.99, 0)])
def test_a_short_range_is_placed_to_the_half_metre(site):
    rng = random.Random(0)
    for _ in range(300):
        bearing, distance = rng.uniform(0, 360), 3e4 ** rng.random()
        placed = Site(*site).place(*towards(bearing, distance))
        assert EARTH.inv(*placed, *EARTH.fwd(*site[:2], bearing, distance)[:2])[2] < 0.5
        assert abs(placed[0]) <= 180


def test_a_target_overhead_is_at_the_site():
    assert Site(2, 41).on_ground(0, 9000, 9100) == (0, 0)
    assert Site(2, 41).place(0, 0) == (2, 41)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("41.3N,2.07E", (2.07, 41.3, 0)),
        ("2.07w, 41.3s, 25m", (-2.07, -41.3, 25)),
        ("N41.3,E2,-3.5", (2, 41.3, -3.5)),
    ],
)
def test_a_site_is_read_in_either_order(text, wanted):
    site = site_in(text)
    assert (site.longitude, site.latitude, site.height) == wanted


@pytest.mark.parametrize("text", ["41.3,2.07", "41N,2N", "91N,2E", "41N", "41N,2E,x", "-4N,2E", ""])
def test_a_doubtful_site_is_refused(text):
    with pytest.raises(ValueError, match="with their letters"):
        site_in(text)


def test_a_sensor_is_named_by_whole_words():
    names = "cat048-25-201", "25/201", "CAT048", "5/201", "25/20", "cat04", "ais"
    assert [is_named("cat048-25-201", name) for name in names] == [True] * 3 + [False] * 4


def test_a_named_site_beats_the_sensors_word_which_beats_the_site_for_all():
    named, stated, for_all = Site(1, 1), Site(2, 2), Site(3, 3)
    placing = Placing({"": for_all, "0/1": named}, in_metres=False, heights="any")
    assert placing.site_of("cat048-0-2") is for_all
    for sensor in "cat048-0-1", "cat048-0-2":
        placing.locate(sensor, stated)
    assert [placing.site_of(f"cat048-0-{sic}") for sic in (1, 2, 3)] == [named, stated, for_all]


def test_a_sensor_without_a_site_is_told_how_to_get_one():
    placed = Placing({}, in_metres=False, heights="any").placed(
        Sighting("radar", "1", 0, (3, 4), frame="ground")
    )
    assert isinstance(placed, Skipped)
    assert "--site radar=" in placed.detail


@pytest.mark.parametrize(
    ("heights", "sizes"), [("any", [3, 3]), ("geometric", [3, 2]), ("none", [2, 2])]
)
def test_heights_can_be_left_out(heights, sizes):
    placing, unit = Placing({}, in_metres=False, heights=heights), [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    flight = Sighting("adsb", "a", 0, (2, 41, 900), (1, 2, 3), covariance=unit)
    for is_barometric, size in zip((False, True), sizes, strict=True):
        placed = placing.placed(flight._replace(is_barometric=is_barometric))
        assert {*map(len, (placed.position, placed.velocity, *placed.covariance))} == {size}
