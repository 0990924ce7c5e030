import gymnasium as gym
import numpy as np
import pytest
from episodes import assert_compiled_equals_stepping, responses, trace_of
from scipy.optimize import linear_sum_assignment

from dispatch_gym import baselines

ID = "AmbulanceAssignment-v0"


def test_it_holds_for_a_busy_unit_that_will_be_there_sooner():
    trace = trace_of((0, 0, 1, 0), (0.5, 1, 1, 0))
    arguments = {"start": [0, 24], "trace": trace, "hospital_prob": 0, "service_mean": 1}
    assert responses(ID, "closest", **arguments).tolist() == [0, 7]
    assert responses(ID, "assignment", **arguments).tolist() == [0, 1.5]


def test_always_holding_still_ends_the_episode():
    env = gym.make(ID, calls=40)
    observation, info = env.reset(seed=0)
    refused, terminated = 0, False
    while not terminated:
        assert info["action_mask"][-1] == observation["may_hold"][0]
        observation, _, terminated, _, info = env.step(env.action_space.n - 1)
        refused += info["invalid_action"]
    assert refused > 0
    assert len(env.unwrapped.response_times()) == 40


@pytest.mark.parametrize(
    ("direct_id", "paper", "rule"),
    [
        *(("AmbulanceGrid-v0", "centrality", r) for r in ("dnn", "fcfs", "centrality:weight=2")),
        *(("AmbulancePreparedness-v0", "preparedness", r) for r in ("closest", "composite-sen")),
    ],
)
def test_the_papers_rules_do_as_in_their_own_environments(direct_id, paper, rule):
    wanted = responses(direct_id, rule, calls=400)
    np.testing.assert_allclose(responses(ID, rule, paper=paper, calls=400), wanted)


def expected_minutes(observation, scenario):
    """[unit, zone]"""
    travel, chance, rows = scenario.travel, scenario.hospital_prob, []
    for zone, status, drive in zip(
        *(observation[f"unit_{key}"] for key in ("zone", "status", "drive")), strict=True
    ):
        onward = travel[int(zone)]
        if status in (1, 2):
            by_hospital = onward[12] + travel[12]
            onward = scenario.service_mean + (1 - chance) * onward + chance * by_hospital
        rows.append(float(drive) + onward)
    return np.array(rows)


@pytest.mark.parametrize(("units", "weight"), [(3, 0), (5, 0), (4, 0.6)])
def test_each_pair_sent_belongs_to_a_best_matching_by_scipy(units, weight):
    env = gym.make(ID, units=units, calls=200)
    scenario, policy = env.unwrapped.scenario, baselines.make(f"assignment:weight={weight}", env)
    (observation, _), terminated, holds = env.reset(seed=1), False, 0

    def least(costs):
        return costs[linear_sum_assignment(costs)].sum()

    while not terminated:
        action, _ = policy.predict(observation)
        calls = np.repeat(np.arange(25), observation["waiting"].astype(int))
        degree = (1 / (1 + scenario.travel[np.ix_(calls, calls)])).sum(axis=1) - 1
        factors = (degree.max() / degree) ** weight if len(calls) > 1 else 1
        costs = (1 + expected_minutes(observation, scenario)[:, calls]) * factors
        if action == units * 25:
            holds += 1
            achieved = least(costs[observation["unit_status"] != 0])
        else:
            unit, call = action // 25, calls.tolist().index(action % 25)
            achieved = costs[unit, call] + least(np.delete(np.delete(costs, unit, 0), call, 1))
        assert achieved == pytest.approx(least(costs), abs=1e-4)
        observation, _, terminated, _, _ = env.step(action)
    assert holds > 0 or units == 3


@pytest.mark.parametrize("rule", ["assignment", "assignment:weight=0.4", "random", "nn"])
def test_compiled_episodes_equal_stepping(rule):
    assert_compiled_equals_stepping(ID, rule, {"units": 5, "calls": 300})
