"""`evaluate` plays other libraries' models as they were trained, and says who did the playing."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from dispatch_gym import InputError, evaluate
from dispatch_gym.sb3 import make_vec_env
from dispatch_gym.wrappers import as_policy, for_learning

GRID, SHORT, EPISODES = "AmbulanceGrid-v0", {"calls": 120}, 3
BRIEFLY = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def plain(**arguments):
    return gym.make(GRID, **SHORT, **arguments)


def scores(policy, **arguments):
    result = evaluate(GRID, {"it": policy}, EPISODES, env_kwargs={**SHORT, **arguments})
    return result.values("it").tolist()


def by_hand(env, choose):
    """The same episodes, stepped in an environment that has the wrappers of the training."""
    found = []
    for seed in range(EPISODES):
        (observation, _), terminated = env.reset(seed=seed), False
        while not terminated:
            observation, _, terminated, _, _ = env.step(choose(observation))
        found.append(env.unwrapped.metrics()["mean_response"])
    return found


def masked(model, env, prepare=lambda observation: observation):
    def choose(observation):
        masks = env.get_wrapper_attr("action_masks")()
        return model.predict(prepare(observation), action_masks=masks, deterministic=True)[0]

    return choose


class Zero:
    def predict(self, observation):
        return 0, None


def test_the_share_of_masked_actions_is_reported(tmp_path):
    env, is_masked = plain(), []
    by_hand(env, lambda _: is_masked.append(not env.action_masks()[0]) or 0)
    share = np.mean(is_masked)
    sentence = f"The default rule made {share:.0%} of the decisions of Zero, whose actions there"
    with pytest.warns(UserWarning, match=sentence):
        result = evaluate(GRID, [Zero(), "nn"], EPISODES, env_kwargs=SHORT)
    assert 0.5 < share == result.masked_share("Zero")
    assert [row["masked_share"] for row in result.summary()] == [share, 0]
    assert "masked_share" not in result.metrics
    assert sentence in " ".join(str(result).split())
    assert f"{share:.1%}" in str(result)
    assert max(map(len, str(result).splitlines())) <= 100
    result.save(tmp_path / "report.html")
    assert sentence in (tmp_path / "report.html").read_text()
    assert result.masked_share("Zero") == share  # the report's replays do not count


def test_a_model_that_knows_no_masks_is_counted_in_a_batch_too():
    model, env, is_masked = PPO("MultiInputPolicy", plain(), seed=0), plain(), []

    def choose(observation):
        action = model.predict(observation, deterministic=True)[0]
        is_masked.append(not env.action_masks()[action])
        return action

    class Forwarding:
        def predict(self, observation, **rest):
            return model.predict(observation, **rest)  # which refuses action_masks

    wanted = by_hand(env, choose)
    with pytest.warns(UserWarning, match="were masked"):
        result = evaluate(GRID, [model, Forwarding()], EPISODES, env_kwargs=SHORT)
    for label in result.labels:
        assert result.values(label).tolist() == wanted
        assert result.masked_share(label) == np.mean(is_masked)


def test_a_normalised_model_has_one_score_however_it_is_given(tmp_path):
    envs = VecNormalize(make_vec_env(GRID, 2, seed=1000, **SHORT))
    model, env = MaskablePPO("MultiInputPolicy", envs, **BRIEFLY).learn(64), plain()

    class Named:
        def predict(self, observation, action_masks):
            normalised = envs.normalize_obs(observation)
            return model.predict(normalised, action_masks=action_masks, deterministic=True)

    class Forwarding:
        def predict(self, observation, **rest):
            return model.predict(envs.normalize_obs(observation), **rest)

        def __getattr__(self, name):
            return getattr(model, name)

    wanted = by_hand(env, masked(model, env, envs.normalize_obs))
    assert wanted != by_hand(env, masked(model, env))
    assert scores(model) == scores(Named()) == scores(Forwarding()) == wanted

    model.save(tmp_path / "model")
    assert scores(MaskablePPO.load(tmp_path / "model", envs)) == wanted
    with pytest.warns(UserWarning, match="VecNormalize.*not normalised.*VecNormalize.load"):
        scores(MaskablePPO.load(tmp_path / "model"))


def test_a_flattened_model_is_scored_even_when_loaded(tmp_path):
    env = gym.wrappers.FlattenObservation(plain())
    model = MaskablePPO("MlpPolicy", env, seed=0)
    model.save(tmp_path / "model")
    wanted = by_hand(env, masked(model, env))
    assert scores(model) == scores(model.policy) == wanted
    assert scores(MaskablePPO.load(tmp_path / "model")) == wanted


def test_gymnasiums_observation_wrappers_are_repeated_and_left_as_they_were(tmp_path):
    env = gym.wrappers.NormalizeObservation(gym.wrappers.FlattenObservation(plain()))
    model = MaskablePPO("MlpPolicy", env, **BRIEFLY).learn(64)
    count, found = env.obs_rms.count, scores(model)
    assert env.obs_rms.count == count
    assert env.update_running_mean
    env.update_running_mean = False
    assert found == by_hand(env, masked(model, env))
    model.save(tmp_path / "model")
    with pytest.warns(UserWarning, match="a wrapper that rescales.*not normalised"):
        scores(MaskablePPO.load(tmp_path / "model"))


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO, DQN])
def test_a_model_from_for_learning_is_recognised(algorithm):
    env = for_learning(plain())
    model = algorithm("MlpPolicy", env, seed=0)
    wanted = by_hand(env, lambda observation: model.predict(observation, deterministic=True)[0])
    assert scores(model) == scores(as_policy(model, plain())) == wanted


def test_normalising_on_top_of_for_learning():
    envs = VecNormalize(for_learning(make_vec_env(GRID, 2, seed=9, **SHORT)))
    model, env = MaskablePPO("MlpPolicy", envs, **BRIEFLY).learn(64), for_learning(plain())
    wanted = by_hand(env, masked(model, env, envs.normalize_obs))
    assert scores(model) == scores(as_policy(model, plain())) == wanted


def test_a_recurrent_model_keeps_its_memory_within_an_episode():
    env = for_learning(plain())
    model = RecurrentPPO("MlpLstmPolicy", env, seed=0, policy_kwargs={"lstm_hidden_size": 8})
    wanted = []
    for seed in range(EPISODES):
        (observation, _), state, terminated = env.reset(seed=seed), None, False
        while not terminated:
            action, state = model.predict(observation, state, deterministic=True)
            observation, _, terminated, _, _ = env.step(action)
        wanted.append(env.metrics()["mean_response"])
    assert scores(model) == wanted


def test_what_cannot_be_played_as_it_was_trained_is_refused_with_the_fix():
    def flat():
        return gym.wrappers.FlattenObservation(plain())

    stacked = PPO("MlpPolicy", VecFrameStack(DummyVecEnv([flat]), 2))
    with pytest.raises(InputError, match=r"trained with VecFrameStack.*predict"):
        scores(stacked)
    shifted = PPO("MlpPolicy", gym.wrappers.TransformAction(flat(), lambda a: 24 - a, None))
    with pytest.raises(InputError, match="trained with TransformAction"):
        scores(shifted)
    with pytest.raises(InputError, match=r"116 numbers in 8 fields.*gives 112.*arguments"):
        scores(PPO("MultiInputPolicy", plain(units=4)))
    with pytest.raises(InputError, match="112 numbers in one array, but for_learning gives 32"):
        as_policy(PPO("MlpPolicy", flat()), plain())
    with pytest.raises(InputError, match="trained on AmbulancePreparedness-v0, whose features"):
        scores(PPO("MlpPolicy", for_learning(gym.make("AmbulancePreparedness-v0"))))


def test_one_policy_needs_no_list():
    policy = as_policy(Zero(), plain())
    assert evaluate(GRID, policy, EPISODES, 0, SHORT).values("Zero").tolist() == scores(policy)


def test_a_policy_that_was_made_for_another_scenario():
    policy = as_policy(Zero(), plain(pattern="cornered"))
    with pytest.warns(UserWarning, match="as_policy was given pattern=cornered"):
        scores(policy)
    with pytest.raises(InputError, match="as_policy was given another environment"):
        scores(policy, units=4)


def test_a_type_error_of_the_policys_own_is_not_swallowed():
    class Broken:
        def predict(self, observation, **rest):
            return Zero().predict(observation, digits=2), None

    with pytest.raises(TypeError, match="digits"):
        scores(Broken())


def test_no_argument_is_dropped_silently(command):
    with pytest.raises(InputError, match=r"max_episode_steps cannot be used.*calls"):
        scores("nn", max_episode_steps=3)
    status, _, message = command(f"evaluate {GRID} --set max_episode_steps=3")
    assert status != 0
    assert "max_episode_steps" in message
    trace = {"time": [0, 1], "zone": [0, 1], "service": [1, 1], "transport": [0, 0]}
    with pytest.warns(UserWarning, match="calls has no effect, since trace sets it to 2"):
        scores("nn", trace=trace)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gym.make(GRID, trace=trace, calls=2)
