"""Tabular Q-learning of which rule to use, while on the job (Lee, 2011, future work).

It has no model of the environment, and is not told when anything changes.
"""

from typing import NamedTuple

import numpy as np
from gymnasium.vector import VectorEnv

from dispatch_gym.core.env import RULE_PICK
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array
from dispatch_gym.registry import problem_of

VALUE_STEP_SIZE = 0.01  # also the rate at which the average cost forgets


class TabularSettings(NamedTuple):
    """How the tabular learner learns."""

    step_size: float = 0.002  # of the advantages
    exploration: float = 0.2  # the probability of trying a random rule
    # A cost is charged to the choices made during about this many pieces of work before it.
    lambda_horizon: float = 6.0


class TabularQLearner:
    """An independent Q(λ) learner for each member of a vector environment whose actions are rules.

    A situation is a bin on each of the problem's two axes, and

        Q(situation, rule) = values[situation] + advantages[situation, rule]

    is a cost, over the recent average cost of as much work. Every rule that picked the same as the
    one used learns from the step. Rules agree more often in easy moments, so that is weighted by
    one over the pick's probability.
    """

    def __init__(self, envs: VectorEnv, seed: int, settings: TabularSettings) -> None:
        problem = problem_of(envs)
        self._axes = problem.axes()
        self._settings = settings
        self._generator = np.random.default_rng([seed, 1])
        self._env_indices = np.arange(envs.num_envs)
        rows, columns = (len(axis.starts) for axis in self._axes)
        self.values = np.zeros((envs.num_envs, rows, columns))
        self.advantages = np.zeros((*self.values.shape, len(problem.env.rule_names)))
        self._eligibility = np.zeros_like(self.advantages)
        # Both are sums that forget, so their ratio is the recent cost of a piece of work.
        self._recent_cost = np.zeros(envs.num_envs)
        self._recent_assigned = np.zeros(envs.num_envs)

    def table(self) -> Array:
        """Costs as [environment, row, column, rule]. A rare situation leans on the others."""
        return self.advantages + self.advantages.mean(axis=(1, 2), keepdims=True)

    def observe(self, observations: Observation) -> None:
        """Note each environment's situation. Call it after a reset; `learn` does after a step."""
        self._situation = (self._env_indices, *(axis.bins(observations) for axis in self._axes))

    def choose(self, observations: Observation) -> Array:
        """Return a rule for each environment: the cheapest, or now and then a random one."""
        picks, epsilon = observations[RULE_PICK], self._settings.exploration
        cheapest = self.table()[self._situation].argmin(axis=1)
        random_rules = self._generator.integers(picks.shape[1], size=len(picks))
        rules = np.where(self._generator.random(len(picks)) < epsilon, random_rules, cheapest)
        agrees = picks == picks[self._env_indices, rules, None]
        cheapest_agrees = agrees[self._env_indices, cheapest]
        pick_probability = epsilon * agrees.mean(axis=1) + (1 - epsilon) * cheapest_agrees
        self._eligibility[self._situation] += agrees / pick_probability[:, None]
        return rules

    def learn(self, observations: Observation, rewards: Array, assigned: Array) -> None:
        """Learn from a step's new observations, its rewards and its `info["assigned"]`."""
        memory, step_size = 1 - VALUE_STEP_SIZE, self._settings.step_size
        self._recent_cost = memory * self._recent_cost - rewards
        self._recent_assigned = memory * self._recent_assigned + assigned
        excess = -rewards - assigned * self._recent_cost / np.maximum(self._recent_assigned, 1)
        previous = self._situation
        self.observe(observations)
        td_error = excess + self.values[self._situation] - self.values[previous]
        self.values[previous] += VALUE_STEP_SIZE * td_error
        self.advantages += step_size * td_error[:, None, None, None] * self._eligibility
        self.advantages[previous] *= 1 - step_size
        self._eligibility *= np.exp(-assigned / self._settings.lambda_horizon)[:, None, None, None]
