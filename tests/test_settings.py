"""Settings that are found from the data, and those that choose the method."""

from dataclasses import replace

import pytest

from trackmean import InputError, Track, fuse
from trackmean.settings import NodeSettings, Settings


def test_auto_lasts_until_a_number_replaces_it():
    settings = replace(Settings.parse({"penalty": "auto", "step": "auto"}), method="robust")
    assert (settings.penalty_is_auto, settings.step_is_auto) == (True, True)
    assert Settings.parse(settings.in_effect()) == settings
    assert [settings.in_effect()[name] for name in ("penalty", "step")] == ["auto", "auto"]
    found = replace(settings, penalty=7, step=1)
    assert (found.penalty_is_auto, found.step_is_auto, found.effective_penalty) == (False, False, 7)


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (Settings, {"penalty": "auto", "cutoff": 120}, "'cutoff'.*leave it out"),
        (Settings, {"penalty": "Auto"}, "'penalty'.*or auto"),
        (Settings, {"grace": "auto"}, "'grace'"),
        (Settings, {"confirm": -1}, "'confirm'"),
        (NodeSettings, {"detection": 1.5}, "'detection'.*0 to 1"),
        (NodeSettings, {"detection": True}, "'detection'"),
        (NodeSettings, {"pose": [0, 0]}, "'pose'.*origin"),
        (NodeSettings, {"pose": {"heading": 3}}, "'pose'.*origin"),
        (NodeSettings, {"pose": {"origin": [0], "heading": 3}}, "in `origin`"),
        (NodeSettings, {"pose": {"origin": "12"}}, "in `origin`"),
        (NodeSettings, {"pose": {"origin": [0, 0], "heading": float("nan")}}, "in `heading`"),
    ],
)
def test_a_bad_setting_names_its_cause(kind, given, message):
    with pytest.raises(InputError, match=message):
        kind.parse(given)


@pytest.mark.parametrize(
    ("track", "given", "method"),
    [
        ({"attributes": {"class": "car"}, "velocities": [[1, 0]] * 5}, {}, "greedy"),
        ({}, {"weights": {"a": 2}}, "greedy"),
        ({"identity": {"plate": "X1"}}, {}, "robust"),
        ({"identity": {"plate": "X1"}}, {"method": "greedy"}, "greedy"),
        ({}, {"detection": {"a": 0}}, "robust"),
        ({}, {"pose": {"a": {"origin": (0, 0)}}}, "robust"),
    ],
)
def test_the_default_method(track, given, method):
    tracks = [Track(1, range(5), [[time, 0] for time in range(5)], **track)]
    assert fuse({"a": tracks}, **given).method == method


def test_a_pose_must_be_on_earth():
    with pytest.raises(InputError, match=r"node 'a', field 'pose'.*longitude"):
        fuse({"a": []}, pose={"a": {"origin": [500, 0]}}, frame="wgs84")
