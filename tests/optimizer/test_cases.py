"""The shared search, the polish and the dynamic programme, against closed forms and independent optima."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.stats import binomtest, norm, qmc

from optimizer.conflicts import conflicts
from optimizer.convex.proving import LARGE_FAMILY
from optimizer.distributions import Lognormal, Normal, Uniform, halton
from optimizer.engine import Engine
from optimizer.formula import Formula
from optimizer.model import Model
from optimizer.multipass import Cut, Routes
from optimizer.problem import Limit, Problem
from optimizer.risk import Chances, Risk, Targets, fresh_risks
from optimizer.rounding import on_grid
from optimizer.savings import savings
from optimizer.solvers import SOLVERS


def problem(variables, formulas, limits, **more):
    parsed = {name: Formula(text) for name, text in formulas.items()}
    return Problem(
        variables,
        parsed,
        tuple(Limit(f"{name} {side}", name, side, bound) for name, side, bound in limits),
        {"cost": "min"},
        **more,
    )


def solve(posed, solver="nsga2", risk=0.025):
    groups = np.zeros(posed.case_count, dtype=int)
    return Engine(SOLVERS[solver]).solve(posed, "cost", Chances(posed, Targets(risk), seed=3), groups)


@pytest.mark.parametrize("solver", ["nsga2", "ga", "vega", "exact"])
def test_polish_matches_scipy_on_every_case_kinks_included(solver):
    rng = np.random.default_rng(0)
    constants = {"cap": rng.uniform(60, 250, 40), "price": rng.uniform(1, 20, 40), "most": rng.uniform(20, 200, 40)}
    formulas = {
        "t": "max(1 / v, 1 / cap) / f + 1 / (v * f)",
        "cost": "t * (1 + price * (v * f^0.35 / 250)^4)",
        "power": "v * f^0.8",
    }
    model = Model(
        problem({"v": (20, 400), "f": (0.05, 0.6)}, formulas, [("power", "max", "most")], constants=constants)
    )
    ours = solve(model.problem, solver).result
    assert ours.violation.max() < 1e-7
    for case, (cap, price, most) in enumerate(zip(*constants.values(), strict=True)):

        def log_cost(x, cap=cap, price=price):
            v, f = np.exp(x)
            return np.log((max(1 / v, 1 / cap) / f + 1 / (v * f)) * (1 + price * (v * f**0.35 / 250) ** 4))

        power = {"type": "ineq", "fun": lambda x, most=most: np.log(most) - x[0] - 0.8 * x[1]}
        theirs = minimize(log_cost, [4, -2], bounds=np.log([(20, 400), (0.05, 0.6)]), constraints=power, tol=1e-12)
        assert ours["cost"][case] == pytest.approx(np.exp(theirs.fun), rel=1e-4)


def test_a_large_family_is_solved_and_bounded_on_both_branches():
    rng, count = np.random.default_rng(1), 3 * LARGE_FAMILY
    cap, price, most = rng.uniform(40, 200, count), np.exp(rng.uniform(-3, 4, count)), rng.uniform(10, 400, count)
    posed = problem(
        {"v": (20, 400)},
        {"cost": "100 / v + price * (min(v, cap) / 100)^3"},
        [("v", "max", "most")],
        constants={"cap": cap, "price": price, "most": most},
    )
    # Under the cap the cost has one valley. Past it, the cost only falls.
    speeds = np.array([np.clip(100 / (3 * price) ** 0.25, 20, most), most])
    costs = 100 / speeds + price * (np.minimum(speeds, cap) / 100) ** 3
    solved, feasible = solve(posed, "exact"), most >= 20
    assert min(np.sum(costs[0] < costs[1]), np.sum(costs[1] < costs[0])) > 50
    assert solved.feasible.tolist() == feasible.tolist()
    least = costs.min(axis=0)[feasible]
    assert solved.result["cost"][feasible] == pytest.approx(least, rel=1e-7)
    assert solved.bound[feasible] == pytest.approx(least, rel=1e-6)
    assert np.all(solved.bound[feasible] <= least * (1 + 1e-12))


@pytest.mark.parametrize(
    ("cost", "least"),
    [
        ("k / v", lambda k: k / 9),  # at the end of the range, with no sum to curve it
        ("k / v + v", lambda k: np.where(k < 1, k + 1, 2 * np.sqrt(k))),
        ("-k * v", lambda k: -9 * k),
        ("exp(v / k) / v", lambda k: np.exp(np.clip(k, 1, 9) / k) / np.clip(k, 1, 9)),
        ("k", lambda k: k),
    ],
)
def test_a_large_family_with_no_limits(cost, least):
    k = np.geomspace(0.2, 60, LARGE_FAMILY)
    solved = solve(problem({"v": (1, 9)}, {"cost": cost}, [], constants={"k": k}), "exact")
    assert solved.result["cost"] == pytest.approx(least(k), rel=1e-7)
    assert solved.bound == pytest.approx(least(k), rel=1e-6)


@pytest.mark.parametrize(("top", "best"), [(50, 50), (90, 80)])
def test_a_bound_that_the_formulas_read_is_relaxed_in_them_too(top, best):
    """The second case's limit does not bind, yet the cap slows one part of its cut."""
    formulas = {"cost": "1 / min(v, cap) + 1 / min(4 * v, cap) + v / 6400"}
    posed = problem({"v": (1, 100)}, formulas, [("v", "max", "cap")], constants={"cap": float(top)})

    def cost(cap):
        return 1 / (v := min(cap, 80)) + 1 / cap + v / 6400

    found = savings(Model(posed), "cost", np.array([[float(best)]]), np.array([0]))
    assert found == [pytest.approx({"v max": cost(top) - cost(1.01 * top)}, rel=1e-4)]


def test_prices_are_elasticities_and_rounding_keeps_the_limits():
    model = Model(
        problem(
            {"v": (1, 100), "f": (0.01, 1)},
            {"cost": "1 / (v * f)", "load": "v * sqrt(f)"},
            [("load", "max", 20.3), ("f", "max", 0.3)],
        )
    )
    solved = solve(model.problem)
    assert solved.prices[:, 0] == pytest.approx([1, 0.5], abs=2e-3)
    cost = solved.result["cost"][0]
    saved = {"load max": cost * (1 - 1 / 1.01), "f max": cost * (1 - 1.01**-0.5)}
    assert savings(model, "cost", solved.points, np.array([0])) == [pytest.approx(saved, rel=1e-4)]
    assert on_grid(solved, "cost", np.array([1, 0.001])).points[0] == pytest.approx([37, 0.3])


def test_route_through_branching_stock_is_the_cheapest_of_all():
    cuts = [Cut(0, (1,)), Cut(0, (2, 3)), Cut(1, (2, 3)), Cut(1, ()), Cut(2, ()), Cut(3, (4,)), Cut(3, ()), Cut(4, ())]
    routes = [[0, 3], *([*head, 4, *tail] for head, tail in itertools.product([[0, 2], [1]], [[5, 7], [6]]))]
    for costs in np.random.default_rng(0).uniform(1, 10, (50, len(cuts))) ** 2:
        assert Routes(cuts).cheapest(costs[None])[0] == min(routes, key=lambda route, costs=costs: costs[route].sum())
        totals = [min(costs[route].sum() for route in routes if cut in route) for cut in range(len(cuts))]
        assert Routes(cuts).detours(costs[None])[0] == pytest.approx(np.array(totals) / min(totals) - 1)


def test_conflict_names_both_limits_and_the_bounds_that_would_do():
    limits = [("ra", "max", 1.0), ("f", "min", 0.2), ("v", "max", 50)]
    found = conflicts(Model(problem({"v": (1, 100), "f": (0.01, 1)}, {"cost": "1 / v", "ra": "100 * f^2"}, limits)), 0)
    assert {one.limit.name: one.needed for one in found} == pytest.approx({"ra max": 4.0, "f min": 0.1}, rel=1e-4)


@pytest.mark.parametrize("risk", [0.001, 0.025, 0.2])
def test_chance_constraints_land_on_the_exact_quantiles(risk):
    laws = {"scatter": Lognormal(1, 0.2), "efficiency": Uniform(0.5, 0.9)}
    formulas = {"cost": "1 / (v * f)", "force": "f * scatter", "power": "v / efficiency"}
    chancy = problem(
        {"v": (1, 100), "f": (0.01, 1)}, formulas, [("force", "max", 0.5), ("power", "max", 50)], uncertain=laws
    )
    (point,) = solve(chancy, risk=risk).points
    assert point == pytest.approx([50 * (0.5 + 0.4 * risk), 0.5 / np.exp(0.2 * norm.ppf(1 - risk))], rel=1e-3)
    assert [one.chance for one in fresh_risks(chancy, point, 0, 2**18, 3).values()] == pytest.approx(
        [risk] * 2, rel=0.02
    )


def test_an_uncertain_exponent_is_held_where_the_optimum_lies():
    # The log of the load is normal, with a deviation that depends on both variables.
    laws = {"p": Normal(1, 0.1), "q": Normal(0.8, 0.1)}
    formulas = {"cost": "1 / (v * f^0.8) + f^2 / 900", "load": "v^p * f^q"}
    solved = solve(problem({"v": (1.5, 100), "f": (1.5, 100)}, formulas, [("load", "max", 60)], uncertain=laws))

    def cost_on_the_limit(log_f):
        def room(log_v):
            return log_v + 0.8 * log_f + 0.1 * norm.ppf(0.975) * np.hypot(log_v, log_f) - np.log(60)

        return np.exp(-brentq(room, 0, 5) - 0.8 * log_f) + np.exp(2 * log_f) / 900

    best = minimize_scalar(cost_on_the_limit, bounds=(np.log(1.5), 3))
    assert solved.result["cost"][0] == pytest.approx(best.fun, rel=1e-3)


@pytest.mark.parametrize("failures", [0, 3, 410])
def test_intervals_are_wilsons(failures):
    risk = Risk.of(failures / 16384, 16384)
    assert (risk.low, risk.high) == pytest.approx(binomtest(failures, 16384).proportion_ci(method="wilson"), abs=1e-9)


def test_normal_quantiles_are_scipys_into_both_tails():
    tail = np.geomspace(1e-12, 0.5, 5000)
    shares = np.concatenate([tail, 1 - tail])
    assert Normal(0, 1).quantile(shares) == pytest.approx(norm.ppf(shares), abs=1e-5)


def test_samples_are_as_even_as_scipys_and_far_more_than_random_ones():
    ours = qmc.discrepancy(halton(1024, 5, (1,)).T)
    assert ours < 1.5 * qmc.discrepancy(qmc.Halton(5, rng=1).random(1024))
    assert ours < qmc.discrepancy(np.random.default_rng(1).random((1024, 5))) / 10


@pytest.mark.parametrize("count", [5, LARGE_FAMILY])
def test_of_limits_that_differ_by_a_factor_each_case_pays_for_the_tightest(count):
    first, second = np.random.default_rng(3).uniform(10, 20, (2, count))
    limits = [("force", "max", "first"), ("stress", "max", "second")]
    formulas = {"cost": "1 / v", "force": "v^2", "stress": "1.1 * force"}
    solved = solve(problem({"v": (1, 9)}, formulas, limits, constants={"first": first, "second": second}), "exact")
    assert solved.points[:, 0] == pytest.approx(np.sqrt(np.minimum(first, second / 1.1)), rel=1e-7)
    assert solved.prices == pytest.approx(0.5 * np.array([first < second / 1.1, first > second / 1.1]), abs=1e-4)
