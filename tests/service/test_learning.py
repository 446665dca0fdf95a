"""What `robust` learns of each sensor, over many windows."""

import numpy as np
import pytest

from tests.support.feeding import moving

WINDOW = 40


def objects_in(window, count=5):
    """A start at time 0 and a velocity for each of the window's own objects."""
    rng, time = np.random.default_rng(window), WINDOW * window
    velocities = rng.uniform(-8, 8, (count, 2))
    places = np.c_[700.0 * np.arange(count), rng.uniform(-1500, 1500, count)]
    return list(zip(places - time * velocities, velocities, strict=True))


def send(bench, window, count=5, **nodes):
    """Each node's `noise`, `shift`, and which objects it `sees`. The worker restarts first."""
    times = range(WINDOW * window, WINDOW * (window + 1))
    bench.restart()
    for n, (node, own) in enumerate(nodes.items()):
        tracks = [
            moving(
                f"{window}-{i}",
                times,
                start + own.get("shift", 0),
                velocity,
                own.get("noise", 3),
                [window, n, i],
            )
            for i, (start, velocity) in enumerate(objects_in(window, count))
            if i in own.get("sees", range(count))
        ]
        bench.send({"node": node, "start": times[0], "end": times[-1], "tracks": tracks})
    bench.wait(WINDOW)
    return bench.result(window)


@pytest.fixture
def new_network(new_bench):
    return lambda nodes: new_bench(nodes, method="robust", window=WINDOW, lookback=5, grace=5)


def noise_of(result, node):
    return np.median([[own["along"], own["across"]] for own in result["sensors"][node]["noise"]])


@pytest.mark.parametrize("store", ["sqlite"])
def test_noise_and_detection_are_learned_and_follow_a_change(new_network):
    bench = new_network("abc")
    for window in range(6):
        result = send(bench, window, a={}, b={}, c={"noise": 15, "sees": [0, 2, 4]})
    assert noise_of(result, "a") == pytest.approx(3, rel=0.25)
    assert noise_of(result, "c") == pytest.approx(15, rel=0.25)
    assert result["sensors"]["a"]["detection"] > 0.95
    assert result["sensors"]["c"]["detection"] == pytest.approx(0.6, abs=0.1)
    assert result["sensors"]["a"]["objects"] > 15
    for window in range(6, 26):
        result = send(bench, window, a={"noise": 12}, b={}, c={})
        assert len(result["tracks"]) == 5
    assert noise_of(result, "a") == pytest.approx(12, rel=0.25)
    assert noise_of(result, "c") < 6
    assert result["sensors"]["c"]["detection"] > 0.9


def test_an_offset_outlasts_a_restart_and_a_window_with_one_object(new_network):
    bench, far = new_network("ab"), {"shift": np.array([1500, -400])}
    send(bench, 0, a={}, b=far)
    result = send(bench, 1, 1, a={}, b=far)
    assert [len(track["sources"]) for track in result["tracks"]] == [2]
    offsets = [result["offsets"][node]["position"] for node in "ab"]
    assert np.subtract(*offsets) == pytest.approx([-1500, 400], abs=2)


@pytest.mark.parametrize("store", ["sqlite"])
@pytest.mark.parametrize(("before", "after"), [(0, 30), (0, 800), (800, 0), (40, 0)])
def test_a_node_that_is_moved_is_followed(new_network, before, after):
    bench = new_network("abc")
    for window in range(30):
        shift = np.array([before if window < 6 else after, 0])
        result = send(bench, window, a={}, b={}, c={"shift": shift})
        assert len(result["tracks"]) == 5
    assert result["offsets"]["c"]["position"] == pytest.approx([after, 0], abs=4)
    assert result["left_out"]["c"] == 0


@pytest.mark.parametrize("misses", [False, True])
def test_a_nodes_record_decides_what_its_silence_means(new_network, misses):
    bench, most = new_network("abc"), {"sees": [0, 4] if misses else range(5)}
    for node in "abc":
        bench.put_node(node, coverage={"center": [0, 0], "radius": 9000})
    for window in range(5):
        send(bench, window, a={}, b=most, c=most)
    result = send(bench, 5, 1, a={}, b={"sees": []}, c={"sees": []})
    assert len(result["tracks"]) == misses
    assert result["left_out"]["a"] == (not misses)
    assert any("node 'a'" in text for text in result["warnings"]) != misses
