"""Stable-Baselines3's PPO, DQN and MaskablePPO, on a few steps each."""

from typing import Any

import gymnasium as gym
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

import dispatch_gym
from dispatch_gym.sb3 import make_vec_env
from dispatch_gym.wrappers import as_policy, for_learning

ENV_ID, SHORT = "AmbulancePreparedness-v0", {"calls": 100}

# Through for_learning, every action is legal, so a learner needs no masks.
env = gym.make(ENV_ID)
ppo = PPO("MlpPolicy", for_learning(env), n_steps=64).learn(128)
dqn = DQN("MlpPolicy", for_learning(env), buffer_size=1_000).learn(200)

# The raw observations need masks and normalising, which `evaluate` repeats.
envs, check_envs = (VecNormalize(make_vec_env(ENV_ID, n, env_kwargs=SHORT)) for n in (8, 1))
check = MaskableEvalCallback(check_envs, eval_freq=16, n_eval_episodes=2)
masked = MaskablePPO("MultiInputPolicy", envs, n_steps=16).learn(128, check)

policies: list[Any] = ["closest", as_policy(ppo, env), as_policy(dqn, env), masked]
print(dispatch_gym.evaluate(ENV_ID, policies, 3, env_kwargs=SHORT))
