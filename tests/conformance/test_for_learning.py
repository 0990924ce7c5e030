"""What `for_learning` and `as_policy` promise for every id."""

import copy
import json
import pickle
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from episodes import same
from gymnasium.utils.env_checker import check_env
from released.measure import fingerprint

from dispatch_gym import InputError, evaluate
from dispatch_gym.wrappers import as_policy, for_learning

RECORD = Path(__file__).with_name("for_learning.json")


class Arbitrary:
    """Its choice turns on every value of the observation, so any difference there shows."""

    def predict(self, observation):
        return int(np.abs(observation).sum() * 1_000) % 6, None


def play(env, seed):
    (observation, _), steps = env.reset(seed=seed), []
    while not steps or not steps[-1][2]:
        steps.append(env.step(Arbitrary().predict(observation)[0]))
        observation = steps[-1][0]
    return steps


def test_it_is_flat_scaled_and_always_legal(env_id):
    env = for_learning(gym.make(env_id))
    assert env.action_space == gym.spaces.Discrete(6)
    assert env.observation_space.shape == (len(set(env.feature_names)),)
    env.reset(seed=0)
    steps = []
    while len(steps) < 600:
        steps.append(env.step(0))
        if steps[-1][2] or steps[-1][3]:
            env.reset()
    observations, rewards, _, _, infos = zip(*steps, strict=True)
    assert all(observation in env.observation_space for observation in observations)
    assert 0.5 < np.sqrt(np.mean(np.square(observations))) < 1.5
    assert abs(np.mean(rewards)) < 0.3
    assert 0.4 < np.std(rewards) < 2
    assert all(info["action_mask"].tolist() == [1] * 6 for info in infos)
    assert env.action_masks().tolist() == [True] * 6

    # Saved models depend on what they are shown. Add to this record, and change nothing in it.
    shown = fingerprint(np.abs(observations[:20]))
    assert shown == pytest.approx(json.loads(RECORD.read_text())[env_id], rel=1e-4)


def test_a_model_plays_the_plain_environment_as_it_plays_the_wrapped_one(env_id, problem, make):
    env = for_learning(make())
    steps = play(env, seed=3)
    assert not any(step[4]["invalid_action"] for step in steps)
    result = evaluate(env_id, [as_policy(Arbitrary(), make())], 1, 3, problem.short())
    assert result.rows[0].items() >= env.metrics().items()
    assert result.masked_share("Arbitrary") == 0

    # With a wrapper in between, it cannot take its short cut.
    assert same(play(for_learning(gym.wrappers.OrderEnforcing(make())), seed=3), steps)


def test_gymnasium_checker_copies_and_refusals(make):
    env = for_learning(make())
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.filterwarnings("ignore", ".*different from the unwrapped")
        check_env(env, skip_render_check=True, skip_close_check=True)
    env.reset(seed=0)
    env.step(1)
    for action in (-1, 6, 0.5, None):
        with pytest.raises(InputError, match="from 0 to 5"):
            env.step(action)
    twins = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    first, *others = ([twin.step(n % 3) for n in range(5)] for twin in twins)
    assert all(same(first, other) for other in others)


def test_an_episode_with_no_choice_ends_on_its_first_step(env_id, problem):
    env = for_learning(gym.make(env_id, **problem.no_choice()))
    ((observation, reward, *_),) = play(env, seed=0)
    assert observation in env.observation_space
    assert np.isfinite(reward)
