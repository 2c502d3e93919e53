"""The vector evaluated genetic algorithm, binary-coded as Fathi, Solimanpur and Azizi give it."""

import math

import numpy as np

from optimizer.formula import Floats
from optimizer.model import FEASIBLE
from optimizer.pareto import non_dominated
from optimizer.solvers.genetic import Landscape

POPULATION = 105
MUTATION = 0.005
DECIMALS = 3
MAX_KEPT = 200


def vega(landscape: Landscape) -> Floats:
    """The non-dominated settings of all generations, or the last generation if none was feasible."""
    rng, model = np.random.default_rng(landscape.seed), landscape.model
    low, high = np.array(list(model.problem.variables.values())).T
    bits = [min(math.ceil(math.log2(max(span * 10**DECIMALS, 64))) + 1, 40) for span in (high - low)[: landscape.size]]
    # From genes to each variable's share of its range; slack variables have no genes.
    place_values = np.zeros((sum(bits), model.size))
    for column, count in enumerate(bits):
        first = sum(bits[:column])
        place_values[first : first + count, column] = 2.0 ** np.arange(count)[::-1] / (2.0**count - 1)

    genes = rng.random((POPULATION, sum(bits))) < 0.5
    kept, kept_table = np.empty((0, model.size)), np.empty((0, len(landscape.criteria)))
    for _ in range(100 if landscape.thorough else 15):
        unit = model.to_unit(low + (high - low) * (genes @ place_values))
        table, violation = landscape.fitness(unit, landscape.criteria)
        feasible = violation <= FEASIBLE
        kept, kept_table = np.vstack([kept, unit[feasible]]), np.vstack([kept_table, table[feasible]])
        best = _thinned(non_dominated(kept_table), kept_table, rng)
        kept, kept_table = kept[best], kept_table[best]
        genes = _bred(genes[rng.permutation(selected(table, violation, rng))], rng)
    return (kept if len(kept) else unit)[:, : landscape.size]


def selected(table: Floats, violation: Floats, rng: "np.random.Generator") -> np.ndarray:
    """An equal share by each criterion, with chances in proportion to the lead over the worst."""
    feasible, chosen = violation <= FEASIBLE, []
    for column, places in zip(table.T, np.array_split(np.arange(len(table)), table.shape[1]), strict=True):
        # The paper is silent on limits. Here a setting that breaks one breeds only while all do.
        fitness = column if feasible.any() else violation
        eligible = feasible if feasible.any() else ~feasible
        lead = np.where(eligible, fitness[eligible].max() - fitness, 0.0)
        chances = lead if lead.any() else eligible.astype(float)
        chosen.append(rng.choice(len(table), len(places), p=chances / chances.sum()))
    return np.concatenate(chosen)


def _bred(parents: np.ndarray, rng: "np.random.Generator") -> np.ndarray:
    pairs, length = len(parents) // 2, parents.shape[1]
    mothers, fathers = parents[:pairs], parents[pairs : 2 * pairs]
    tail = np.arange(length) >= rng.integers(1, length, (pairs, 1))
    children = np.vstack([np.where(tail, fathers, mothers), np.where(tail, mothers, fathers), parents[2 * pairs :]])
    return children ^ (rng.random(children.shape) < MUTATION)


def _thinned(rows: np.ndarray, table: Floats, rng: "np.random.Generator") -> np.ndarray:
    if len(rows) <= MAX_KEPT:
        return rows
    return np.union1d(rows[np.argmin(table[rows], axis=0)], rng.choice(rows, MAX_KEPT, replace=False))
