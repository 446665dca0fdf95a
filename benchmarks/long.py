"""Time and memory of `trackmean fuse` on long recordings. Run it on an idle machine.

It needs 12 GB of temporary disk. Memory is the peak of all its processes' resident sizes, summed.
"""

import os
import subprocess
import sys
import time
from argparse import ArgumentParser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from benchmarks.long_recordings import FRAME_RATE, Crowd, Harbour
from benchmarks.timing import Figures


class Run(NamedTuple):
    seconds: float
    busy_cores: float
    megabytes: float
    summary: str

    def __str__(self) -> str:
        used = f"{self.seconds:.0f} s, {self.busy_cores:.2f} cores busy, {self.megabytes:,.0f} MB"
        return f"{used}; {self.summary}"


def _peak_memory(child: psutil.Popen) -> int:
    """Until it ends. Listing its children takes long enough to slow it, so that is done seldom."""
    peak = 0
    while child.poll() is None:
        with suppress(psutil.Error):
            family = [child, *child.children(recursive=True)]
            for _ in range(10):
                peak = max(peak, sum(each.memory_info().rss for each in family))
                time.sleep(0.05)
    return peak


def measured(arguments: Sequence[object], cores: int) -> Run:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    command = [sys.executable, "-m", "trackmean", "fuse", *map(str, arguments)]
    os.sync()  # Or the run before would be written to disk during this one.
    before = os.times()
    with psutil.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    ) as child:
        peak, said = _peak_memory(child), child.communicate()[1]
    if child.returncode:
        raise SystemExit(said)
    *_, user, system, seconds = (now - then for now, then in zip(os.times(), before, strict=True))
    return Run(seconds, (user + system) / seconds, peak / 1e6, said.splitlines()[-1])


class Case(NamedTuple):
    name: str
    scene: type[Harbour] | type[Crowd]
    seconds: float
    output: str
    flags: Sequence[str]
    times_a_second: int = 1


CASES = {
    "ships": Case("A day of 300 ships", Harbour, 86_400, "fused.csv", ()),
    "video": Case("An hour of video", Crowd, 3600, "fused.txt", ("--format", "mot"), FRAME_RATE),
}


def measure(case: Case, method: str, scale: float, one_core: bool) -> Figures:
    with TemporaryDirectory() as folder:

        def arguments(seconds: float) -> list[object]:
            files = case.scene().write(Path(folder), seconds)
            return [*files, *case.flags, "--method", method, "-o", Path(folder, case.output)]

        whole = measured(given := arguments(case.seconds * scale), 2)
        yield f"{case.name}, `{method}`", "1,000 MB", str(whole)
        if one_core:
            yield "The whole on one core", "", str(alone := measured(given, 1))
            yield "Speed, two cores to one", "1.6", f"{alone.seconds / whole.seconds:.2f}"
        # Left to itself a tenth is fused in one piece, which would flatter the ratios.
        pieces = int(whole.summary.partition("pieces: ")[2] or 1)
        piece = case.seconds * scale * case.times_a_second / pieces
        tenth = measured([*arguments(case.seconds * scale / 10), "--piece", piece], 2)
        yield "A tenth of it, in pieces as long", "", str(tenth)
        yield "Time, whole to tenth", "12", f"{whole.seconds / tenth.seconds:.1f}"
        yield "Memory, whole to tenth", "1.5", f"{whole.megabytes / tenth.megabytes:.2f}"


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.long", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--method", nargs="+", default=["greedy", "robust"])
    parser.add_argument("--scale", type=float, default=1.0, help="times the usual lengths")
    parser.add_argument("--no-one-core", action="store_true", help="skip the slowest run")
    arguments = parser.parse_args()
    print("| What | Goal | Measured |\n|---|---|---|")
    for method in arguments.method:
        for name in arguments.only:
            for row in measure(CASES[name], method, arguments.scale, not arguments.no_one_core):
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
