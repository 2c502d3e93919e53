"""The conventional plan that a saving is measured against."""

import pytest

from lathewright.loading import load_job
from lathewright.options import engine_for
from optimizer.risk import Targets
from planner.proof import Planner
from planner.regimes import TradeOff
from tests.support.jobs import planned, write_part
from tests.support.savings import proven, simulated


def roughing(plan):
    return [one for one in plan.passes if one.operation == "roughing"]


def test_it_takes_equal_depths_the_catalogue_feed_and_the_speed_of_a_quarter_hour_life(tmp_path):
    result = proven(write_part(tmp_path, [(0, 29.4), (-30, 29.4)]), solver="exact")
    passes = roughing(result.conventional)
    assert [(round(one.load.depth_mm, 3), one.feed_mm_rev) for one in passes] == [(2.5, 0.35)] * 2
    # C45's catalogue point is 190 m/min at that depth and feed; S comes in whole numbers.
    assert all(188.5 < one.value("peak_speed") <= 190.001 for one in passes)
    assert result.plan.cost < result.conventional.cost


def test_on_a_weak_lathe_it_is_reduced_until_it_keeps_the_same_limits():
    result = proven("shaft", machine="hobby", solver="exact")
    assert simulated(result.job, result.conventional)[0] == pytest.approx(result.conventional.cost)
    assert all(one.value("peak_speed") < 150 for one in roughing(result.conventional))
    assert result.plan.cost <= result.conventional.cost


def test_a_thread_takes_the_same_strokes_in_both_plans():
    result = proven("threaded-shaft", solver="exact")
    ours, theirs = (
        [len(one.path.feeds) for one in plan.passes if one.operation == "threading"]
        for plan in (result.plan, result.conventional)
    )
    assert ours == theirs != []


def test_the_setup_sheet_shows_the_saving():
    result = planned("shaft", post="fanuc")
    saving = 1 - result.summary["cost"] / result.summary["conventional"]["cost"]
    assert f"cost {100 * saving:.1f} % less" in result.setup_sheet()


def test_passes_that_the_search_skipped_are_solved_if_it_needs_them():
    space = Planner(load_job("shaft", None, None, None, None), engine_for("exact", 0), Targets(), False, str).space
    search, own = space.search, space.search.candidates[0]
    pruned, whole = (own.regimes([TradeOff(1.0)], space.targets, prunes) for prunes in (True, False))
    stage = max(search.sequences[-1], key=lambda stage: len(stage.loads))
    assert pruned.skipped[pruned.cases[0, own.of_stage[stage]]].any()
    regimes, cases = search.least_cost(stage, space.targets)
    loads = own.of_stage[stage]
    assert regimes.points[cases[loads]] == pytest.approx(whole.points[whole.cases[0, loads]])
