"""What Q-learning and PPO share: training in rounds, and a state that a checkpoint can hold."""

from abc import ABC, abstractmethod

import numpy as np
import torch

from dispatch_gym.agents.learners.torch_network import CostNetwork
from dispatch_gym.agents.learners.training_env import TrainingEnv
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.core.types import Array

ROLLOUT = 64  # steps of each environment between updates
MAX_ROLLOUTS_A_ROUND = 12
_MOMENTS = ("step", "exp_avg", "exp_avg_sq")


class Learner(ABC):
    """A round's randomness depends on the seed and the step count alone, so resuming is exact."""

    optimiser: torch.optim.Optimizer

    def __init__(self, recipe: Recipe, reference_score: float) -> None:
        self.recipe, self.steps = recipe, 0
        self.env = TrainingEnv(recipe, reference_score)
        self._seed()
        self.cost_network = CostNetwork(self.env.mean, self.env.spread)
        self.rollout_steps = ROLLOUT * self.env.num_envs

    def train_round(self) -> None:
        in_all = -(-self.recipe.steps // self.rollout_steps)
        left = in_all - self.steps // self.rollout_steps
        rollouts = min(max(in_all // 20, 1), MAX_ROLLOUTS_A_ROUND, left)
        self._learn(rollouts, self._seed())
        self.env.recentre()

    @abstractmethod
    def _learn(self, rollouts: int, generator: np.random.Generator) -> None:
        """Start new episodes, learn from so many rollouts, and add them to `steps`."""

    def learning_rate(self) -> float:
        """Falls to zero at the end, which averages the noise out of the last weights."""
        return self.recipe.learning_rate * max(1 - self.steps / self.recipe.steps, 0.0)

    def state(self) -> dict[str, Array]:
        arrays = {"steps": np.array(self.steps), "usual_cost": np.array(self.env.usual_cost)}
        for name, parameter in self.cost_network.named_parameters():
            arrays[name] = parameter.detach().numpy().copy()
            for moment, tensor in self.optimiser.state.get(parameter, {}).items():
                arrays[f"{name}.{moment}"] = tensor.numpy().copy()
        return arrays

    def restore(self, arrays: dict[str, Array]) -> None:
        self.steps, self.env.usual_cost = int(arrays["steps"]), float(arrays["usual_cost"])
        for name, parameter in self.cost_network.named_parameters():
            parameter.data.copy_(torch.tensor(arrays[name]))
            if self.steps:
                moments = {key: torch.tensor(arrays[f"{name}.{key}"]) for key in _MOMENTS}
                self.optimiser.state[parameter] = moments

    def _seed(self) -> np.random.Generator:
        generator = np.random.default_rng([self.recipe.seed, self.steps, 1])
        torch.manual_seed(int(generator.integers(2**32)))
        return generator
