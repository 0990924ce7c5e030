import csv
import itertools

import gymnasium as gym
import numpy as np
import pytest
from episodes import play
from printed import assert_readable
from rescue_instances import awkward, mixed_fleet

import dispatch_gym
from dispatch_gym import InputError, rescue
from dispatch_gym.rescue.solvers.bound import lower_bound
from dispatch_gym.rescue.solving import METHODS

EXAMPLE = {
    "severity": [5, 2],
    "requires": [["medical"], ["fire", "medical"]],
    "capabilities": [["medical"], ["fire"]],
    "processing": [[20, 12], [30, 18]],
    "travel": [[0, 1.2], [1.1, 0]],
    "start_travel": [[0.8, 1.0], [1.3, 0.9]],
}


def test_the_checker_on_a_case_worked_by_hand():
    assert rescue.check(EXAMPLE, [[0, 1], [1]]) == pytest.approx(5 * 20.8 + 2 * 34)
    late = {**EXAMPLE, "deadline": [None, 30], "late_factor": 3}
    assert rescue.check(late, [[0, 1], [1]]) == pytest.approx(172 + 2 * 3 * 4)
    for routes, fault in (
        ([[0], [1]], "all that it needs"),
        ([[0, 1], [0, 1]], "cannot help"),
        ([[0, 0, 1], [1]], "twice"),
        ([[0, 1]], "each of the 2 units"),
        ([[0, 7], [1]], "from 0 to 1"),
    ):
        with pytest.raises(InputError, match=fault):
            rescue.check(EXAMPLE, routes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_every_method_gives_a_plan_that_the_checker_accepts(method, seed):
    instance = awkward(seed)
    plan = rescue.solve(instance, method, iterations=300)
    assert plan.harm == pytest.approx(rescue.check(instance, plan.routes))


@pytest.mark.parametrize("seed", range(6))
def test_more_random_plans_never_give_more_harm_by_the_checker(seed):
    instance = awkward(seed, 8, 12)
    plans = [rescue.solve(instance, "monte-carlo", iterations=2**power) for power in range(12)]
    harms = [rescue.check(instance, plan.routes) for plan in plans]
    assert harms == sorted(harms, reverse=True)
    assert harms[-1] < harms[0]


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_method_equals_trying_every_plan(seed):
    instance, least = awkward(seed, 2, 4), np.inf
    routes = [route for n in range(5) for route in itertools.permutations(range(4), n)]
    parsed = rescue.solve(instance, "greedy").instance
    for plan in itertools.product(routes, repeat=2):
        try:
            least = min(least, rescue.check(parsed, plan))
        except InputError:
            continue
    assert rescue.solve(instance, "exact").harm == pytest.approx(least)


@pytest.mark.parametrize("seed", range(12))
def test_best_meets_the_optimum_and_the_bound_stays_below_it(seed):
    for instance in (
        rescue.generate(3, 5, seed % 2 == 1, seed),
        awkward(seed),
        awkward(seed, 1, 6),
    ):
        optimum = rescue.solve(instance, "exact")
        assert rescue.solve(instance, iterations=10_000).harm == pytest.approx(optimum.harm)
        assert (
            lower_bound(optimum.instance, 2 * optimum.harm + 1, optimum.visits, 1)
            <= optimum.harm + 1e-6
        )


def plain_harm(instance, routes):
    """From the instance's own keys. It is infinite if the routes break a rule."""
    ends, teams = {}, {incident: [] for incident in range(len(instance["requires"]))}
    for unit, route in enumerate(routes):
        time, drives = instance["available"][unit], instance["start_travel"][unit]
        for incident in route:
            time += drives[incident] + instance["processing"][unit][incident]
            drives = instance["travel"][incident] * instance["travel_factor"][unit]
            ends[incident] = max(ends.get(incident, 0), time)
            teams[incident].append(instance["capabilities"][unit])
    harm = 0
    for incident, team in teams.items():
        needs = instance["requires"][incident]
        is_met = all(sum(need in own for own in team) >= needs.count(need) for need in needs)
        if not is_met or len(team) > len(needs) or not all(set(own) & set(needs) for own in team):
            return np.inf
        late = max(ends[incident] - instance.get("deadline", [np.inf] * len(teams))[incident], 0)
        harm += instance["severity"][incident] * (ends[incident] + 10 * late)
    return harm


@pytest.mark.parametrize(("units", "incidents"), [(3, 3), (2, 4), (1, 5)])
@pytest.mark.parametrize("seed", range(12))
def test_a_mixed_fleet_is_solved_as_well_as_by_trying_every_plan(seed, units, incidents):
    instance = mixed_fleet(seed, units, incidents)
    routes = [r for n in range(incidents + 1) for r in itertools.permutations(range(incidents), n)]
    least = min(plain_harm(instance, plan) for plan in itertools.product(routes, repeat=units))
    for method in METHODS:
        plan = rescue.solve(instance, method, iterations=3_000)
        assert plan.harm == pytest.approx(plain_harm(instance, plan.routes))
        assert plan.harm == pytest.approx(rescue.check(instance, plan.routes))
        assert plan.bound == pytest.approx(least)
        assert method not in ("best", "exact") or plan.harm == pytest.approx(least)
    assert lower_bound(plan.instance, 2 * least + 1, plan.visits, 1) <= least + 1e-6


def test_one_unit_does_not_pass_for_two():
    instance = {**EXAMPLE, "capabilities": ["fire", "fire"], "requires": ["fire", ["fire"] * 2]}
    with pytest.raises(InputError, match="all that it needs"):
        rescue.check(instance, [[0, 1], []])


def test_an_environment_plays_late_units_and_refuses_what_it_cannot_show():
    late = {**EXAMPLE, "available": [500, None]}
    env = gym.make("RescueCollaboration-v1", instance=late).unwrapped
    assert env.reset(seed=0)[0] in env.observation_space
    play(env, "exact")
    assert env.metrics()["harm"] == pytest.approx(172 + 7 * 500)
    twice = {"capabilities": ["fire"] * 2, "requires": [["fire"] * 2] * 2}
    for change in ({"travel_factor": [1, 2]}, twice):
        with pytest.raises(InputError, match="An observation cannot show"):
            gym.make("RescueCollaboration-v1", instance=EXAMPLE | change)


def test_iterations_repeat_a_result():
    instance = rescue.generate(8, 60, True)
    one, same, other = (rescue.solve(instance, iterations=300, seed=s).routes for s in (1, 1, 2))
    assert one == same != other


def test_a_deadline_changes_the_order():
    assert rescue.solve(EXAMPLE, iterations=100).routes[0] == [0, 1]
    assert rescue.solve({**EXAMPLE, "deadline": [None, 20]}, iterations=100).routes[0] == [1, 0]


def test_planning_again_keeps_work_begun_and_sees_no_later_incident():
    reported = [0] * 10 + [15, 15, 40]
    instance = {**rescue.generate(4, 13, True), "reported": reported}
    plan = rescue.solve(instance, iterations=500)
    assert all(visit.leaves >= reported[visit.incident] for visit in plan.visits)
    assert plan.bound <= plan.harm
    changed = {**instance, "severity": [*instance["severity"][:-1], 99]}
    early = [
        [v for v in solved.visits if v.leaves < 40]
        for solved in (plan, rescue.solve(changed, iterations=500))
    ]
    assert early[0] == early[1]
    again = rescue.solve(changed, "greedy", under_way=plan.visits, now=50)
    assert [v for v in again.visits if v.leaves < 50] == [v for v in plan.visits if v.leaves < 50]


@pytest.mark.parametrize("env_id", ["RescueScheduling-v0", "RescueCollaboration-v0"])
def test_policies_from_observations_equal_the_solvers(env_id):
    env = gym.make(env_id, units=4, incidents=6).unwrapped
    for seed, method in itertools.product(range(3), ("greedy", "ratio", "best", "exact")):
        play(env, method, seed)
        solved = rescue.solve(env.episode.instance, method, iterations=5_000)
        assert env.metrics()["harm"] == pytest.approx(solved.harm)


def test_the_plan_so_far_is_readable_whatever_the_names():
    instance = {**EXAMPLE, "units": ["x" * 150, "y"], "incidents": ["a mill " * 30, "z"]}
    env = gym.make("RescueCollaboration-v0", instance=instance, render_mode="ansi")
    env.reset(seed=0)
    env.step(0)
    assert_readable(env.render(), tables=1)


def test_evaluate_ranks_the_methods():
    result = dispatch_gym.evaluate("RescueScheduling-v0", ["random", "greedy", "ratio", "best"], 10)
    means = [result.values(label).mean() for label in result.labels]
    assert means == sorted(means, reverse=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"requires": [["medic"], ["fire"]]}, "No unit can serve 'incident 0'.*'medical'"),
        ({"severity": [1]}, "severity"),
        ({"travel": [[0, -1], [1, 0]]}, "travel"),
        ({"processing": [[1, 2], [3]]}, "processing"),
        ({"deadlines": [1, 2]}, "Did you mean 'deadline'"),
        ({"requires": [["fire"]] * 5_001}, "5,000"),
    ],
)
def test_bad_instances_are_named(change, cause):
    with pytest.raises(InputError, match=cause):
        rescue.solve({**EXAMPLE, **change})


def test_too_large_for_the_exact_method_is_refused():
    with pytest.raises(InputError, match="Use best"):
        rescue.solve(rescue.generate(50, 200), "exact")


def test_published_optima(data):
    with (data / "rescue/optima.csv").open() as file:
        for name, optimum in list(csv.reader(file))[1:]:
            harms = (
                rescue.solve(data / "rescue" / name, iterations=100_000, seed=s).harm
                for s in range(5)
            )
            assert float(optimum) in harms, name
