"""The linear programme in logarithms at a fixed tool life (Đào Văn Hiệp).

Time and cost each have one term that falls with speed, the cutting, and others that rise, the wear. If speed alone
could change, the best tool life would be where the two slopes cancel: the economic life for cost, and the life of
highest output for time. The method keeps at least that life, and minimises the cutting term, which is linear.
"""

import numpy as np

from optimizer.convex.proving import Wanted
from optimizer.convex.terms import Reading, Term, total
from optimizer.errors import NotConvex
from optimizer.formula import OPERATIONS, Value
from optimizer.model import Model
from optimizer.solvers.exact import Proof, solve_terms

SPEED_NAMES = ("v", "vc", "speed")


def lp(model: Model, objective: str, _wanted: Wanted | None = None) -> Proof:
    """It has no bound on the objective, and so solves every case."""
    reading, variables = Reading(model), model.problem.variables
    speed = next((name for name in variables if name.lower() in SPEED_NAMES), next(iter(variables)))
    # Slopes are taken at the least speed, under any rpm cap.
    slow = {name: low if name == speed else float(np.sqrt(low * high)) for name, (low, high) in variables.items()}
    faster = slow | {speed: slow[speed] * np.exp(1e-4)}

    def slope(term: Term) -> float:
        shape = Term(1.0, term.powers)
        return round(float(np.median(np.log(_value(shape, faster) / _value(shape, slow)))) / 1e-4, 9)

    whole = reading.term(objective)
    ratios = [reading.ratio(limit) for limit in model.problem.limits]
    parts = [(part, slope(part)) for part in whole.summands() if part.powers]
    falling, rising = [item for item in parts if item[1] <= 0], [item for item in parts if item[1] > 0]
    if falling and rising:
        if len(falling) > 1 or falling[0][1] == 0:
            raise NotConvex(f"the objective is not one term that falls with {speed} and others that rise with it")
        whole, fall = falling[0]
        ratios.append(total((part * whole**-1 * Term(rise / -fall) for part, rise in rising), "tool life"))
    return solve_terms(model, whole, ratios)._replace(bound=None)


def _value(term: Term, point: dict[str, float]) -> Value:
    value = term.coefficient
    for atom, power in term.powers.items():
        if isinstance(atom, str):
            value = value * point[atom] ** power
        else:
            parts = [_value(part, point) for part in atom.parts]
            value = value * (sum(parts) if atom.kind == "sum" else OPERATIONS[atom.kind](*parts)) ** power
    return value
