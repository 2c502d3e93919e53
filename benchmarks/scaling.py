"""Ten times the profile segments, passes or program lines: the ratio of the times, and the peak memory.

Each runs in a process of its own, and is timed once the libraries are imported.
Run from the project's folder, on POSIX: python -m benchmarks.scaling
"""

import json
import math
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import lathewright
from tests.support.jobs import variant, write_part

GREATEST_RATIO, GREATEST_MB = 15, 500


def segments(folder: Path, scale: int) -> int:
    """A rippled taper, in 40 or 400 lines."""
    count = 40 * scale
    shares = [index / count for index in range(count + 1)]
    points = [(round(-60 * share, 4), round(24 + 12 * share + math.sin(20 * share), 4)) for share in shares]
    lathewright.plan(write_part(folder, points, stickout=70)).write(folder)
    return count


def passes(folder: Path, scale: int) -> int:
    """Passes of at most 0.7 mm, through 6 or 75 mm of stock."""
    tools = variant(folder, "tools", "standard", tool={"depth": [0.3, 0.7]})
    stock_mm = 40 + (12 if scale == 1 else 150)
    part = write_part(folder, [(0, 40), (-30, 40)], diameter=stock_mm, face=0)
    lathewright.plan(part, tools=tools).write(folder)
    return len(json.loads((folder / "plan.json").read_text("utf-8"))["passes"])


def lines(folder: Path, scale: int) -> int:
    """`verify`, on ten passes along a taper, each in 40 or 400 moves."""
    count, program = 40 * scale, ["G18 G21 G7 G95", "T1 M6 G43", "G97 S1000 M3", "F0.2"]
    for diameter in range(38, 28, -1):
        program += ["G0 X42 Z3", f"G0 X{diameter}"]
        shares = (index / count for index in range(count + 1))
        program += [f"G1 X{diameter + share**2:.4f} Z{-30 * share:.4f}" for share in shares]
        program += ["G1 X42"]
    (path := folder / "long.ngc").write_text("\n".join([*program, "M30"]))
    assert lathewright.verify(path, part=write_part(folder, [(0, 20), (-35, 20)]), post="linuxcnc").ok
    return len(program)


def measured(work: Callable[[Path, int], int], scale: int) -> tuple[int, float, float]:
    """The size, seconds and megabytes."""
    lathewright.plan("handle")  # for the imports
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        size = work(Path(folder), scale)
        taken_s = time.process_time() - start
    return size, taken_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> int:
    missed = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for work in (segments, passes, lines):
            (small, small_s, _), (large, large_s, peak_mb) = pool.map(measured, [work] * 2, (1, 10))
            missed.append(large_s > GREATEST_RATIO * small_s or peak_mb > GREATEST_MB)
            print(
                f"{work.__name__}, {small} to {large}: {large_s / small_s:.1f} times the time ({small_s:.2f} s to "
                f"{large_s:.2f} s), {peak_mb:.0f} MB{' MISSED' * missed[-1]}",
                flush=True,
            )
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
