"""A vector environment as the learners see it: options in, a slot out, and a centred reward."""

from typing import Any

import gymnasium as gym
import numpy as np

from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.core.features import MAX_CANDIDATES
from dispatch_gym.core.types import Array
from dispatch_gym.registry import make_problem

# Far from any seed that a person types, so that evaluation is on unseen calls.
FIRST_TRAINING_SEED = 2**62
ENVS, LOOPED_ENVS = 256, 32
MAX_BATCH_CALLS = 20_000_000
SURVEY_STEPS = 200


class TrainingEnv(gym.vector.VectorWrapper):
    """Observations are the options' features, and `options` has the rest.

    The reward leaves out what as many calls usually cost, and counts in units of `scale` minutes.
    `info["calls"]` is the time that the step took, in mean gaps between calls; or else 1.
    """

    env: Any

    def __init__(self, recipe: Recipe, reference_score: float) -> None:
        problem = make_problem(recipe.env, recipe.set)
        most = ENVS if problem.is_compiled else LOOPED_ENVS
        count = min(most, MAX_BATCH_CALLS // problem.episode_cost())
        super().__init__(gym.make_vec(recipe.env, count, autoreset_mode="SameStep", **recipe.set))
        self.extractor = problem.feature_extractor()
        self._shaping = problem.reward_shaping(self.env, reference_score)
        shape = (MAX_CANDIDATES, len(self.extractor.names))
        self.single_observation_space = gym.spaces.Box(-np.inf, np.inf, shape)
        self.single_action_space = gym.spaces.Discrete(MAX_CANDIDATES)
        self.usual_cost, self.scale = 0.0, 1.0
        self._indices = np.arange(count)
        self._survey(np.random.default_rng([recipe.seed, 0, 0]))

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        self._minutes, self._assigned = 0.0, 0
        return self._describe(self.env.reset(seed=seed)[0]), {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        chosen = self.options.actions[self._indices, actions]
        self._shaping.before_step()
        observations, rewards, ended, truncated, inner = self.env.step(chosen)
        features = self._describe(observations)
        info: dict[str, Any] = {"calls": self._shaping.durations(inner)}
        assigned = inner["assigned"]
        if ended.any():
            assigned = np.where(ended, inner["final_info"]["assigned"], assigned)
            info.update(final_obs=np.zeros_like(features), final_info={})
        rewards = self._shaping.rewards(rewards, assigned, self.options)
        self._minutes -= rewards.sum()
        self._assigned += assigned.sum()
        return features, (rewards + self.usual_cost * assigned) / self.scale, ended, truncated, info

    def action_masks(self) -> Array:
        return np.arange(MAX_CANDIDATES) < self.options.counts[:, None]

    def recentre(self) -> None:
        """Take the cost of a call since the last reset as the usual one."""
        self.usual_cost = float(self._minutes / max(self._assigned, 1))

    def _survey(self, generator: np.random.Generator) -> None:
        """Learn the sizes of things by always taking the first option."""
        self.reset(seed=training_seed(generator))
        seen, calls = [], []
        for _ in range(SURVEY_STEPS):
            seen.append(self.options.features[self.action_masks()])
            calls.append(self.step(np.zeros(self.num_envs, int))[-1]["calls"])
        self.recentre()
        self.scale = max(self.usual_cost, 1.0)
        self.calls_per_step = max(float(np.mean(calls)), 0.1)
        features = np.concatenate(seen).astype(float)
        self.mean, spread = features.mean(axis=0), features.std(axis=0)
        self.spread = np.where(spread > 1e-3, spread, 1.0)

    def _describe(self, observations: dict[str, Array]) -> Array:
        self.options = self.extractor(self.extractor.observation_spec.join(observations))
        return self.options.features


def training_seed(generator: np.random.Generator) -> int:
    return FIRST_TRAINING_SEED + int(generator.integers(FIRST_TRAINING_SEED // 2))
