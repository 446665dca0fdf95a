"""Kernels that are not compiled yet run in the interpreter, and must give the same."""

import math

import numpy as np
import pytest

from tests.support.feeding import moving, one_by_one
from trackmean import Track, fuse
from trackmean.fusion.core.compiled import kernel
from trackmean.fusion.kernels import interpreter
from trackmean.fusion.kernels.dispatch import Kernel, compiling_here
from trackmean.simulation import simulate


@pytest.fixture
def both_ways(monkeypatch):
    def run(work):
        with compiling_here():
            compiled = work()
        with monkeypatch.context() as patch:
            # With no compiled kernel to fall back on, so that any failure shows.
            patch.setattr(
                Kernel, "__call__", lambda own, *given: interpreter.interpret(own.py_func, given)
            )
            interpreted = work()
        assert interpreter.has_been_used()
        return compiled, interpreted

    interpreter.renew_allowance()
    yield run
    interpreter.renew_allowance()


def assert_same_fusion(compiled, interpreted):
    assert compiled.tracks
    assert interpreted.cost == pytest.approx(compiled.cost)
    assert interpreted.warnings == compiled.warnings
    for ours, theirs in zip(interpreted.tracks, compiled.tracks, strict=True):
        assert ours.sources == theirs.sources
        np.testing.assert_array_equal(ours.times, theirs.times)
        np.testing.assert_allclose(ours.positions, theirs.positions, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("cued", {}),
        ("cued", {"order": 1.5, "search": "exact", "metric": "tt"}),
        ("cued", {"distance": "jeffreys", "order": 2}),
        ("cued", {"method": "gibbs", "iterations": 2}),
        ("cued", {"method": "tc"}),
        ("cued", {"method": "dbscan"}),
        ("skewed", {"method": "robust"}),
        ("harbour", {"method": "robust", "penalty": "auto"}),
        ("airport", {"method": "robust"}),
    ],
)
def test_every_method_fuses_alike(both_ways, kind, settings):
    scene = simulate(1, kind=kind, objects=3, scans=20)
    assert_same_fusion(*both_ways(lambda: fuse(scene.nodes, **scene.settings | settings)))


@pytest.mark.parametrize("method", ["greedy", "robust"])
def test_boxes_that_coincide_fuse_alike(both_ways, method):
    nodes = {node: [Track(0, range(5), [[0, 0, 5, 9]] * 5)] for node in "abc"}
    assert_same_fusion(*both_ways(lambda: fuse(nodes, method=method, distance="iou")))


def test_the_picture_is_alike(both_ways, new_bench):
    nodes = {
        node: [
            moving(i, range(8), [60 * i, 0, 90], [10, i, 1], seed=seed + i, identity={"mmsi": mmsi})
            for i, mmsi in enumerate("123")
        ]
        for seed, node in ((0, "a"), (9, "b"))
    }

    def objects():
        bench = new_bench()
        for report in one_by_one(nodes):
            bench.store(report)
            picture = bench.picture()
        return picture["objects"]

    compiled, interpreted = both_ways(objects)
    assert len(compiled) == 3
    for ours, theirs in zip(interpreted, compiled, strict=True):
        for name in "position", "velocity", "covariance":
            np.testing.assert_allclose(ours.pop(name), theirs.pop(name), atol=1e-3)
        assert ours == theirs


@kernel
def _beyond_the_domain(zero):
    return 1.0 / zero, math.log(zero), math.exp(1000 + zero), float(1) / math.sqrt(zero)


def test_arithmetic_gives_infinities_as_compiled_code_does():
    found = interpreter.interpret(_beyond_the_domain.py_func, (0.0,))
    assert found == (math.inf, -math.inf, math.inf, math.inf)
    assert {type(each) for each in found} == {float}


@kernel
def _count_for_ever(tallies):
    while True:
        for i in range(len(tallies[0])):
            tallies[0][i] += 1


def test_a_kernel_that_takes_too_long_is_stopped_and_undone(monkeypatch):
    monkeypatch.setattr(interpreter, "ALLOWANCE", 0.02)
    interpreter.renew_allowance()
    tally = np.arange(5)
    with pytest.raises(interpreter.TooSlowError):
        interpreter.interpret(_count_for_ever.py_func, ((tally,),))
    assert tally.tolist() == [0, 1, 2, 3, 4]
    with pytest.raises(interpreter.TooSlowError):
        interpreter.interpret(_beyond_the_domain.py_func, (0.0,))
    interpreter.renew_allowance()
