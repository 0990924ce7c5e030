import gymnasium as gym
import numpy as np
import pytest
from episodes import play

from dispatch_gym.agents.learners.replay import ReplayLearner, ReplaySettings
from dispatch_gym.registry import problem_of

UNITS, ZONES = "AmbulancePreparednessRule-v0", "AmbulanceGridRule-v0"


def random_trace(seed, count):
    generator = np.random.default_rng(seed)
    return {
        "time": generator.exponential(1, count).cumsum(),
        "zone": generator.integers(25, size=count),
        "service": generator.exponential(2, count),
        "transport": (generator.random(count) < 0.3).astype(int),
    }


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        (UNITS, {"rules": ["closest", "composite-sen"]}),
        (ZONES, {"rules": ["dnn", "fcfs"]}),
        (ZONES, {"rules": ["dnn", "fcfs"], "units": 5, "changes": [{"after": 30, "units": 3}]}),
    ],
)
def test_two_replayed_blocks_cost_what_each_rule_costs_until_their_last_call(env_id, arguments):
    env = gym.make(env_id, calls=400, **arguments)
    wanted = []
    for rule in env.rule_names:
        play(env, rule, seed=3)
        jobs = env.episode.timeline()[:100]
        wanted.append((jobs["on_scene"].clip(max=jobs["received"][-1]) - jobs["received"]).sum())
    replay = problem_of(env).rule_replay(50)
    assert replay(env.episode, 0) + replay(env.episode, 1) == pytest.approx(wanted)
    assert wanted[0] != pytest.approx(wanted[1])


def follow(trace):
    """The minute of each step, with the learner's costs after it."""
    envs = gym.make_vec(UNITS, 1, trace=trace, units=8)
    learner, (_, info) = ReplayLearner(envs, ReplaySettings(20, 2)), envs.reset(seed=0)
    minute, calls, ended, history = info["elapsed"][0], info["assigned"], [False], []
    while not ended[0]:
        _, _, ended, _, info = envs.step(learner.choose())
        minute, calls = minute + info["elapsed"][0], calls + info["assigned"]
        learner.learn(calls)
        history.append((minute, learner.costs()[0].tolist()))
    return history


def test_a_call_is_not_learned_from_until_it_is_over():
    """One call's time on scene differs, which nobody can know before the shorter time is up."""
    short, long = random_trace(0, 200), random_trace(0, 200)
    short["service"][55], long["service"][55] = 3, 80
    known_at = short["time"][55] + 3
    one, other = follow(short), follow(long)
    before = sum(minute < known_at for minute, _ in one)
    assert one[:before] == other[:before]
    assert len({str(costs) for _, costs in one[:before]}) == 3  # none, one and two blocks
    assert one[-1][1] != other[-1][1]


def test_old_blocks_count_half_after_the_half_life():
    envs = gym.make_vec(UNITS, 1, calls=200)
    learner = ReplayLearner(envs, ReplaySettings(block=10, half_life=2))
    blocks = [np.full(5, 40.0), np.zeros(5), np.full(5, 10.0), None]
    learner._replay = lambda episode, index: blocks[index]
    envs.reset(seed=0)
    learner.learn(np.array([30]))
    assert learner.costs()[0] == pytest.approx((40 / 2 + 10) / (10 * (1 + 0.5**0.5 + 0.5)))
