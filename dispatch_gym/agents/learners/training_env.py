"""A vector environment as the learners see it: candidates' features, and a centred reward."""

from typing import Any

import gymnasium as gym
import numpy as np

from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.core.features import MAX_CANDIDATES
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array
from dispatch_gym.registry import make_problem

# Far from any seed that a person types, so that evaluation is on unseen episodes.
FIRST_TRAINING_SEED = 2**62
# How many environments are stepped side by side.
COMPILED_ENVS = 256
PYTHON_ENVS = 32
WARM_UP_STEPS = 200


class TrainingEnv(gym.vector.VectorWrapper):
    """An observation is the candidates' features, and an action is a candidate's index.

    The reward is the problem's shaped reward, plus `average_cost` for each piece of work that the
    step assigned, over `reward_scale`. So it is near zero on average, and of size about 1.
    `info["duration"]` is how long the step took, in the unit of the recipe's horizons.

    Attributes:
        candidates: Those of the present decisions.
        feature_mean, feature_std, mean_duration: As measured under the prior policy.
    """

    def __init__(self, recipe: Recipe, reference_score: float) -> None:
        problem = make_problem(recipe.env_id, recipe.env_kwargs)
        count = problem.batch_size(COMPILED_ENVS if problem.is_compiled else PYTHON_ENVS)
        super().__init__(
            gym.make_vec(recipe.env_id, count, autoreset_mode="SameStep", **recipe.env_kwargs)
        )
        self.extractor = problem.feature_extractor()
        self._shaping = problem.reward_shaping(self.env, reference_score)
        shape = (MAX_CANDIDATES, len(self.extractor.names))
        self.single_observation_space = gym.spaces.Box(-np.inf, np.inf, shape)
        self.single_action_space = gym.spaces.Discrete(MAX_CANDIDATES)
        self.average_cost = 0.0
        self.reward_scale = 1.0
        self._env_indices = np.arange(count)
        self._warm_up(np.random.default_rng([recipe.seed, 0, 0]))

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        self._total_cost = 0.0
        self._total_assigned = 0
        observations, _ = self.env.reset(seed=seed)
        return self._extract(observations), {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        env_actions = self.candidates.actions[self._env_indices, actions]
        self._shaping.before_step()
        observations, rewards, terminated, truncated, env_info = self.env.step(env_actions)
        features = self._extract(observations)
        info: dict[str, Any] = {"duration": self._shaping.durations(env_info)}
        assigned = env_info["assigned"]
        if terminated.any():
            assigned = np.where(terminated, env_info["final_info"]["assigned"], assigned)
            info.update(final_obs=np.zeros_like(features), final_info={})
        rewards = self._shaping.rewards(rewards, assigned, self.candidates)
        self._total_cost -= rewards.sum()
        self._total_assigned += assigned.sum()
        centred = (rewards + self.average_cost * assigned) / self.reward_scale
        return features, centred, terminated, truncated, info

    def action_masks(self) -> Array:
        """Whether each [environment, index] holds a candidate."""
        return np.arange(MAX_CANDIDATES) < self.candidates.counts[:, None]

    def update_average_cost(self) -> None:
        """Set `average_cost` to the mean cost of a piece of work since the last reset."""
        self.average_cost = float(self._total_cost / max(self._total_assigned, 1))

    def _warm_up(self, generator: np.random.Generator) -> None:
        """Measure the sizes of features, costs and steps, always taking the first candidate."""
        self.reset(seed=training_seed(generator))
        samples, durations = [], []
        for _ in range(WARM_UP_STEPS):
            samples.append(self.candidates.features[self.action_masks()])
            *_, info = self.step(np.zeros(self.num_envs, int))
            durations.append(info["duration"])
        self.update_average_cost()
        self.reward_scale = max(self.average_cost, 1.0)
        self.mean_duration = max(float(np.mean(durations)), 0.1)
        features = np.concatenate(samples).astype(float)
        std = features.std(axis=0)
        self.feature_mean = features.mean(axis=0)
        self.feature_std = np.where(std > 1e-3, std, 1.0)  # a constant feature is not scaled

    def _extract(self, observations: Observation) -> Array:
        self.candidates = self.extractor(self.extractor.observation_spec.join(observations))
        return self.candidates.features


def training_seed(generator: np.random.Generator) -> int:
    """Draw a seed for a batch of training episodes."""
    return FIRST_TRAINING_SEED + int(generator.integers(FIRST_TRAINING_SEED // 2))
