"""Each lower bound stays below the optimum, and comes close to it."""

import itertools

import numpy as np
import pytest
from rescue_instances import awkward, mixed_fleet

from dispatch_gym import InputError, rescue
from dispatch_gym.rescue import checker
from dispatch_gym.rescue.instance import read_instance
from dispatch_gym.rescue.partial_plan import PartialPlan
from dispatch_gym.rescue.solvers.bounds import by_severity, by_time, relaxation
from dispatch_gym.rescue.solvers.bounds.guide import guide_of
from dispatch_gym.rescue.solvers.exact import exact_routes

SEEDS = range(16)


@pytest.fixture(autouse=True)
def few_rounds_and_no_clock(monkeypatch):
    monkeypatch.setattr(by_time, "ROUNDS", 120)
    monkeypatch.setattr(by_severity, "MAX_ROUNDS", 300)


def bounds(plan):
    """By severity and by time. They aim well above the plan, so that nothing holds them down."""
    relaxed = relaxation.relax(plan.instance)
    guide = guide_of(relaxed, 1.5 * plan.harm + 1, plan.visits)
    methods = by_severity.bound_by_severity, by_time.bound_by_time
    return np.array([method(relaxed, guide, np.inf) for method in methods])


def hard_instance(seed):
    """With visits that take no time, quicker ways through other incidents, and work half done."""
    generator = np.random.default_rng(seed)
    given = mixed_fleet(seed, 3, 5) if seed % 3 else awkward(seed, 1 + seed % 4, 5)
    given["processing"] *= generator.choice([0, 0.02, 1, 1], given["processing"].shape)
    given["start_travel"] *= generator.choice([1, 30], given["start_travel"].shape)
    instance = read_instance(given)
    if seed % 4 == 1:
        begun = PartialPlan(instance)
        begun.add(int(instance.able[:, 0].argmax()), 0, 30.0)
        return begun.remainder(np.flatnonzero(begun.unmet))
    return instance


@pytest.mark.parametrize("is_coarse", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_passes_the_optimum(seed, is_coarse, monkeypatch):
    if is_coarse:
        for name in ("LABELS", "FINAL_LABELS"):
            monkeypatch.setattr(by_time, name, 1)
        monkeypatch.setattr(by_time, "MAX_SLICES", 40)
        monkeypatch.setattr(relaxation, "MAX_INCIDENTS_FOR_DETOURS", 0)
    instance = hard_instance(seed)
    routes = exact_routes(instance)
    visits = checker.timed_visits(instance, routes)
    optimum = rescue.Plan(routes, checker.total_harm(instance, visits), visits, instance)
    assert bounds(optimum).max() <= optimum.harm * (1 + 1e-9) + 1e-9


@pytest.mark.filterwarnings("ignore:The deadline of")
@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_passes_the_best_plan_for_reports_to_come(seed):
    reported = np.random.default_rng(seed).choice([0, 10, 40], 4)
    instance, least = read_instance(awkward(seed, 2, 4) | {"reported": reported}), np.inf
    able = (np.flatnonzero(row) for row in instance.able)
    routes = ([r for n in range(5) for r in itertools.permutations(own, n)] for own in able)
    for plan in itertools.product(*routes):
        try:
            least = min(least, rescue.check(instance, plan))
        except InputError:
            continue
    assert bounds(rescue.solve(instance, "ratio")).max() <= least * (1 + 1e-9) + 1e-9


def test_the_bound_by_time_is_near_the_optimum_where_the_other_is_not():
    optima = [rescue.solve(rescue.generate(6, 5, True, seed), "exact") for seed in range(8)]
    shares = np.mean([bounds(optimum) / optimum.harm for optimum in optima], axis=0)
    assert shares[0] < 0.95 < 0.985 < shares[1]


@pytest.mark.parametrize(("collaboration", "method", "most"), [(False, 0, 0.01), (True, 1, 0.04)])
def test_the_gap_is_small_at_one_of_the_papers_sizes(collaboration, method, most):
    plan = rescue.solve(rescue.generate(20, 50, collaboration), iterations=30_000)
    relaxed = relaxation.relax(plan.instance)
    bound = (by_severity.bound_by_severity, by_time.bound_by_time)[method]
    assert 1 - most < bound(relaxed, guide_of(relaxed, plan.harm, plan.visits), np.inf) / plan.harm


def test_both_count_each_of_several_units_alike():
    instance = rescue.generate(6, 24) | {"capabilities": ["a"] * 6, "requires": [["a", "a"]] * 24}
    plan = rescue.solve(instance, iterations=5_000)
    assert bounds(plan).min() > 0.75 * plan.harm
