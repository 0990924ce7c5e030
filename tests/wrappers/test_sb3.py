import gymnasium as gym
import numpy as np
import pytest
from episodes import same
from problems import PROBLEMS
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.vec_env import DummyVecEnv

from dispatch_gym.registry import ENVIRONMENTS
from dispatch_gym.sb3 import make_vec_env


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_it_matches_single_environments_step_for_step(env_id, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    short = PROBLEMS[ENVIRONMENTS[env_id].env.split(".")[1]].short()
    native = make_vec_env(env_id, 3, seed=5, **short)
    plain = DummyVecEnv([lambda: gym.make(env_id, **short)] * 3)
    plain.seed(5)
    assert same(dict(native.reset()), dict(plain.reset()))
    generator, endings = np.random.default_rng(0), 0
    for _ in range(150):
        assert same(get_action_masks(native), get_action_masks(plain))
        actions = generator.integers(native.action_space.n, size=3)
        ours, theirs = native.step(actions), plain.step(actions)
        assert same((dict(ours[0]), *ours[1:3]), (dict(theirs[0]), *theirs[1:3]))
        for own, other in zip(ours[3], theirs[3], strict=True):
            assert same({"TimeLimit.truncated": False, **own}, other)
        endings += ours[2].sum()
    assert endings >= 3


def test_maskable_ppo_takes_only_legal_actions():
    invalid = []

    def watch(local, _):
        invalid.extend(info["invalid_action"] for info in local["infos"])
        return True

    envs = make_vec_env("AmbulanceGrid-v0", 4, seed=0, calls=50)
    MaskablePPO("MultiInputPolicy", envs, n_steps=32, n_epochs=1).learn(256, watch)
    assert invalid == [False] * 256
