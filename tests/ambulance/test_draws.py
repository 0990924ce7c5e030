"""The drawn calls, as far as they show in observations and response times."""

import gymnasium as gym
import numpy as np
import pytest
from episodes import play, responses
from scipy import stats

SIGNIFICANCE = 0.001


def arrivals(seed=0, policy="closest", **arguments):
    """Each call's gap and zone: with units to spare, every call is a step."""
    env = gym.make("AmbulancePreparedness-v0", **{"units": 60, "calls": 4000, **arguments})
    first, info = env.reset(seed=seed)
    steps = play(env, policy, seed)[:-1]
    gaps = [info["elapsed"], *(step[4]["elapsed"] for step in steps)]
    zones = [seen["call_zone"].argmax() for seen in (first, *(step[0] for step in steps))]
    assert len(zones) == env.unwrapped.scenario.calls
    return np.array(gaps), np.array(zones)


def test_gaps_are_exponential_and_independent():
    gaps, zones = arrivals(call_rate=2.5)
    assert stats.kstest(gaps, "expon", args=(0, 1 / 2.5)).pvalue > SIGNIFICANCE
    assert stats.spearmanr(gaps[1:], gaps[:-1]).pvalue > SIGNIFICANCE
    assert stats.spearmanr(gaps, zones).pvalue > SIGNIFICANCE


def test_zones_follow_the_pattern_and_skip_zones_with_no_demand():
    weights = np.array([[0, 1, 2], [3, 0, 10], [5, 4, 0]])
    counts = np.bincount(arrivals(pattern=weights.tolist())[1], minlength=9).reshape(3, 3)
    assert not counts[weights == 0].any()
    wanted = weights[weights > 0] / weights.sum() * counts.sum()
    assert stats.chisquare(counts[weights > 0], wanted).pvalue > SIGNIFICANCE


def test_the_calls_do_not_depend_on_the_policy_or_the_fleet():
    gaps, zones = arrivals(calls=200)
    other_gaps, other_zones = arrivals(calls=200, policy="random", units=40, hospital_prob=0.5)
    assert other_zones.tolist() == zones.tolist()
    assert other_gaps == pytest.approx(gaps)


def turnarounds(**arguments):
    """With one unit and all calls at once, responses differ by the time spent on each call."""
    burst = {"rules": ["fcfs"], "call_rate": 1e6, "calls": 20_000}
    return np.diff(responses("AmbulanceGridRule-v0", "fcfs", **burst, **arguments))


def test_service_is_exponential():
    minutes = turnarounds(size=1, units=1, service_mean=7)
    assert stats.kstest(minutes, "expon", args=(0, 7)).pvalue > SIGNIFICANCE


def test_transports_have_their_probability():
    one_corner = [[1, 0, 0], [0, 0, 0], [0, 0, 0]]
    minutes = turnarounds(pattern=one_corner, start=[0], service_mean=0, hospital_prob=0.3).round()
    assert set(minutes) == {0, 4}
    assert stats.binomtest(int((minutes == 4).sum()), len(minutes), 0.3).pvalue > SIGNIFICANCE


def test_random_starts_are_uniform_and_follow_the_seed():
    env = gym.make("AmbulancePreparedness-v0", units=1000, start="random", calls=1)
    first, second = (env.reset(seed=seed)[0]["unit_zone"].astype(int) for seed in (0, 1))
    assert stats.chisquare(np.bincount(first, minlength=25)).pvalue > SIGNIFICANCE
    assert (first == second).mean() < 0.1
