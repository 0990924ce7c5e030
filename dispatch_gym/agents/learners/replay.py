"""Learning on the job which rule to use, by replaying the calls that have been served.

Every rule is tried on every call, in hindsight, so no real call pays for exploring. It needs a
model of the service, which the tabular learner does not. Neither is told when anything changes.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.registry import problem_of


class ReplaySettings(NamedTuple):
    """How the replay learner learns."""

    block: int = 250  # calls that are replayed at a time
    half_life: float = 8.0  # the blocks after which a block's costs count half


class ReplayLearner:
    """An independent learner for each member of a vector environment whose actions are rules.

    Each follows the rule with the least discounted cost over the blocks so far, and the first rule
    until there is one.
    """

    def __init__(self, envs: Any, settings: ReplaySettings) -> None:
        problem = problem_of(envs)
        replay = problem.rule_replay(settings.block)
        if replay is None:
            raise InputError("This environment cannot replay its calls. Use the tabular learner.")
        self._envs, self._replay, self._block = envs, replay, settings.block
        self._discount = 0.5 ** (1 / settings.half_life)
        self._totals = np.zeros((envs.num_envs, len(problem.env.rule_names)))
        self._blocks = np.zeros(envs.num_envs, int)  # that have been replayed

    def choose(self) -> Array:
        """Return a rule for each environment."""
        return self._totals.argmin(axis=1)

    def learn(self, assigned: Array) -> None:
        """Replay any block that is over, given how many calls have a unit in each environment."""
        for run in np.flatnonzero(assigned >= (self._blocks + 1) * self._block).tolist():
            episode = self._envs.member(run).episode
            while (costs := self._replay(episode, self._blocks[run])) is not None:
                self._totals[run] = self._discount * self._totals[run] + costs
                self._blocks[run] += 1

    def costs(self) -> Array:
        """The discounted mean cost of a call, as [environment, rule]; 0 before the first block."""
        ages = np.arange(self._blocks.max())
        weights = (self._discount**ages * (ages < self._blocks[:, None])).sum(axis=1)
        return self._totals / np.maximum(weights * self._block, 1)[:, None]
