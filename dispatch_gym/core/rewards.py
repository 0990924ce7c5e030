"""What a learner is trained on, where that differs from the environment's reward."""

from typing import Any

import numpy as np

from dispatch_gym.core.features import Candidates
from dispatch_gym.core.types import Array


class RewardShaping:
    """Puts rewards on the scale of the first feature, the prior policy's cost.

    It affects training alone. Every reported score uses the environment's metrics.
    """

    # These serve the training of a generalist, whose scenarios differ.
    context: tuple[
        float, ...
    ] = ()  # what the value network, but not the agent, is told of this one
    importance = 1.0  # how much of this one's score a unit of the shaped reward is, beside others
    least_horizon = 0.0  # how far the learner must look ahead here, whatever the recipe says
    least_lambda_horizon = 0.0  # likewise, how far it must follow real rewards

    def __init__(self, factor: float = 1.0) -> None:
        self._factor = factor

    def after_reset(self) -> None:
        """Called after each `reset` of the batch, or of some of its members."""

    def before_step(self, candidates: Candidates, indices: Any) -> None:
        """Called before each step, with the index of the candidate that each member takes."""

    def rewards(self, rewards: Any, assigned: Any, candidates: Candidates, ended: Any) -> Any:
        """The reward to train on in each environment: arrays for a batch, or else numbers.

        Args:
            rewards: The environments' rewards for the step.
            assigned: The step's `info["assigned"]`.
            candidates: Those of the decision that follows the step.
            ended: Whether the step ended the episode.
        """
        return rewards * self._factor

    def durations(self, info: dict[str, Any]) -> Array:
        """How long each step took, in the unit of the recipe's `horizon`. By default 1."""
        return np.ones(len(info["elapsed"]))
