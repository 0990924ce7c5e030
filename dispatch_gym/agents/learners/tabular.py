"""Tabular Q-learning of which rule to use, while on the job (Lee, 2011, future work).

It has no model of the service, and is not told when anything changes.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.registry import problem_of

VALUE_STEP_SIZE = 0.01


class Settings(NamedTuple):
    step_size: float = 0.002
    exploration: float = 0.2  # the chance of trying any rule
    trace: float = 6.0  # a cost is charged to the choices of about so many calls before it


class OnlineLearners:
    """One independent Q(λ) learner for each member of a vector `Rule` environment.

    Q(case, rule) = values[case] + advantages[case, rule], in response minutes over what as many
    calls have lately cost. Every rule that picked the same as the one used learns from the step.
    Rules agree more often in easy moments, so that is weighted by one over the pick's chance.
    """

    def __init__(self, envs: Any, seed: int, settings: Settings) -> None:
        self._axes, self._settings = problem_of(envs).axes(), settings
        self._generator = np.random.default_rng([seed, 1])
        rows, columns = (len(axis.starts) for axis in self._axes)
        self.values = np.zeros((envs.num_envs, rows, columns))
        self.advantages = np.zeros((*self.values.shape, len(envs.single.rule_names)))
        self._traces = np.zeros_like(self.advantages)
        self._minutes, self._calls = np.zeros((2, envs.num_envs))
        self._learners = np.arange(envs.num_envs)

    def table(self) -> Array:
        """[learner, row, column, rule]. A rarely met case leans on what the others have shown."""
        return self.advantages + self.advantages.mean(axis=(1, 2), keepdims=True)

    def begin(self, observations: dict[str, Array]) -> None:
        self._case = (self._learners, *(axis.bins(observations) for axis in self._axes))

    def choose(self, observations: dict[str, Array]) -> Array:
        """The cheapest rule, or by chance any rule."""
        picks, chance = observations["rule_pick"], self._settings.exploration
        cheapest = self.table()[self._case].argmin(axis=1)
        tried = self._generator.integers(picks.shape[1], size=len(picks))
        rules = np.where(self._generator.random(len(picks)) < chance, tried, cheapest)
        agrees = picks == picks[self._learners, rules, None]
        pick_chance = chance * agrees.mean(axis=1) + (1 - chance) * agrees[self._learners, cheapest]
        self._traces[self._case] += agrees / pick_chance[:, None]
        return rules

    def learn(self, observations: dict[str, Array], rewards: Array, assigned: Array) -> None:
        memory, step_size = 1 - VALUE_STEP_SIZE, self._settings.step_size
        self._minutes = memory * self._minutes - rewards
        self._calls = memory * self._calls + assigned
        excess = -rewards - assigned * self._minutes / np.maximum(self._calls, 1)
        left = self._case
        self.begin(observations)
        td_error = excess + self.values[self._case] - self.values[left]
        self.values[left] += VALUE_STEP_SIZE * td_error
        self.advantages += step_size * td_error[:, None, None, None] * self._traces
        self.advantages[left] *= 1 - step_size
        self._traces *= np.exp(-assigned / self._settings.trace)[:, None, None, None]
