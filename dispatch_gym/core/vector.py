"""Batches of environments that are stepped one by one in Python."""

from functools import partial
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from dispatch_gym.core import validation
from dispatch_gym.core.env import Environment
from dispatch_gym.core.episode import Metrics
from dispatch_gym.core.types import Array

MAX_ENVS = 4_096


class LoopVectorEnv(gym.vector.SyncVectorEnv):
    """Gymnasium's loop over single environments, with `action_masks`, `metrics` and `single`.

    A subclass names the environments' class as `single_type`.
    """

    single_type: ClassVar[type[Environment]]

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = "NextStep",
        **arguments: Any,
    ) -> None:
        count = validation.whole_number("num_envs", num_envs, 1, MAX_ENVS)
        make_single = partial(self.single_type, **arguments)
        super().__init__([make_single] * count, autoreset_mode=autoreset_mode)
        self.metadata = dict(self.metadata)
        self.single = self.envs[0]  # for what all members share, such as `observation_spec`

    @classmethod
    def of(cls, single_type: type[Environment]) -> "type[LoopVectorEnv]":
        """The subclass that batches the given kind of environment."""
        return type(f"{single_type.__name__}Batch", (cls,), {"single_type": single_type})

    def action_masks(self) -> Array:
        """Whether each [environment, action] is legal now."""
        return np.array(self.call("action_masks"))

    def metrics(self) -> list[Metrics]:
        """Each environment's metrics, for its episode so far."""
        return list(self.call("metrics"))
