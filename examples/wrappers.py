"""Gymnasium's wrappers. RecordVideo needs moviepy, and writes to videos/."""

from typing import Any

import gymnasium as gym
from gymnasium.wrappers import FlattenObservation, RecordEpisodeStatistics, RecordVideo

env: Any = gym.make("dispatch_gym:AmbulanceGrid-v0", calls=30, render_mode="rgb_array")
env = FlattenObservation(RecordEpisodeStatistics(RecordVideo(env, "videos")))
(observation, info), done = env.reset(seed=0), False
while not done:
    observation, _, done, _, info = env.step(env.action_space.sample(info["action_mask"]))
env.close()
print(f"{observation.shape[0]} numbers an observation; return {info['episode']['r']:.0f}")
