import itertools

import numpy as np
import pytest

from trackmean import InputError, Track
from trackmean.formats.plot import check_plot_format, plot
from trackmean.formats.plot.content import content_of
from trackmean.formats.plot.extents import extents_of, within
from trackmean.formats.plot.page import draw_page


def traffic(count=12, middle=(0, 0), size=1000, states=30):
    """Straight tracks, each between two places in a square."""
    ends = middle + size * np.random.default_rng(count).uniform(-0.5, 0.5, (count, 2, 2))
    return [Track(i, np.arange(states), np.linspace(*own, states)) for i, own in enumerate(ends)]


def extents(tracks, frame="cartesian"):
    return extents_of(content_of({"a": tracks}, tracks, {}, frame))


def page(nodes, fused=(), omitted=None, frame="cartesian"):
    return draw_page(content_of(nodes, fused, omitted or {}, frame))


def drawn(axes, name, *, markers):
    lines = [each for each in axes.lines if each.get_label() == name]
    chosen = [each.get_xydata() for each in lines if (each.get_linestyle() == "None") == markers]
    return np.concatenate([np.zeros((0, 2)), *chosen])


def longest_segment(axes, name):
    return np.nanmax(np.hypot(*np.diff(drawn(axes, name, markers=False), axis=0).T))


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def holds(bounds, tracks):
    return all(within(track.positions, bounds).all() for track in tracks)


MOORED = Track("m", np.arange(600), np.random.default_rng(0).normal(0, 2, (600, 2)))
WILD = Track("w", [3], [[4e6, -3e6]])
FLIGHTS = [Track(f"f{i}", np.arange(30), np.linspace([0, 0], [5e4, i * 3e4], 30)) for i in (-1, 1)]


@pytest.mark.parametrize(
    "tracks",
    [traffic(), traffic(2), traffic(300), [WILD], [MOORED, *traffic(2, size=9000)]],
    ids=["some", "two", "many", "one state", "a moored ship"],
)
def test_an_ordinary_scene_keeps_one_panel(tracks):
    found = extents(tracks)
    assert not found.busy
    assert holds(found.whole, tracks)


@pytest.mark.parametrize("size", [0.01, 1000])
@pytest.mark.parametrize("count", [1, 12])
def test_a_wild_fix_costs_the_large_panel_nothing_else(size, count):
    tracks = traffic(count, size=size)
    found = extents([*tracks, WILD])
    (busy,) = found.busy
    assert holds(busy, tracks)
    assert np.ptp(busy, axis=0).max() <= size
    assert holds(found.whole, [WILD])


def test_an_airport_its_flights_and_a_wild_fix_each_get_their_scale():
    found = extents([*traffic(), *FLIGHTS, WILD])
    assert holds(found.busy[0], traffic())
    assert np.ptp(found.busy[0], axis=0).max() < 3000
    assert holds(found.surroundings, FLIGHTS)
    assert not holds(found.surroundings, [WILD])


def test_two_sites_far_apart_are_both_enlarged():
    sites = traffic(10), traffic(9, middle=(2e5, 0))
    busy = sorted(extents([*sites[0], *sites[1]]).busy, key=np.max)
    assert all(holds(*each) for each in zip(busy, sites, strict=True))


def test_the_overview_outlines_what_is_enlarged_and_names_what_is_left_out_beyond_it():
    far = Track("9", np.arange(30), np.linspace([4e4, 0], [5e4, 0], 30))
    large, overview = page(
        {"a": [*traffic(), *FLIGHTS, far]}, traffic() + FLIGHTS, {"a": [far]}
    ).axes
    assert "2 of 14 fused tracks, 1 of the stretches left out" in large.get_title("left")
    outline = overview.patches[0].get_bbox()
    assert outline.contains(large.get_xlim()[0] + 1, large.get_ylim()[1] - 1)
    assert overview.viewLim.contains(5e4, 3e4)
    assert [text.get_text() for text in overview.texts] == ["A", "a #9: 29 s"]


def test_long_stretches_are_dashed_crossed_and_counted_apart_from_ragged_ends():
    ghost, *tracks = traffic()
    ragged = [track.between(0, 1) for track in tracks]
    figure = page({"a": [ghost, *tracks], "b": tracks}, tracks, {"a": [ghost], "b": ragged})
    (axes,) = figure.axes
    assert sorted(drawn(axes, "long", markers=True).tolist()) == sorted(
        ghost.positions[[0, -1]].tolist()
    )
    assert {line.get_linestyle() for line in axes.lines if line.get_label() == "long"} == {
        "--",
        "None",
    }
    assert len(drawn(axes, "brief", markers=True)) == 11
    assert legend(figure) == [
        "fused: 11 tracks",
        "left out: 1 stretch, 29 s in all",
        "left out for up to 5 scans: 11",
        "a: 12 tracks, 1 stretch left out",
        "b: 11 tracks",
    ]


def test_no_line_crosses_a_leap_or_a_gap_but_uneven_steps_are_joined():
    times = np.cumsum(np.random.default_rng(0).integers(1, 5, 40)).astype(float)
    later = np.arange(40) >= 20
    reused = Track(1, times, np.c_[times, 300 * later])
    paused = Track(2, times + 300 * later, np.c_[times + 300 * later, np.full(40, 100)])
    (axes,) = page({"a": [reused, paused]}, [paused]).axes
    assert longest_segment(axes, "node 0") == longest_segment(axes, "fused") == 4
    assert np.isnan(drawn(axes, "node 0", markers=False)[:, 0]).sum() == 4


def test_what_stands_still_has_a_dot_and_nodes_that_agree_all_show():
    tracks = [*traffic(), Track("s", range(30), [[5, 5]] * 30), Track("o", [0], [[-90, 70]])]
    (axes,) = page({f"n{i}": tracks for i in range(14)}, tracks).axes
    for name in "fused", "node 0", "node 13":
        assert {(5, 5), (-90, 70)} <= set(map(tuple, drawn(axes, name, markers=True)))
    paths = [line for line in axes.lines if line.get_linestyle() == "-"]
    assert (np.diff([line.get_linewidth() for line in paths]) < 0).all()
    assert len({line.get_color() for line in paths}) == 15


def test_labels_do_not_pile_up():
    tracks = [Track(f"track {i}", range(9), np.linspace([i * 9, 99], [0, 0], 9)) for i in range(40)]
    boxes = [text.get_window_extent() for text in page({}, tracks).axes[0].texts]
    assert len(boxes) >= 2
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_boxes_are_at_their_centres_with_y_down():
    (axes,) = page({}, [Track(1, [0], [[100, 200, 40, 80]])]).axes
    assert drawn(axes, "fused", markers=True).tolist() == [[120, 240]]
    assert axes.yaxis_inverted()
    assert not page({}, [Track(1, [0], [[100, 200, -4, 8]])]).axes[0].yaxis_inverted()


def test_one_dimension_is_drawn_against_time_and_a_height_is_ignored():
    line = Track(1, 1.7e9 + np.arange(30), np.arange(30.0))
    large, _ = page({"a": [line, Track(2, [1.7e9], [1e6])]}, [line]).axes
    assert large.viewLim.contains(1.7e9 + 29, 29)
    assert large.viewLim.height < 40
    (axes,) = page({"flat": [Track(1, [0], [[1, 2]])]}, [Track(1, [0], [[1, 2, None]])]).axes
    assert drawn(axes, "fused", markers=True).tolist() == [[1, 2]]


def test_a_track_crosses_the_180th_meridian_in_one_piece():
    longitudes = (np.linspace(179.9, 180.1, 21) + 180) % 360 - 180
    (axes,) = page({}, [Track(1, range(21), np.c_[longitudes, [60] * 21])], frame="wgs84").axes
    assert axes.get_xlim() == pytest.approx((179.89, 180.11))
    assert longest_segment(axes, "fused") == pytest.approx(0.01)
    across, up = axes.bbox.size / axes.viewLim.size
    assert across / up == pytest.approx(0.5)
    labels = axes.xaxis.get_major_formatter().format_ticks([179.9, 180.1])
    assert labels == ["179.9", "\N{MINUS SIGN}179.9"]


def test_names_stay_text():
    names = "_$\\frac{$", "bell\a \U0010fffd", "x" * 128
    nodes = dict.fromkeys(names, traffic(1))
    assert [text.split(":")[0] for text in legend(page(nodes))[2:]] == [
        "_$\\frac{$",
        "bell\\x07 \\U0010fffd",
        "x" * 15 + "…" + "x" * 16,
    ]
    assert plot(nodes, [traffic(1)[0].renamed("$^$雷")], {}, "cartesian", "pdf").startswith(b"%PDF")


def test_an_empty_result_says_so():
    figure = page({"a": [Track(1, [], [])]}, frame="wgs84")
    assert (figure.axes[0].get_title(), legend(figure)[0]) == ("No tracks", "fused: 0 tracks")


def test_a_vector_file_of_many_tracks_stays_small():
    ends = np.random.default_rng(0).uniform(0, 1000, (1000, 1, 2))
    tracks = [Track(1, range(40), end + np.arange(40)[:, None]) for end in ends]
    image = plot({}, tracks, {}, "cartesian", "svg")
    assert b"<image" in image
    assert len(image) < 1e6


def test_an_unknown_ending_is_refused():
    check_plot_format("svg")
    with pytest.raises(InputError, match=r"'pgn'; it must end in \.png"):
        check_plot_format("pgn")
