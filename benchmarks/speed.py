"""The speed targets, each as a ratio within this run.

The unit, a plain GA run, is pymoo's GA with a population of 100 for 100 generations on one roughing pass of
Agapiou's case. Run from the project's folder: python -m benchmarks.speed
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import lathewright
from benchmarks.liblathe_paths import liblathe_paths
from lathewright.loading import job_of, read_inputs
from lathewright.optimizing import Optimizing
from lathewright.options import Pick
from lathewright.planning import Planning
from optimizer.picking import decide
from planner.course import first_aim
from planner.operations.sequence import Layout
from planner.setup import Setup
from planner.tool_choice import kits
from tests.support.jobs import COMMAND, write_part

FIVE_STEPS = [(z, 20 + 6 * step) for step in range(5) for z in (-15 * step, -15 * (step + 1))]
CELLS = 57  # the passes of one to six sections, out of twelve


class RoughingPass(Problem):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(n_var=2, n_obj=1, n_ieq_constr=3, xl=[30, 0.254], xu=[200, 0.762])

    def _evaluate(self, points: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        (v, f), depth = points.T, 5.08
        cutting = np.pi * 141.84 * 203 / (1000 * v * f)
        wear = cutting / (193.3 / (v * f**0.29 * depth**0.35)) ** 4
        out["F"] = 0.6 * (0.1 * (cutting + 0.13) + 0.55 * wear) + 0.4 * (cutting + 0.5 * wear + 0.13)
        out["G"] = [
            0.0373 * v**0.91 * f**0.78 * depth**0.75 - 5,
            74.96 * v**0.4 * f**0.2 * depth**0.105 - 517.8,
            14750 * v**-1.52 * f**1.004 * depth**0.25 - 8,
        ]


def plain_ga_run() -> object:
    return minimize(RoughingPass(), GA(pop_size=100), ("n_gen", 100), seed=1)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ratio(work: Callable[[], object], yardstick: Callable[[], object] = plain_ga_run, pairs: int = 11) -> float:
    """The median, after a pair that warms up. Timed in turn, as a shared machine's speed drifts within seconds."""
    return median([seconds(work) / seconds(yardstick) for _ in range(pairs + 1)][1:])


def main() -> int:
    missed = []
    print(f"a plain GA run: {median(seconds(plain_ga_run) for _ in range(5)):.3f} s")

    def show(name: str, value: float, most: float | None = None, least: float | None = None) -> None:
        misses = value > (most or np.inf) or value < (least or 0)
        missed.append(misses)
        target = f"at most {most:g}" if most else f"at least {least:g}" if least else "no target"
        print(f"{name}: {value:.3g} ({target}){' MISSED' * misses}", flush=True)

    with tempfile.TemporaryDirectory() as name:
        folder, costs = Path(name), {}
        part = write_part(folder, FIVE_STEPS, diameter=50, stickout=85)
        for solver, most in (("nsga2", 3), ("exact", 1)):
            command = [*COMMAND, "plan", str(part), "-o", name, "--solver", solver]
            whole = ratio(lambda command=command: subprocess.run(command, capture_output=True, check=True))
            show(f"plan command, {solver}, in plain GA runs", whole, most)
            inside = ratio(lambda solver=solver: lathewright.plan(part, solver=solver).write(folder))
            show("  the same without Python's start and imports", inside)
            costs[solver] = json.loads((folder / "plan.json").read_text("utf-8"))["cost"]
        show("cost of nsga2 over exact, in %", abs(100 * (costs["nsga2"] / costs["exact"] - 1)), 0.1)

        for solver, least in (("nsga2", 30), ("exact", 1000)):

            def dynamic_programme(solver: str = solver) -> object:
                return Optimizing("agapiou", solver, None, 0, {}, True, False, True).space.best(
                    {"cost": 0.6, "time": 0.4}
                )

            show(
                f"method 1, {solver}, times faster than a run a cell",
                CELLS / ratio(dynamic_programme),
                None,
                least,
            )
        show(
            "method 5's finishing case, in plain GA runs",
            ratio(lambda: lathewright.optimize("sahali-finishing")),
            3,
        )

        inputs = read_inputs(part, None, None, None)
        planning = Planning(inputs, job := job_of(inputs, None), "nsga2", None, 0, False, None)
        pick = Pick(people={"operator": "time/cost=3,cost/wear=2,roughness/wear=4"})
        show(
            "an AHP pick, in plain GA runs",
            ratio(lambda: decide(planning.space, planning.preference(pick))),
            0.02,
        )

        kit = next(kits(job, job.usable_tools, False))

        def paths() -> object:
            """The deepest pass each time, out of all the candidates that are laid out."""
            found = []
            for stage in Layout(Setup.first(job), first_aim(job, kit, False), kit, 0.3).stages:
                states, deepest = [0], {cut.state: index for index, cut in enumerate(stage.cuts)}
                while states:
                    found.append(stage.path(index := deepest[states.pop()]))
                    states += stage.cuts[index].leaves
            return found

        show("paths, times faster than liblathe", ratio(lambda: liblathe_paths(FIVE_STEPS, 50), paths), None, 2)
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
