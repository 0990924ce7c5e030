import gymnasium as gym
import numpy as np
import pytest
from episodes import play, responses

import dispatch_gym
from dispatch_gym import InputError

GRID, PREPAREDNESS = "AmbulanceGrid-v0", "AmbulancePreparedness-v0"


def test_one_unit_matches_cobhams_formula_for_priority_queues():
    queue = {"size": 1, "units": 1, "call_rate": 0.7, "service_mean": 1, "calls": 200_000}
    result = dispatch_gym.evaluate(GRID, ["fcfs"], 8, 0, {**queue, "priorities": [2, 1, 4]})
    loads = np.cumsum([0, 0.2, 0.1, 0.4])
    for priority in range(3):
        wait = 0.7 / ((1 - loads[priority]) * (1 - loads[priority + 1]))
        mean = result.values("fcfs", f"mean_response_{priority}").mean()
        assert mean == pytest.approx(wait, rel=0.03)


@pytest.mark.parametrize(
    ("env_id", "rule"),
    [(GRID, "centrality"), (GRID, "nn"), (PREPAREDNESS, "composite-sen")],
)
def test_with_one_priority_the_general_loop_equals_the_papers(env_id, rule):
    general = responses(env_id, rule, calls=400, targets=4)
    assert general.tolist() == responses(env_id, rule, calls=400).tolist()


@pytest.mark.parametrize("env_id", [GRID, "AmbulanceGridRule-v0", "AmbulanceAssignment-v0"])
def test_rewards_and_late_fraction_count_every_priority(env_id):
    arguments = {"calls": 400, "units": 2, "priorities": [1, 1, 1], "targets": [4, 9, 30]}
    env = gym.make(env_id, **arguments).unwrapped
    total = sum(step[1] for step in play(env, "centrality"))
    jobs, metrics = env.episode.timeline(), env.metrics()
    assert total == pytest.approx(-jobs["response"].sum())
    assert metrics["late_fraction"] == np.mean(
        jobs["response"] > np.array([4, 9, 30])[jobs["priority"]]
    )
    (row,) = dispatch_gym.evaluate(env_id, ["centrality"], 1, 0, arguments).rows
    assert row == {"policy": "centrality", "episode": 0, **metrics}


def test_each_priority_has_its_own_threshold():
    arguments = {"units": 10, "priorities": [1, 1]}
    rules = [f"preparedness:threshold={t}" for t in ("0/inf", "inf/0", "3", "3/3")]
    result = dispatch_gym.evaluate(PREPAREDNESS, rules, 10, 0, arguments)
    for rule, (quick, slow) in zip(rules, ("01", "10"), strict=False):
        means = [result.values(rule, f"mean_response_{p}").mean() for p in (quick, slow)]
        assert means[0] + 1 < means[1]
    assert result.values(rules[2]).tolist() == result.values(rules[3]).tolist()


@pytest.mark.parametrize(
    "arguments",
    [{"priorities": 2}, {"priorities": [1, -1]}, {"priorities": [1, 1], "targets": [3]}],
)
def test_bad_priorities_are_named(arguments):
    with pytest.raises(InputError, match="priorities"):
        gym.make(GRID, **arguments)
