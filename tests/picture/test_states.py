"""Positions, velocities and covariances, in every kind of scene."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.support.feeding import moving, one_by_one
from tests.support.watching import counts, nearest, watch
from trackmean.fusion.live import filtering
from trackmean.fusion.live.noise import correlation_of
from trackmean.fusion.live.parameters import Parameters
from trackmean.fusion.live.tables import AT_REST, MODELS, OBJECT
from trackmean.store import pictures


def test_each_moving_model_is_a_kalman_filter():
    given, shares = Parameters(mode_change=1e-12), np.full(MODELS, 1 / MODELS)
    body = np.zeros(1, OBJECT)
    body["unit"], body["beat"], noise = 100.0, 2.0, (9.0, 2.0, 4.0)
    filtering.begin(given, shares, body[0], 0.0, (1.0, 2.0), noise, 5.0)
    filtering.predict(given, shares, body[0], 3.0)
    filtering.update(given, body[0], (7.0, -4.0), 0.4, 1.5, noise, 0.1)

    errors, eye = np.array([[9.0, 2], [2, 4]]), np.eye(2)
    onward, measures = np.kron([[1, 3], [0, 1]], eye), np.kron([[0.4, 1.5]], eye)
    first = np.block([[errors, 0 * eye], [0 * eye, 25 * eye]])
    for model in range(AT_REST):
        push = (given.hardest * 100 / 4**model) ** 2 / 2**3
        spread = onward @ first @ onward.T + push * np.kron([[9, 4.5], [4.5, 3]], eye)
        surprise = measures @ spread @ measures.T + errors + 0.1 * push * eye
        gain, mean = spread @ measures.T @ np.linalg.inv(surprise), np.array([1.0, 2, 0, 0])
        assert body["means"][0, model] == pytest.approx(mean + gain @ ([7, -4] - measures @ mean))
        assert body["spreads"][0, model] == pytest.approx(spread - gain @ measures @ spread)


def test_the_ellipse_holds_the_truth_now_and_later(new_bench):
    def fleet(seed, noise):
        return [
            moving(str(i), range(40), (0, 500 * i), noise=noise, seed=seed + i) for i in range(20)
        ]

    nodes = {"a": fleet(0, 5), "b": fleet(100, 10), "c": fleet(200, 20)}
    bench = new_bench(nodes)
    seen, sizes = watch(bench, nodes), []

    def inside(picture):
        for i in range(20):
            each = nearest(picture, 10 * picture["time"], 500 * i)[0]
            off = np.subtract(each["position"], (10 * picture["time"], 500 * i))
            yield off @ np.linalg.solve(each["covariance"], off) < 5.991

    assert np.mean([list(inside(seen[time])) for time in range(10, 40)]) > 0.9
    assert np.mean([nearest(seen[39], 390, 500 * i)[1] for i in range(20)]) < 4
    for time in 39, 45, 100:
        later = bench.picture(at=time)
        assert np.mean(list(inside(later))) >= 0.9
        sizes.append([np.trace(each["covariance"]) for each in later["objects"]])
    assert (np.diff(sizes, axis=0) > 0).all()


def test_a_stated_velocity_carries_a_first_state(new_bench):
    bench = new_bench()
    track = {"id": "a", "times": [0], "positions": [[0, 0]], "velocities": [[200, -50]]}
    bench.send({"node": "adsb", "tracks": [track]})
    assert bench.picture(at=10)["objects"][0]["position"] == pytest.approx([2000, -500], rel=0.01)


def test_a_height_comes_from_those_who_know_it_and_parts_objects(new_bench):
    def flight(name, y, height, seed):
        return moving(name, range(10), (0, y, height), (200, 0, 5), seed=seed)

    flat = [
        moving(name, range(10), (0, y), (200, 0), seed=y) for name, y in (("1", 0), ("2", 9000))
    ]
    nodes = {
        "flat": flat,
        "a": [flight("1", 0, 3000, 1), flight("low", 4000, 1000, 2)],
        "b": [flight("high", 4000, 2000, 3)],
    }
    bench = new_bench(nodes)
    for name in nodes:
        bench.put_node(name, detection=0)
    assert set(counts(watch(bench, nodes))) == {4}
    later = bench.picture(at=11)
    joined, unknown = (nearest(later, 2200, y)[0] for y in (0, 9000))
    assert len(joined["sources"]) == 2
    assert joined["position"] == pytest.approx([2200, 0, 3055], abs=10)
    assert (unknown["position"][2], unknown["velocity"][2]) == (None, None)
    assert unknown["covariance"][2][2] == 1e12


@pytest.mark.parametrize(
    ("start", "velocity", "settings"),
    [
        ((50,), (10,), {}),
        ((1, 2, 3, 4, 5), (10, 0, 1, 0, -1), {}),
        ((100, 200, 40, 90), (4, -1, 0.5, 1), {"distance": "iou"}),
        ((0, 0), (10, 0), {"distance": "jeffreys"}),
        ((5e6, -7e6), (10, 0), {"penalty": "auto"}),
    ],
)
def test_any_dimension_and_distance(new_bench, start, velocity, settings):
    def view(seed):
        spread = {"covariances": [np.eye(len(start)).tolist()] * 20}
        places = start, np.add(start, [1000] + [0] * (len(start) - 1))
        return [
            moving(str(i), range(20), at, velocity, 1, seed + i, **spread)
            for i, at in enumerate(places)
        ]

    nodes = {"a": view(0), "b": view(5)}
    seen = watch(new_bench(nodes, **settings), nodes)
    assert set(counts(seen)) == {2}
    first = seen[19]["objects"][0]
    assert len(first["sources"]) == 2
    assert first["position"] == pytest.approx(np.add(start, np.multiply(19, velocity)), abs=2.5)
    assert first["velocity"] == pytest.approx(velocity, abs=1)
    assert np.linalg.eigvalsh(first["covariance"]).min() > 0


def test_longitude_and_latitude_across_the_180th_meridian(new_bench):
    def sailing(seed):
        track = moving("s", range(20), (179.999, 60), (2e-4, 0), noise=1e-5, seed=seed)
        return track | {"positions": [[(x + 180) % 360 - 180, y] for x, y in track["positions"]]}

    nodes = {
        "a": [sailing(0)],
        "b": [sailing(1)],
        "radar": [moving("r", range(20), (0, 0), (0, 11.16))],
    }
    bench = new_bench(nodes, frame="wgs84")
    bench.put_node("radar", pose={"origin": [179.999, 60], "heading": 90})
    assert set(counts(watch(bench, nodes))) == {1}
    (ship,) = bench.picture(at=29)["objects"]
    assert len(ship["sources"]) == 3
    assert ship["position"] == pytest.approx([-179.9952, 60], abs=1e-4)
    assert ship["velocity"] == pytest.approx([11.16, 0], abs=0.5)


@pytest.mark.parametrize("seed", range(25))
def test_any_reports_give_a_sound_picture(new_bench, caplog, seed):
    rng = np.random.default_rng(seed)
    size, scale = rng.integers(1, 5), 10.0 ** rng.integers(-6, 10)
    bench, clock = new_bench(), rng.choice([0, 1.7e9])
    for _ in range(30):
        clock += rng.choice([0, 1e-5, 0.5, 1, 1, 1, 7, -3, 200])
        tracks = []
        for name in rng.choice(6, rng.integers(0, 5), replace=False):
            times = np.unique(clock - rng.choice([0, 0.25, 1, 2, 30], rng.integers(1, 4)))
            track = {"id": str(name), "times": times.tolist()}
            track["positions"] = (rng.integers(-2, 3, (len(times), size)) * scale).tolist()
            extra = {
                "velocities": (rng.normal(0, scale, (len(times), size))).tolist(),
                "covariances": [(np.eye(size) * rng.choice([0, 1e-9, 1, 1e12])).tolist()]
                * len(times),
                "identity": {"mmsi": str(rng.integers(3))},
            }
            tracks.append(track | {k: v for k, v in extra.items() if rng.random() < 0.3})
        span = {"start": clock - 30, "end": clock} if rng.random() < 0.3 or not tracks else {}
        mode = rng.choice(["append", "replace"])
        bench.store({"node": rng.choice(list("abc")), "mode": mode, "tracks": tracks, **span})
        if rng.random() < 0.2:
            bench.restart()
        objects = bench.picture()["objects"]
        assert len({each["id"] for each in objects}) == len(objects)
        for each in objects:
            assert np.isfinite(np.array(each["position"] + each["velocity"], float)).all()
            np.linalg.cholesky(np.array(each["covariance"], float)[:2, :2])
            assert each["sources"]
    assert not caplog.records


@pytest.mark.parametrize("names", ["a", "ab"])
@pytest.mark.parametrize(("speed", "states"), [(250, 2), (10, 4), (1, 12)])
def test_precise_tracks_soon_have_their_velocity(new_bench, names, speed, states):
    nodes = {
        name: [moving("1", range(states), (0, i), (speed, 0), noise=0)]
        for i, name in enumerate(names)
    }
    (found,) = watch(new_bench(nodes), nodes)[states - 1]["objects"]
    assert found["velocity"] == pytest.approx([speed, 0], abs=0.1 * speed)


@pytest.mark.parametrize("phase", [-0.1, 0.1])
def test_a_nodes_error_is_learned_alike_whichever_reports_first(new_bench, database, phase):
    def view(seed, times):
        errors = lfilter([3], [1, -0.8], np.random.default_rng(seed).normal(size=(10, 80, 2)), 1)
        tracks = [moving(str(i), times, (0, 500 * i), noise=0) for i in range(10)]
        return [
            t | {"positions": (t["positions"] + e).tolist()}
            for t, e in zip(tracks, errors, strict=True)
        ]

    nodes, bench = {"a": view(0, np.arange(80)), "b": view(1, np.arange(80) + phase)}, new_bench()
    for reports in zip(*(one_by_one({name: own}) for name, own in nodes.items()), strict=True):
        for report in reports:
            bench.store(report)
            bench.now += 10  # So that the step is stored whole.
            bench.picture()
    with database.reading() as connection:
        learned = pictures.holdings(connection, bench.id).tables.nodes
    assert list(map(correlation_of, learned)) == pytest.approx([0.8, 0.8], abs=0.12)


def test_a_velocity_is_right_on_the_other_side_of_the_earth(new_bench):
    london = moving("1", range(10), (0, 51.5), (0, 0), noise=0)
    sydney = moving("2", range(2, 10), (151.2, -33.9), (0, 100 / 110_920), noise=0)
    last = watch(new_bench(frame="wgs84"), {"a": [london, sydney]})[9]
    assert nearest(last, 151, -34)[0]["velocity"] == pytest.approx([0, 100], abs=3)


def test_a_box_is_never_carried_to_less_than_nothing(new_bench):
    bench = new_bench(distance="iou")
    watch(bench, {"a": [moving("1", range(8), (100, 100, 80, 90), (0, 0, -5, -5), noise=0)]})
    assert bench.picture(at=100)["objects"][0]["position"][2:] == [0, 0]
