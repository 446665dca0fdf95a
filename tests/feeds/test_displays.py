import json

import pytest
from pyproj import Geod

from trackmean_client.feeds.changes import ChangesDisplay
from trackmean_client.feeds.displays import ObjectDisplay, shown_at
from trackmean_client.feeds.geodesy import Site
from trackmean_client.pictures import _Mirror


class Words:
    def __init__(self, ends_on_exit=False):
        self.ends_on_exit = ends_on_exit

    def show(self, shown, now):
        return [f"{shown.id} at {shown.time}"]

    def end(self, shown, now):
        return [f"{shown.id} ends"]


def one(name, velocity=(10, 0), position=(2, 41)):
    spread = [[4, 0, 0], [0, 4, 0], [0, 0, 1e12]]
    fields = {"covariance": spread, "updated": 0, "time": 0, "sources": [{"node": "n", "id": "1"}]}
    return {"id": name, "position": position, "velocity": velocity} | fields


def picture(time, *objects):
    return {"scene": "s", "time": time, "sequence": time, "objects": objects}


def test_an_object_is_sent_when_it_changes_repeated_while_it_lives_and_ended_once():
    display, a, b = ObjectDisplay(Words(), None), one("a"), one("b")
    assert display.update(picture(0, a, b), 0, 100, whole=False) == ["a at 0", "b at 0"]
    assert display.update(picture(1, one("a"), b), 0, 101, whole=False) == ["a at 1"]
    assert display.update(picture(4, b), 0, 104, whole=False) == ["a ends", "b at 4"]
    assert display.update(picture(5, b), 0, 105, whole=False) == []
    assert display.update(picture(5, b), 0, 105, whole=True) == ["a ends", "b at 5"]
    assert display.update(picture(6, a, b), 0, 106, whole=False) == ["a at 6"]
    assert display.update(picture(6, a, b), 0, 106, whole=True) == ["a at 6", "b at 6"]
    assert display.farewell(107) == []


def test_a_picture_that_stands_still_is_left_to_go_stale():
    display, still = ObjectDisplay(Words(True), None), picture(0, one("a"), one("moored", (0, 0)))
    told = [display.update(still, age, age, whole=False) for age in (0, 50, 70, 700)]
    assert [*map(len, told)] == [2, 2, 1, 0]
    assert display.farewell(701) == ["a ends", "moored ends"]


def test_an_object_is_carried_on_by_its_velocity():
    shown = shown_at(one("a", (30, 40, -2), (179.9999, 41, 500)), 10, None)
    bearing, _, metres = Geod(ellps="WGS84").inv(179.9999, 41, shown.longitude, shown.latitude)
    assert (bearing, metres, shown.height) == pytest.approx((36.87, 500, 480), abs=0.01)
    assert shown.longitude < -179


def test_metres_are_placed_at_an_origin_and_an_unknown_height_stays_so():
    shown = shown_at(one("a", (0, 0, None), (0, 1000, None)), 0, Site(2, 0, 30))
    assert (shown.longitude, shown.latitude) == pytest.approx((2, 0.0090437), abs=1e-7)
    assert (shown.height, shown.covariance) == (None, [[4, 0], [0, 4]])


def test_the_changes_add_up_to_the_picture_in_messages_that_fit_a_datagram():
    display, mirror, many = ChangesDisplay(), _Mirror(None), [one(str(n)) for n in range(2500)]
    for time, objects in enumerate([many, many[:3], [*many[:2], one("new")], []], 100):
        messages = display.update(picture(time, *objects), 0, time, whole=False)
        assert max(map(len, messages)) < 65_000
        *_, last = (mirror.take(json.loads(message)) for message in messages)
        assert [each["id"] for each in last["objects"]] == [each["id"] for each in objects]
    assert display.update(picture(104), 0, 104, whole=False) == []
    assert json.loads(display.update(picture(104), 0, 111, whole=False)[0])["whole"]
