"""The Stable-Baselines3 `predict` protocol, shared by baselines and trained agents."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from dispatch_gym.core.types import Array


class Policy(ABC):
    _observation_spec: Any  # joins an observation's fields into a row

    def predict(
        self,
        observation: dict[str, Array],
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, None]:
        """A legal action for an observation, or an array of them for a batch.

        Only the observation is read; the other arguments belong to the protocol.
        """
        actions = self.act(self._observation_spec.join(observation))
        is_batch = np.ndim(next(iter(observation.values()))) > 1
        return (actions if is_batch else actions[0]), None

    @abstractmethod
    def act(self, rows: Array) -> Array: ...
