import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest
from episodes import same
from pettingzoo.test import api_test, render_test, seed_test, state_test
from problems import PROBLEMS

from dispatch_gym import InputError, baselines, pettingzoo
from dispatch_gym.registry import ENVIRONMENTS

IDS = [env_id for env_id in ENVIRONMENTS if env_id.startswith("Ambulance")]


def problem_of(env_id):
    return PROBLEMS[ENVIRONMENTS[env_id].env.split(".")[1]]


def team(env_id, **arguments):
    return pettingzoo.env(env_id, **problem_of(env_id).short(), **arguments)


def play(env, choose, seed=0):
    """Each agent's summed reward, and the masks of all the turns."""
    env.reset(seed=seed)
    totals, masks = dict.fromkeys(env.agents, 0.0), []
    for agent in env.agent_iter():
        observation, reward, terminated, _, _ = env.last()
        totals[agent] += reward
        if not terminated:
            masks.append(observation["action_mask"])
        env.step(None if terminated else choose(observation["action_mask"]))
    return totals, masks


def outcomes(env):
    """The plain action that each way through the present decision's turns ends in."""
    found = []
    for action in np.flatnonzero(env.last()[0]["action_mask"]):
        twin, taken = copy.deepcopy(env), []
        plain_step = twin.plain.step
        twin.plain.step = lambda a, step=plain_step, taken=taken: taken.append(a) or step(a)
        twin.step(action)
        del twin.plain.step
        found += taken or outcomes(twin)
    return found


@pytest.mark.parametrize("env_id", IDS)
def test_pettingzoos_own_tests(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        api_test(team(env_id), num_cycles=200)
    seed_test(lambda: team(env_id), num_cycles=50)


def test_pettingzoos_state_and_render_tests(monkeypatch):
    monkeypatch.setattr("dispatch_gym.core.env.Window.show", lambda *_: None)
    state_test.__globals__["test_state_space"](team(IDS[0]))
    state_test.__globals__["test_state"](team(IDS[0]), 50)
    render_test(lambda render_mode: team(IDS[0], render_mode=render_mode))


@pytest.mark.parametrize("env_id", IDS)
def test_a_seed_gives_the_same_calls_and_every_unit_the_teams_reward(env_id):
    env, generator = team(env_id), np.random.default_rng(0)
    totals, masks = play(env, lambda mask: generator.choice(np.flatnonzero(mask)), seed=7)
    assert min(mask.sum() for mask in masks) > 1
    objective = problem_of(env_id).objective(env.plain)
    assert list(totals.values()) == pytest.approx([-objective] * len(env.possible_agents))

    plain = gym.make(env_id, **problem_of(env_id).short())
    observation, _ = plain.reset(seed=7)
    policy, terminated = baselines.make("random", plain), False
    while not terminated:
        observation, _, terminated, _, _ = plain.step(policy.predict(observation)[0])
    calls = [
        one.episode.timeline()[["received", "zone", "transport"]] for one in (env.plain, plain)
    ]
    assert calls[0].tolist() == calls[1].tolist()


@pytest.mark.parametrize("env_id", IDS)
def test_the_turns_reach_each_legal_action_in_one_way(env_id):
    env = team(env_id) if "units" in problem_of(env_id).short() else pettingzoo.env(env_id, units=4)
    env.reset(seed=1)
    for _ in range(6):
        assert sorted(outcomes(env)) == np.flatnonzero(env.plain.action_masks()).tolist()
        env.step(1 if env.action_space("unit_0").n == 2 else env.last()[0]["action_mask"].argmax())


def test_units_that_always_accept_play_as_closest_does():
    env = pettingzoo.env("AmbulancePreparedness-v0", calls=300)
    play(env, lambda mask: 1, seed=2)
    plain = gym.make("AmbulancePreparedness-v0", calls=300)
    observation, terminated = plain.reset(seed=2)[0], False
    policy = baselines.make("closest", plain)
    while not terminated:
        observation, _, terminated, _, _ = plain.step(policy.predict(observation)[0])
    assert env.metrics() == plain.metrics()


def test_the_freed_unit_chooses_and_a_masked_zone_means_the_nearest():
    env, plain = team(IDS[0]), gym.make(IDS[0], calls=80)
    env.reset(seed=0)
    observation, info = plain.reset(seed=0)
    for _ in range(20):
        agent, masked = env.agent_selection, info["action_mask"].argmin()
        assert agent == f"unit_{observation['freed_unit'].argmax()}"
        assert same(env.state(), gym.spaces.flatten(plain.observation_space, observation))
        env.step(masked)
        observation, *_, info = plain.step(masked)
        assert env.infos[agent] == {"invalid_action": True}


@pytest.mark.parametrize("env_id", IDS)
def test_an_episode_with_no_choice(env_id, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    totals, masks = play(pettingzoo.env(env_id, **problem_of(env_id).no_choice()), lambda mask: 0)
    assert len(masks) == 1
    assert totals["unit_0"] < 0


def test_refusals():
    with pytest.raises(InputError, match="Choose an ambulance id"):
        pettingzoo.env("MassCasualty-v0")
    with pytest.raises(InputError, match="Did you mean 'units'"):
        pettingzoo.env(unit=3)
    env = team(IDS[0])
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    with pytest.raises(InputError, match="from 0 to 24"):
        env.step(25)
