"""Stable-Baselines3's PPO, DQN and MaskablePPO, on a few steps each."""

import gymnasium as gym
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.monitor import Monitor

import dispatch_gym
from dispatch_gym.sb3 import make_vec_env

# A Rule environment masks nothing, so it suits learners that know no masks.
RULES, UNITS, SHORT = "AmbulancePreparednessRule-v0", "AmbulancePreparedness-v0", {"calls": 100}

ppo = PPO("MultiInputPolicy", gym.make(RULES, calls=100), n_steps=64).learn(128)
dqn = DQN("MultiInputPolicy", gym.make(RULES, calls=100), buffer_size=1_000).learn(200)
print(dispatch_gym.evaluate(RULES, ["closest", ppo, dqn], 3, env_kwargs=SHORT))

check = MaskableEvalCallback(Monitor(gym.make(UNITS, calls=100)), eval_freq=16, n_eval_episodes=2)
masked = MaskablePPO("MultiInputPolicy", make_vec_env(UNITS, 8, calls=100), n_steps=16)
masked.learn(128, check)
print(dispatch_gym.evaluate(UNITS, ["closest", masked], 3, env_kwargs=SHORT))
