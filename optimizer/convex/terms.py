"""Formulas as products of powers.

Glossary:
    term      a coefficient times powers of atoms; the coefficient has one value, or one for each case
    atom      a variable, or a compound
    compound  the sum, the greatest, the least or the exponential of terms
"""

from collections.abc import Iterable, Mapping
from dataclasses import field
from functools import cached_property
from typing import Literal

import numpy as np

from optimizer.errors import NotConvex
from optimizer.formula import OPERATIONS, Node, Operation, Value
from optimizer.model import Model
from optimizer.problem import Limit
from optimizer.records import record

MAX_TERMS = 500


@record
class Compound:
    kind: Literal["sum", "max", "min", "exp"]
    parts: tuple["Term", ...]
    name: str  # of the formula that it comes from


Atom = str | Compound


@record
class Term:
    coefficient: Value
    powers: Mapping[Atom, float] = field(default_factory=dict)

    def __mul__(self, other: "Term") -> "Term":
        powers = dict(self.powers)
        for atom, power in other.powers.items():
            powers[atom] = powers.get(atom, 0.0) + power
        kept = {atom: power for atom, power in powers.items() if abs(power) > 1e-12}
        return Term(self.coefficient * other.coefficient, kept)

    def __pow__(self, exponent: float) -> "Term":
        powers = {atom: power * exponent for atom, power in self.powers.items() if exponent}
        return Term(np.power(self.coefficient, float(exponent)), powers)

    def __neg__(self) -> "Term":
        return Term(-self.coefficient, self.powers)

    @cached_property
    def positive(self) -> bool:
        """Never negative, and seen to be so."""
        parts = (part for atom in self.powers if isinstance(atom, Compound) for part in atom.parts)
        return bool(np.greater_equal(self.coefficient, 0).all()) and all(part.positive for part in parts)

    def summands(self) -> list["Term"]:
        """Multiplied out, as far as it holds sums to the first power."""
        for atom, power in self.powers.items():
            if isinstance(atom, Compound) and atom.kind == "sum" and power == 1:
                rest = self * Term(1.0, {atom: -1.0})
                terms = _merged(term for part in atom.parts for term in (rest * part).summands())
                if len(terms) > MAX_TERMS:
                    raise NotConvex(f"{atom.name} has over {MAX_TERMS} terms when multiplied out")
                return terms
        return [self]


def _merged(terms: Iterable[Term]) -> list[Term]:
    like: dict[frozenset[tuple[Atom, float]], Term] = {}
    for term in terms:
        key = frozenset((atom, round(power, 12)) for atom, power in term.powers.items())
        like[key] = Term(like[key].coefficient + term.coefficient, term.powers) if key in like else term
    return [term for term in like.values() if np.any(term.coefficient)] or [Term(0.0)]


def total(terms: Iterable[Term], name: str) -> Term:
    # Only a bare sum is opened: multiplying out more would hide powers of one atom that cancel later.
    parts = _merged(part for term in terms for part in (term.summands() if len(term.powers) == 1 else [term]))
    return parts[0] if len(parts) == 1 else Term(1.0, {Compound("sum", tuple(parts), name): 1.0})


class Reading:
    """Reads a model's names as terms."""

    def __init__(self, model: Model) -> None:
        self.model, self.problem = model, model.problem
        for name, (low, _) in self.problem.variables.items():
            if low <= 0:
                raise NotConvex(f"{name} may be zero or less, and so has no logarithm")
        known = {**self.problem.constants, **{name: law.median for name, law in self.problem.uncertain.items()}}
        self._terms = {name: Term(value) for name, value in known.items()}
        self._terms |= {name: Term(1.0, {name: 1.0}) for name in self.problem.variables}

    def term(self, name: str) -> Term:
        if name not in self._terms:
            needed = self.problem.feeding([name])
            for mean in needed & self.problem.means.keys() - self._terms.keys():
                self._terms[mean] = self._mean(self.problem.means[mean])
            self._read(self._terms, [other for other in self.problem.order if other in needed - self._terms.keys()])
        return self._terms[name]

    def ratio(self, limit: Limit) -> Term:
        """A term that the limit holds at 1 or less."""
        hold = self.model.holds.get(limit.name)
        if hold and not hold.steady:
            raise NotConvex(f"the scatter that breaks the limit {limit.name} differs from point to point")
        terms = self._scattered(limit.names, hold.inputs) if hold else {name: self.term(name) for name in limit.names}
        sides = [terms[limit.quantity], terms[limit.bound] if isinstance(limit.bound, str) else Term(limit.bound)]
        less, more = sides if limit.side == "max" else sides[::-1]
        if not (less.positive and more.positive):
            moved = _merged([*less.summands(), *(-more).summands()])
            less = total((term for term in moved if term.positive), limit.name)
            more = total((-term for term in moved if not term.positive), limit.name)
        if not np.all(more.coefficient):
            raise NotConvex(f"the limit {limit.name} bounds a positive quantity by zero or less")
        return less * more**-1

    def _scattered(self, names: Iterable[str], inputs: Mapping[str, Value]) -> dict[str, Term]:
        for name in self.problem.feeding(names) - self.problem.scattered:
            self.term(name)  # once, so that every limit shares its atoms
        terms = self._terms | {name: Term(self.problem.uncertain[name].median) for name in self.problem.uncertain}
        terms |= {name: Term(value) for name, value in inputs.items()}
        return self._read(terms, self.problem.scattered_formulas(names))

    def _mean(self, name: str) -> Term:
        samples = {source: row[:, None] for source, row in self.problem.samples.items()}
        summands = self._scattered([name], samples)[name].summands()
        if any(map(_sampled_inside, summands)):
            raise NotConvex(f"the scatter in {name} does not simply scale its terms")
        return total((Term(np.atleast_2d(term.coefficient).mean(axis=0), term.powers) for term in summands), name)

    def _read(self, terms: dict[str, Term], formulas: Iterable[str]) -> dict[str, Term]:
        with np.errstate(all="ignore"):
            for name in formulas:
                terms[name] = _term(self.problem.formulas[name].root, terms, name)
        return terms


def _sampled_inside(term: Term) -> bool:
    parts = [part for atom in term.powers if isinstance(atom, Compound) for part in atom.parts]
    return any(np.ndim(part.coefficient) > 1 or _sampled_inside(part) for part in parts)


def _term(node: Node, terms: Mapping[str, Term], name: str) -> Term:
    if not isinstance(node, Operation):
        return terms[node] if isinstance(node, str) else Term(node)
    operands = [_term(operand, terms, name) for operand in node.operands]
    if not any(operand.powers for operand in operands):
        return Term(OPERATIONS[node.symbol](*(operand.coefficient for operand in operands)))
    first, last = operands[0], operands[-1]
    match node.symbol:
        case "+" | "-":
            return total([first, last if node.symbol == "+" else -last], name)
        case "*" | "/":
            return first * (last if node.symbol == "*" else last**-1)
        case "sqrt" | "^":
            exponent = Term(0.5) if node.symbol == "sqrt" else last
            if exponent.powers or np.ptp(exponent.coefficient) != 0:
                raise NotConvex(f"{name} has an exponent that is not one fixed number")
            return first ** float(np.ravel(exponent.coefficient)[0])
        case "max" | "min" | "exp":
            return Term(1.0, {Compound(node.symbol, tuple(operands), name): 1.0})
    raise NotConvex(f"{name} takes the {node.symbol} of a variable")
