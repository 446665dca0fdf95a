"""A kernel that is first needed after `/readyz` would stall a fusion while it compiles."""

import subprocess
import sys

PROGRAM = """
import gc
import tempfile
from pathlib import Path
from tests.support.bench import Bench
from tests.support.feeding import moving
from trackmean.options import StoreOptions
from trackmean.store.opening import open_database
from trackmean import Track, fuse
from trackmean.fusion.kernels.cache import sources
from trackmean.fusion.kernels.dispatch import Kernel, compiling_here
from trackmean.simulation import simulate
from trackmean.worker.warmup import exercise

def kernels():
    return [each for each in gc.get_objects() if type(each) is Kernel]

def loaded():
    return {(each.__name__, str(types)) for each in kernels() for types in each.entry.signatures}

exercise()
loading = compiling_here()
loading.__enter__()
before, nodes = loaded(), simulate(0, kind="skewed", objects=6, scans=50).nodes
for method in "greedy", "robust", "gibbs", "tc", "dbscan":
    fuse(nodes, method=method, iterations=2)
fuse(nodes, distance="jeffreys", order=2)
fuse(nodes, search="exact", metric="tt")
fuse({"a": [Track(0, [0, 1], [[0, 0, 5, 9]] * 2)], "b": []}, method="robust", distance="iou")
for kind in "harbour", "turned", "airport":
    scene = simulate(0, kind=kind)
    fuse(scene.nodes, **scene.settings | {"method": "robust", "penalty": "auto"})
with tempfile.TemporaryDirectory() as folder:
    database = open_database(StoreOptions(data=Path(folder)))
    for size, settings in (1, {}), (2, {"frame": "wgs84"}), (3, {}), (4, {"distance": "iou"}):
        bench = Bench(database, str(size), [], settings)
        bench.store({"node": "a", "start": 0, "end": 0, "tracks": []})
        for node in "ab":
            bench.store({"node": node, "tracks": [moving(1, [1, 2], [50] * size, [1] * size)]})
            bench.picture()
            bench.restart()
assert {Path(each.py_func.__code__.co_filename).resolve() for each in kernels()} <= set(sources())
print(bool(before), *sorted(name for name, _ in loaded() - before))
"""


def test_no_fusion_needs_a_kernel_that_warming_up_left_out():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert run.stdout.split() == ["True"], run.stderr
