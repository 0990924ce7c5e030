"""One iteration of RLlib's PPO with masks. Needs `ray[rllib]` and torch.

Ray's defaults talk to the outside: see docs/guides/run-a-sweep.md.
"""

import os
from typing import Any

os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"

import gymnasium as gym
import numpy as np
import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.examples.rl_modules.classes.action_masking_rlm import ActionMaskingTorchRLModule


class MaskInObservation(gym.ObservationWrapper):
    def __init__(self, config: Any = None) -> None:
        inner: Any = gym.make("dispatch_gym:AmbulancePreparedness-v0", calls=200)
        super().__init__(gym.wrappers.FlattenObservation(inner))
        mask = gym.spaces.Box(0, 1, (inner.action_space.n,))
        self.observation_space = gym.spaces.Dict(
            action_mask=mask, observations=self.env.observation_space
        )
        self.masks = inner.action_masks

    def observation(self, observation: Any) -> Any:
        return {"action_mask": self.masks().astype(np.float32), "observations": observation}

    def step(self, action: Any) -> Any:
        result = super().step(action)
        assert not result[4]["invalid_action"]
        return result


if __name__ == "__main__":
    ray.init(address="local", num_cpus=1, include_dashboard=False, _node_ip_address="127.0.0.1")
    config = (
        PPOConfig()
        .environment(MaskInObservation)
        .env_runners(num_env_runners=0)
        .training(train_batch_size_per_learner=512, num_epochs=1)
        .rl_module(rl_module_spec=RLModuleSpec(ActionMaskingTorchRLModule))
    )
    print("Mean return", config.build_algo().train()["env_runners"]["episode_return_mean"])
    ray.shutdown()
