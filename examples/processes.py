"""Environments in spawned processes. The `dispatch_gym:` prefix registers the ids in each."""

from functools import partial

import gymnasium as gym
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.vec_env import SubprocVecEnv

make = partial(gym.make, "dispatch_gym:RescueScheduling-v1")

if __name__ == "__main__":
    envs = gym.vector.AsyncVectorEnv([make] * 2, context="spawn")
    _, info = envs.reset(seed=0)
    print("AsyncVectorEnv", envs.step(info["action_mask"].argmax(axis=1))[1].round())
    envs.close()

    workers = SubprocVecEnv([make] * 2, start_method="spawn")
    workers.seed(0)
    workers.reset()
    print("SubprocVecEnv", workers.step(get_action_masks(workers).argmax(axis=1))[1].round())
    workers.close()
