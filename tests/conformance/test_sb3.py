"""Each id's `make_vec_env` against Stable-Baselines3's, which is a `DummyVecEnv` of `Monitor`s."""

import gymnasium as gym
import numpy as np
import pytest
from episodes import assert_equal, same
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3.common import env_util
from stable_baselines3.common.monitor import Monitor

from dispatch_gym import InputError
from dispatch_gym.sb3 import make_vec_env


@pytest.fixture
def pair(env_id, problem):
    def make(**more):
        arguments = {**problem.short(), **more}
        ours = make_vec_env(env_id, 3, seed=4, env_kwargs=arguments)
        return ours, env_util.make_vec_env(env_id, 3, seed=4, env_kwargs=arguments)

    return make


@pytest.mark.parametrize("limit", [None, 5])
def test_it_matches_step_for_step_and_keeps_ended_episodes_metrics(pair, env_id, problem, limit):
    ours, theirs = pair(max_episode_steps=limit)
    assert same(dict(ours.reset()), dict(theirs.reset()))
    # The first member again, which is not reset until its metrics have been read.
    shadow = theirs.envs[0].unwrapped.__class__(**problem.short())
    shadow.reset(seed=4)
    generator, endings = np.random.default_rng(0), 0
    for _ in range(150):
        assert same(get_action_masks(ours), get_action_masks(theirs))
        actions = generator.integers(ours.action_space.n, size=3)
        one, other = ours.step(actions), theirs.step(actions)
        assert same((dict(one[0]), *one[1:3]), (dict(other[0]), *other[1:3]))
        assert_equal(ours.reset_infos, theirs.reset_infos)
        shadow.step(actions[0])
        if one[2][0]:
            assert shadow.metrics().items() <= {k: one[3][0][k] for k in shadow.metrics()}.items()
            shadow.reset()
        for info, wanted, ended in zip(one[3], other[3], one[2], strict=True):
            if ended:
                assert info["episode"].pop("t") >= 0 <= wanted["episode"].pop("t")
                assert info.pop("episode") == pytest.approx(wanted.pop("episode"))
                info = {key: info[key] for key in info.keys() - shadow.metrics().keys()}
            assert_equal(info, wanted)
        endings += one[2].sum()
    assert endings >= 3


def test_attributes_and_methods_are_those_of_each_member(pair):
    ours, theirs = pair()
    for envs in ours, theirs:
        envs.reset()
        envs.step(np.zeros(3, int))
        assert is_masking_supported(envs)
        assert envs.env_is_wrapped(Monitor) == [True] * 3
    for name in ("action_space", "observation_space", "np_random_seed", "main_metric", "defaults"):
        assert ours.get_attr(name) == theirs.get_attr(name)
    assert ours.get_attr("np_random_seed", [2, 0]) == [6, 4]
    assert ours.env_method("metrics", indices=1) == theirs.env_method("metrics", indices=1)
    for indices, options in ([0], {}), (2, {"seed": 9}), ([], {}):
        assert same(
            *(envs.env_method("reset", indices=indices, **options) for envs in (ours, theirs))
        )
    assert same(*(dict(envs.step(np.ones(3, int))[0]) for envs in (ours, theirs)))


def test_what_it_refuses_changes_nothing(pair):
    (ours, theirs), (twin, _) = pair(), pair()
    refusals = [
        (AttributeError, lambda envs: envs.get_attr("no_such_thing")),
        (AttributeError, lambda envs: envs.env_method("no_such_thing")),
        (IndexError, lambda envs: envs.env_method("reset", indices=[0, 3])),
        (InputError, lambda envs: envs.step(np.array([0, 0, 10**6]))),
    ]
    for envs in ours, theirs, twin:
        envs.reset()
    for error, attempt in refusals:
        for envs in ours, theirs:
            with pytest.raises(error):
                attempt(envs)
    assert same(*(dict(envs.step(np.ones(3, int))[0]) for envs in (ours, twin)))


def test_a_new_network_tells_states_apart(env_id, make):
    # The short incident's hospital stands for one with no limit, and its size swamps a network.
    env = gym.make(env_id) if env_id == "MassCasualty-v0" else make()
    policy = MaskablePPO("MultiInputPolicy", env, seed=0).policy
    values = set()
    for seed in range(20):
        observation, info = env.reset(seed=seed)
        for _ in range(seed % 8):
            observation, *_, info = env.step(info["action_mask"].argmax())
        value = policy.predict_values(policy.obs_to_tensor(observation)[0]).item()
        values.add(round(value, 5))  # the last digits differ between machines
    # The first rescue ids are kept as they were, with their huge stand-in for no deadline.
    is_blind = env_id in ("RescueScheduling-v0", "RescueCollaboration-v0")
    assert len(values) == 1 if is_blind else len(values) >= 15
