"""pymoo's genetic searches: NSGA-II over the criteria, and a GA on one weighted objective."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from optimizer.formula import Floats
from optimizer.model import Model
from optimizer.problem import UNDEFINED_EXCESS


class Landscape(NamedTuple):
    """One case, as a search sees it. The `criteria` and the `objective` are names to be minimised."""

    model: Model
    case: int
    objective: str
    criteria: Sequence[str]
    seed: int
    thorough: bool  # a planner's pass has two variables and one valley; a user's problem may have any number

    @property
    def size(self) -> int:
        return self.model.size - len(self.model.problem.slacks)

    def fitness(self, unit: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
        """A column for each name, and the violation. A point where a name has no value is infeasible."""
        cases = np.array([self.case])
        result = self.model.evaluate(self.model.from_unit(self.model.completed(unit, cases)), cases)
        table = np.column_stack([result[name] for name in names])
        defined = np.asarray(np.isfinite(table).all(axis=1))
        return np.where(defined[:, None], table, 0.0), np.where(defined, result.violation, UNDEFINED_EXCESS)


def nsga2(landscape: Landscape) -> Floats:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    return _evolved(NSGA2, landscape, landscape.criteria)


def ga(landscape: Landscape) -> Floats:
    """Elitist: parents compete with their children, so the best is never lost."""
    from pymoo.algorithms.soo.nonconvex.ga import GA

    return _evolved(GA, landscape, [landscape.objective])


def _evolved(method: Any, landscape: Landscape, names: Sequence[str]) -> Floats:
    from pymoo.config import Config
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    Config.warnings["not_compiled"] = False  # it would print into JSON output

    class Search(Problem):  # type: ignore[misc]
        def _evaluate(self, unit: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"], out["G"] = landscape.fitness(unit, names)

    size = landscape.size
    population, generations = (40 + 4 * size, 20 + 4 * size) if landscape.thorough else (20, 8)
    search = Search(n_var=size, n_obj=len(names), n_ieq_constr=1, xl=0.0, xu=1.0)
    algorithm = method(pop_size=population, eliminate_duplicates=False)
    with np.errstate(all="ignore"):
        result = minimize(search, algorithm, ("n_gen", generations), seed=landscape.seed, copy_algorithm=False)
    return np.asarray(result.pop.get("X"), dtype=float)
