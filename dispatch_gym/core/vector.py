"""Batches of environments that are stepped one by one in Python."""

from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.env import Environment
from dispatch_gym.core.types import Array


class LoopVectorEnv(gym.vector.SyncVectorEnv):
    """Gymnasium's loop over single environments, with the extras of the ambulance batches."""

    single_type: ClassVar[type[Environment]]

    def __init__(
        self, num_envs: int = 1, autoreset_mode: Any = "NextStep", **arguments: Any
    ) -> None:
        count = validation.whole_number("num_envs", num_envs, 1, 4_096)
        makers = [lambda: self.single_type(**arguments)] * count
        super().__init__(makers, autoreset_mode=autoreset_mode)
        self.metadata, self.single = dict(self.metadata), self.envs[0]

    def action_masks(self) -> Array:
        return np.array(self.call("action_masks"))

    def metrics(self) -> list[dict[str, float]]:
        return list(self.call("metrics"))
