"""What a second worker adds when fusion is the limit."""

import subprocess
import time
from contextlib import ExitStack, closing
from statistics import median

from benchmarks.service import service
from benchmarks.timing import Figures
from benchmarks.traffic import scan_report
from tests.support.live import LiveScene
from tests.support.processes import ThrowAwayPostgres, flags_of, start
from trackmean.options import StoreOptions
from trackmean.store.database import Database
from trackmean.store.due import waiting
from trackmean.store.opening import open_database

SCENES, ROUNDS = 12, 3


def _is_busy(database: Database) -> bool:
    """Asked of the store: `/metrics` would take a tenth of a core from the workers."""
    with database.reading() as connection:
        return bool(waiting(connection, time.time()))


def _seconds(place: StoreOptions, workers: int) -> float:
    """To clear a backlog over many scenes."""
    with ExitStack() as stack:
        http = stack.enter_context(service(*flags_of(place)))
        database = stack.enter_context(closing(open_database(place)))
        for _ in range(workers):
            worker = stack.enter_context(
                start("worker", *flags_of(place), stderr=subprocess.PIPE, text=True)
            )
            stack.callback(worker.kill)
            next(line for line in worker.stderr if '"ready"' in line)
        reports = [scan_report(node, 0, 399, objects=30) for node in range(8)]
        nodes = [report["node"] for report in reports]
        scenes = [LiveScene(http, f"s{i}").put(nodes, grace=600) for i in range(SCENES)]
        for scene in scenes:
            scene.send(*reports)
        for scene in scenes:
            scene.result(3)
        times = []
        for seed in range(ROUNDS):
            began = time.perf_counter()
            for scene in scenes:  # Any change of settings has every window fused again.
                scene.put(grace=600, search="exact", seed=seed)
            while _is_busy(database):
                time.sleep(0.1)
            times.append(time.perf_counter() - began)
        return median(times)


def measure() -> Figures:
    with ThrowAwayPostgres() as postgres:
        one, two = (_seconds(StoreOptions(database=postgres.new_database()), n) for n in (1, 2))
    yield "Two workers against one, with `search: exact`", "1.6 times as fast", f"{one / two:.2f}"
