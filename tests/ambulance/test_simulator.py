"""Cases that can be worked out on paper, and one from queueing theory."""

import gymnasium as gym
import numpy as np
import pytest
from episodes import play, responses, trace_of

from dispatch_gym import baselines

GRID, PREPAREDNESS = "AmbulanceGrid-v0", "AmbulancePreparedness-v0"


@pytest.mark.parametrize(("env_id", "rule"), [(GRID, "fcfs"), (PREPAREDNESS, "closest")])
@pytest.mark.parametrize(
    ("start", "calls", "wanted"),
    [
        pytest.param([0], [(1, 24, 2, 0), (20, 23, 0, 0)], [8, 1], id="stays at the call"),
        pytest.param([0], [(1, 24, 2, 1), (20, 13, 0, 0)], [8, 1], id="stays at the hospital"),
        pytest.param([0], [(0, 4, 2, 1), (1, 12, 0, 0)], [4, 9], id="no handover time"),
        pytest.param([0, 24], [(0, 1, 1, 0), (2, 1, 0, 0)], [1, 0], id="freed before a call"),
        pytest.param([11, 13], [(0, 12, 9, 0), (1, 14, 0, 0)], [1, 1], id="lowest index"),
        pytest.param([0], [(0, 0, 5, 0), (1, 1, 1, 0), (2, 1, 1, 0)], [0, 5, 5], id="oldest first"),
        pytest.param(
            [0, 4], [(0, 0, 2, 0), (0, 4, 2, 0), (1, 4, 0, 0)], [0, 0, 5], id="freed in order"
        ),
        pytest.param([0], [(9, 2, 0, 0), (1, 1, 0, 0)], [1, 1], id="unsorted trace"),
    ],
)
def test_response_times(env_id, rule, start, calls, wanted):
    assert responses(env_id, rule, start=start, trace=trace_of(*calls)).tolist() == wanted


def test_a_grid_decision_field_by_field():
    calls = [(0, 0, 3, 0), (0, 24, 1, 1), (0, 4, 9, 0), (0, 20, 9, 0)]
    calls += [(1, 6, 1, 0), (2, 3, 1, 0), (2.5, 6, 1, 0)]
    env = gym.make(GRID, start=[0, 24, 4, 1], trace=trace_of(*calls))
    observation, info = env.reset(seed=0)
    assert observation["unit_status"].tolist() == [0, 3, 2, 1]
    assert observation["unit_zone"].tolist() == [0, 12, 4, 20]
    assert observation["unit_drive"].tolist() == [0, 2, 0, 2]
    assert observation["freed_unit"].tolist() == [1, 0, 0, 0]
    assert observation["waiting"][[3, 6]].tolist() == [1, 2]
    assert observation["oldest_wait"][[3, 6]].tolist() == [1, 2]
    assert observation["oldest_rank"][[3, 6]].tolist() == [2, 3]
    assert observation["zone_travel"][[3, 6, 24]].tolist() == [3, 2, 8]
    assert np.flatnonzero(info["action_mask"]).tolist() == [3, 6]
    assert (info["elapsed"], info["assigned"]) == (3, 4)


def test_a_preparedness_decision_field_by_field():
    arguments = {"start": [0, 0, 24], "trace": trace_of((1, 18, 1, 0))}
    env = gym.make("AmbulancePreparednessRule-v0", rules=["closest", "preparedness"], **arguments)
    observation, _ = env.reset(seed=0)
    assert np.flatnonzero(observation["call_zone"]).tolist() == [18]
    assert observation["unit_travel"].tolist() == [6, 6, 2]
    assert observation["rule_pick"].tolist() == [2, 0]
    assert observation["rule_travel"].tolist() == [2, 6]
    assert observation["rule_coverage"].tolist() == pytest.approx([4, 60 / 25])


def test_the_fields_that_describe_zone_rules():
    trace = trace_of((0, 12, 1, 0), *((0.5, zone, 1, 0) for zone in (11, 14, 14, 14)))
    env = gym.make("AmbulanceGridRule-v0", rules=["dnn", "centrality"], start=[12], trace=trace)
    observation, _ = env.reset(seed=0)
    assert observation["rule_pick"].tolist() == [11, 14]
    assert observation["rule_travel"].tolist() == [1, 2]
    assert observation["rule_waiting"].tolist() == [1, 3]
    assert observation["rule_degree"].tolist() == [0.75, 2.25]


@pytest.mark.parametrize(("env_id", "rule"), [(GRID, "nn:ties=oldest"), (PREPAREDNESS, "closest")])
def test_a_masked_action_gets_the_default_rule(env_id, rule):
    env = gym.make(env_id, calls=300)
    wanted = responses(env_id, rule, calls=300)
    observation, info = env.reset(seed=0)
    policy, terminated, masked = baselines.make(rule, env), False, 0
    while not terminated:
        mask = info["action_mask"]
        action = policy.predict(observation)[0] if mask.all() else mask.argmin()
        observation, _, terminated, _, info = env.step(action)
        masked += info["invalid_action"]
    assert masked > 50
    assert env.unwrapped.response_times().tolist() == wanted.tolist()


def test_metrics():
    trace = trace_of((0, 1, 1, 0), (10, 3, 1, 0), (20, 24, 50, 0))
    env = gym.make(GRID, start=[0], trace=trace, within=[2, 0.5])
    play(env, "fcfs")
    assert env.unwrapped.metrics() == pytest.approx(
        {
            "mean_response": 8 / 3,
            "std_response": np.std([1, 2, 5]),
            "median_response": 2,
            "p90_response": 4.4,
            "max_response": 5,
            "within_2": 2 / 3,
            "within_0.5": 0,
            "calls": 3,
            "utilisation": 5 / 20,
        }
    )


def test_one_unit_that_always_transports_is_an_mg1_queue():
    rate, on_scene = 0.1, 0.5
    drives = np.array([abs(row - 2) + abs(column - 2) for row, column in np.ndindex(5, 5)])
    mean = 2 * drives.mean() + on_scene
    second_moment = 4 * drives.var() + on_scene**2 + mean**2
    pollaczek_khinchine = rate * second_moment / (2 * (1 - rate * mean))

    arguments = {"start": [12], "hospital_prob": 1, "call_rate": rate, "service_mean": on_scene}
    env = gym.make("AmbulanceGridRule-v0", rules=["fcfs"], calls=500_000, **arguments)
    play(env, "fcfs")
    metrics = env.unwrapped.metrics()
    assert metrics["mean_response"] - drives.mean() == pytest.approx(pollaczek_khinchine, rel=0.02)
    assert metrics["utilisation"] == pytest.approx(rate * mean, rel=0.01)
