"""Playing episodes through the public interface."""

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from dispatch_gym import baselines, evaluate


def play(env, policy, seed=0):
    """Every step of an episode. The policy is a baseline's name or an object with `predict`."""
    policy = baselines.make(policy, env) if isinstance(policy, str) else policy
    observation, _ = env.reset(seed=seed)
    steps = []
    while not steps or not steps[-1][2]:
        steps.append(env.step(policy.predict(observation)[0]))
        observation = steps[-1][0]
    return steps


def responses(env_id, policy, seed=0, **arguments):
    env = gym.make(env_id, **arguments)
    play(env, policy, seed)
    return env.unwrapped.response_times()


def assert_compiled_equals_stepping(env_id, rule, arguments):
    env = gym.make(env_id, **arguments)
    policy = baselines.make(rule, env, seed=3)
    assert not any(step[4]["invalid_action"] for step in play(env, policy, seed=3))
    (row,) = evaluate(env_id, [rule], 1, 3, arguments).rows
    assert row == {"policy": rule, "episode": 0, **env.unwrapped.metrics()}


def trace_of(*calls):
    """From (time, zone, service, transport) for each call."""
    columns = map(list, zip(*calls, strict=True))
    return dict(zip(("time", "zone", "service", "transport"), columns, strict=True))


def facing(zones, here, size=5):
    """A grid environment, and its observation as a unit in `here` faces calls in `zones`."""
    trace = trace_of((0, here, 1, 0), *((0.5, zone, 1, 0) for zone in zones))
    env = gym.make("AmbulanceGrid-v0", size=size, start=[here], trace=trace)
    return env, env.reset(seed=0)[0]


def any_legal(info, generator):
    return int(generator.choice(np.flatnonzero(info["action_mask"])))


def assert_equal(actual, wanted, **tolerance):
    """Of nested results. It says where they differ."""
    if isinstance(wanted, dict):
        assert actual.keys() == wanted.keys()
        for key in wanted:
            assert_equal(actual[key], wanted[key], **tolerance)
    elif isinstance(wanted, tuple | list) or getattr(wanted, "dtype", None) == np.dtype(object):
        for one, other in zip(actual, wanted, strict=True):
            assert_equal(one, other, **tolerance)
    elif tolerance and np.asarray(wanted).dtype.kind == "f":
        np.testing.assert_allclose(actual, wanted, strict=True, **tolerance)
    else:
        np.testing.assert_array_equal(actual, wanted, strict=True)


def same(a, b):
    return data_equivalence(a, b, exact=True)
