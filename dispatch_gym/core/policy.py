"""The Stable-Baselines3 `predict` protocol, shared by baselines and trained agents."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from dispatch_gym.core.observation_spec import Observation, ObservationSpec
from dispatch_gym.core.types import Array


class Predictor(Protocol):
    """Any object that can be evaluated, such as a Stable-Baselines3 model."""

    @property
    def predict(self) -> Callable[..., tuple[Any, Any]]:
        """From an observation to (action, state). The protocol's other arguments are optional."""


class Policy(ABC):
    """A policy that acts on flat rows, and offers `predict` for observations."""

    _observation_spec: ObservationSpec

    def predict(
        self,
        observation: Observation,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
        action_masks: object = None,
    ) -> tuple[Any, None]:
        """Choose a legal action.

        Args:
            observation: As the environment gave it: one observation, or a batch of them.
            state: Ignored, like the arguments after it. They belong to the protocol.

        Returns:
            The action, or an array of actions for a batch, and None for the state.

        Example:
            >>> action, _ = policy.predict(observation)
        """
        actions = self.act(self._observation_spec.join(observation))
        is_batch = np.ndim(next(iter(observation.values()))) > 1
        return (actions if is_batch else actions[0]), None

    @abstractmethod
    def act(self, rows: Array) -> Array:
        """Choose an action for each row, which is an observation with its fields joined."""
