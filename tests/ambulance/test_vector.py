import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from episodes import same
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from dispatch_gym import InputError, baselines
from dispatch_gym.registry import ENVIRONMENTS

IDS = [env_id for env_id, classes in ENVIRONMENTS.items() if ".ambulance." in classes.env]


def assert_equal(actual, wanted):
    if isinstance(wanted, dict):
        assert actual.keys() == wanted.keys()
        for key in wanted:
            assert_equal(actual[key], wanted[key])
    elif isinstance(wanted, tuple) or getattr(wanted, "dtype", None) == np.dtype(object):
        for one, other in zip(actual, wanted, strict=True):
            assert_equal(one, other)
    else:
        np.testing.assert_array_equal(actual, wanted, strict=True)


@pytest.mark.parametrize("calls", [1, 25], ids=["no choice", "short"])
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", IDS)
def test_native_batch_equals_single_environments_across_episodes(env_id, mode, calls):
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, calls=calls)
    singles = SyncVectorEnv([lambda: gym.make(env_id, calls=calls)] * 3, autoreset_mode=mode)
    assert not isinstance(native, SyncVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    assert native.observation_space == singles.observation_space
    assert native.action_space == singles.action_space
    assert_equal(native.reset(seed=5), singles.reset(seed=5))

    native.action_space.seed(0)
    ends = 0
    for _ in range(80):
        actions = native.action_space.sample()
        result = native.step(actions)
        assert_equal(result, singles.step(actions))
        assert_equal(native.action_masks(), np.array(singles.call("action_masks")))
        ended = result[2]
        ends += ended.sum()
        if mode is AutoresetMode.DISABLED and ended.any():
            actual = native.reset(options={"reset_mask": ended.copy()})
            assert_equal(actual[0], singles.reset(options={"reset_mask": ended.copy()})[0])
    assert ends >= 6
    assert native.metrics() == list(singles.call("metrics"))


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        ("AmbulanceGrid-v0", "centrality:weight=0.6"),
        ("AmbulanceGridRule-v0", "dnn"),
        ("AmbulancePreparedness-v0", "composite-sen"),
        ("AmbulancePreparednessRule-v0", "composite-sen"),
    ],
)
def test_batch_predict_equals_one_at_a_time(env_id, name):
    envs = gym.make_vec(env_id, 4, calls=30)
    batch, single = baselines.make(name, envs), baselines.make(name, gym.make(env_id, calls=30))
    observations, _ = envs.reset(seed=0)
    for _ in range(50):
        actions, _ = batch.predict(observations)
        each = [{key: value[i] for key, value in observations.items()} for i in range(4)]
        assert actions.tolist() == [single.predict(observation)[0] for observation in each]
        observations, _, _, _, info = envs.step(actions)
        assert not info["invalid_action"].any()


def test_a_list_of_seeds():
    observations, _ = gym.make_vec("AmbulanceGrid-v0", 2, calls=50).reset(seed=[2**63, 4])
    for index, seed in enumerate([2**63, 4]):
        wanted, _ = gym.make("AmbulanceGrid-v0", calls=50).reset(seed=seed)
        assert same({key: value[index] for key, value in observations.items()}, wanted)


def test_copies_are_independent_twins():
    envs = gym.make_vec("AmbulancePreparedness-v0", 2, calls=10)
    envs.reset(seed=0)
    twins = [envs, copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))]
    first, *others = ([twin.step([0, 1]) for _ in range(30)] for twin in twins)
    assert all(same(first, other) for other in others)


def test_rendering_gives_each_environment_its_frame():
    envs = gym.make_vec("AmbulanceGrid-v0", 2, render_mode="ansi", calls=50)
    envs.reset(seed=0)
    single = gym.make("AmbulanceGrid-v0", render_mode="ansi", calls=50)
    single.reset(seed=1)
    assert envs.render()[0] != envs.render()[1] == single.render()


@pytest.mark.parametrize("actions", [[0], [0, 25], [0, -1], [0.0, 1.0], [[0, 1]]])
def test_bad_actions_are_refused(actions):
    envs = gym.make_vec("AmbulanceGrid-v0", 2, calls=50)
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset(seed=0)
    with pytest.raises(InputError, match="Actions must be 2 whole numbers from 0 to 24"):
        envs.step(actions)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_envs": 0}, "num_envs"),
        ({"num_envs": 60_000}, "num_envs × calls"),
        ({"autoreset_mode": "NextSep"}, "Did you mean 'NextStep'"),
        ({"unit": 3}, "Did you mean 'units'"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec("AmbulanceGrid-v0", **arguments)
