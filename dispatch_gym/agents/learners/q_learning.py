"""Q(λ) over the states just after a dispatch, discounted by elapsed time.

    Q(s, a) = value(s) - cost(a) + the mean cost under the exploring policy

This is the duelling form of Wang and others (2016). A queue's length moves returns far more than
any one choice does; `value` takes that up, and leaves `cost` the differences between options.
"""

from typing import NamedTuple

import numpy as np
import torch

from dispatch_gym.agents.learners.base import ROLLOUT, Learner
from dispatch_gym.agents.learners.training_env import training_seed
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.core.types import Array
from dispatch_gym.jit.cost_network import CostWeights

BATCH = 1024


class Choice(NamedTuple):
    """Made in each environment. Gains are over the exploring policy's mean, in reward units."""

    features: Array
    slots: Array
    contrast: Array  # 1 for the slot taken, less each slot's chance
    gain: Array
    best_gain: Array


class QLearner(Learner):
    def __init__(self, recipe: Recipe, reference_score: float) -> None:
        super().__init__(recipe, reference_score)
        self.optimiser = torch.optim.Adam(self.cost_network.parameters(), fused=True)

    def _learn(self, rollouts: int, generator: np.random.Generator) -> None:
        self.env.reset(seed=training_seed(generator))
        for _ in range(rollouts):
            network = self.cost_network.network()
            choices, outcomes = [self._choose(network, generator)], []
            for _ in range(ROLLOUT):
                _, reward, ended, _, info = self.env.step(choices[-1].slots)
                outcomes.append((reward, ended, info["calls"]))
                choices.append(self._choose(network, generator))
            taken = Choice(*map(np.stack, zip(*choices, strict=True)))
            self._fit(taken, self._returns(taken, *map(np.stack, zip(*outcomes, strict=True))))
            self.steps += self.rollout_steps

    def _choose(self, network: CostWeights, generator: np.random.Generator) -> Choice:
        """Boltzmann exploration."""
        counts, _, features = self.env.options
        costs = network.costs(counts, features)
        regret = np.minimum(costs - costs.min(axis=1, keepdims=True), 1e30)
        chances = np.exp(-regret / self.recipe.exploration)
        chances /= chances.sum(axis=1, keepdims=True)
        drawn = (chances.cumsum(axis=1) < generator.random((len(counts), 1))).sum(axis=1)
        slots = np.minimum(drawn, counts - 1)
        taken = np.arange(len(slots)), slots
        best_gain = (chances * regret).sum(axis=1) / self.env.scale
        contrast = -chances
        contrast[taken] += 1
        gain = best_gain - regret[taken] / self.env.scale
        return Choice(features, slots, contrast, gain, best_gain)

    def _returns(self, choices: Choice, rewards: Array, ended: Array, calls: Array) -> Array:
        """The greedy policy's λ-returns: the sum of discounted temporal differences."""
        with torch.no_grad():
            values = self.cost_network.value(torch.from_numpy(choices.features)).numpy()
        discount = np.exp(-calls / self.recipe.horizon) * ~ended
        decay = np.exp(-calls / self.recipe.trace)
        returns, td_error = np.empty(rewards.shape, np.float32), 0.0
        for step in reversed(range(len(rewards))):
            best_next = values[step + 1] + choices.best_gain[step + 1]
            returns[step] = rewards[step] + discount[step] * (best_next + decay[step] * td_error)
            td_error = returns[step] - values[step] - choices.gain[step]
        return returns

    def _fit(self, choices: Choice, returns: Array) -> None:
        features, contrast, targets = (
            torch.from_numpy(part).flatten(0, 1)
            for part in (choices.features[:-1], choices.contrast[:-1], returns)
        )
        self.optimiser.param_groups[0]["lr"] = self.learning_rate()
        for batch in torch.randperm(len(targets)).split(BATCH):
            seen = features[batch]
            extra_cost = (self.cost_network.costs(seen) * contrast[batch]).sum(dim=1)
            predicted = self.cost_network.value(seen) - extra_cost / self.env.scale
            self.optimiser.zero_grad()
            torch.nn.functional.mse_loss(predicted, targets[batch]).backward()
            self.optimiser.step()
