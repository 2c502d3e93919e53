"""The solvers. A new one is a file here and a line in `SOLVERS`."""

from collections.abc import Callable
from typing import NamedTuple

from optimizer.convex.proving import Wanted
from optimizer.formula import Floats
from optimizer.model import Model
from optimizer.solvers.exact import Proof, exact
from optimizer.solvers.genetic import Landscape, ga, nsga2
from optimizer.solvers.lp import lp
from optimizer.solvers.vega import vega


class Solver(NamedTuple):
    """It has either a `search`, whose unit points the polish starts from, or a `direct` solution of every case."""

    name: str
    search: Callable[[Landscape], Floats] | None = None
    direct: Callable[[Model, str, Wanted | None], Proof] | None = None
    fixes_life: bool = False  # at the economic or highest-output one, so it has no front and need not be optimal


SOLVERS = {
    solver.name: solver
    for solver in [
        Solver("nsga2", search=nsga2),
        Solver("ga", search=ga),
        Solver("vega", search=vega),
        Solver("lp", direct=lp, fixes_life=True),
        Solver("exact", direct=exact),
    ]
}
