"""Identities and attributes, from the input to the fused tracks."""

from dataclasses import replace

import numpy as np
import pytest

from trackmean import InputError, Source, Track, fuse
from trackmean.estimation.descriptions import describe, vote
from trackmean.reports.ordering import in_order, join_states
from trackmean.reports.states import flatten
from trackmean.reports.views import NodeView


def moving(name, y=0.0, times=range(10), **more):
    return Track(name, times, [[10.0 * time, y] for time in times], **more)


def view(*tracks):
    """Each track keeps a number of its own, as the pieces of a reused id do."""
    return NodeView(flatten(tracks), np.array([[-np.inf, np.inf]]))


@pytest.mark.parametrize(
    ("said", "winner"),
    [
        ([("a", "ship", 100), ("b", "boat", 1), ("c", "boat", 1)], "boat"),
        ([("a", "ship", 5), ("b", "boat", 4)], "ship"),
        ([("a", "boat", 1), ("a", "boat", 1), ("a", "ship", 3), ("b", "raft", 2)], "ship"),
        ([("a", 1, 1), ("b", True, 1), ("c", True, 1), ("d", "1", 1)], True),
    ],
)
def test_each_node_has_one_vote_and_states_break_ties(said, winner):
    for order in said, said[::-1]:
        found = vote([(node, {"class": value}, count) for node, value, count in order], 9)
        assert repr(found) == repr({"class": winner})


def test_a_tie_and_the_limit_do_not_depend_on_the_order():
    said = [("a", {"x": "p", "rare": 1}, 3), ("b", {"x": "q", "y": 2}, 3), ("c", {"y": 2}, 1)]
    assert vote(said, 3) == vote(said[::-1], 3)
    assert list(vote(said, 1)) == ["y"]


@pytest.mark.parametrize("method", ["greedy", "gibbs", "tc", "dbscan", "robust"])
def test_a_fused_track_unites_identities_and_votes_on_attributes(method):
    nodes = {
        "ais": [moving(1, 0, identity={"mmsi": 999000001}, attributes={"class": "ship"})],
        "camera": [
            moving(1, 1, identity={"hull": "K7"}, attributes={"class": "boat", "lit": True})
        ],
        "radar": [moving(1, 2, attributes={"class": "ship", "length": 31.5})],
    }
    (track,) = fuse(nodes, method=method).tracks
    assert track.identity == {"hull": "K7", "mmsi": "999000001"}
    assert track.attributes == {"class": "ship", "length": 31.5, "lit": True}


def test_a_reused_id_describes_by_its_span_or_else_by_its_place():
    pieces = [
        moving("1", 0, range(5), identity={"mmsi": "early"}),
        moving("1", 0, range(5, 10), identity={"mmsi": "late"}),
        moving("1", 900, range(5, 10), identity={"mmsi": "far"}),
    ]
    fused = [
        moving("a", 0, range(10), sources=(Source("n", "1", 0, 4),)),
        moving("b", 3, range(5, 10), sources=(Source("n", "1"),)),
        moving("c", 897, range(5, 10), sources=(Source("n", "1"), Source("other", "1"))),
    ]
    describe(fused, {"n": view(*pieces), "other": view(moving("1"))}, 1.0)
    assert [track.identity["mmsi"] for track in fused] == ["early", "late", "far"]


def test_states_keep_their_own_description_and_velocity_when_joined():
    def states(*tracks):
        return in_order(flatten(tracks))[0]

    speed = [[10, 0]] * 2
    joined = join_states(
        [
            states(moving("b", times=[1, 0], identity={"mmsi": "1"}), moving("a", times=[0])),
            states(moving("b", times=[2], attributes={"lit": 1})),
            states(moving("b", times=[3], attributes={"lit": True})),
            states(moving("b", times=[4, 5], identity={"mmsi": "2"}, velocities=speed)),
        ],
        False,
    )
    plain, first, second = joined.as_tracks()
    assert (plain.id, plain.identity, plain.velocities) == ("a", {}, None)
    assert (first.times.tolist(), first.identity) == ([0, 1, 2, 3], {"mmsi": "1"})
    assert first.attributes["lit"] is True
    assert (second.id, second.identity, second.velocities.tolist()) == ("b", {"mmsi": "2"}, speed)
    assert replace(joined, described=None).as_tracks()[1].identity == {}


def test_numpy_scalars_become_plain_values():
    given = {"count": np.int64(3), "lit": np.True_, "size": np.float32(1.5), "name": np.str_("x")}
    track = moving(1, identity={"mmsi": np.uint32(7)}, attributes=given)
    assert track.identity == {"mmsi": "7"}
    assert [type(value) for value in track.attributes.values()] == [int, bool, float, str]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"identity": "999"}, "'identity'.*mmsi"),
        ({"identity": {"mmsi": ""}}, "leave it out if it is unknown"),
        ({"identity": {7: "a"}}, "has the name 7"),
        ({"attributes": {"speed": np.nan}}, "'attributes'.*'speed'"),
        ({"attributes": dict.fromkeys(map(str, range(33)), 1)}, "limit of 32"),
        ({"velocities": [[1, 0]]}, "'velocities'.*one row per position"),
    ],
)
def test_a_bad_field_names_its_track(given, message):
    with pytest.raises(InputError, match=f"track 'k'.*{message}"):
        moving("k", **given)
