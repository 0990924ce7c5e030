"""A vector environment as the learners see it: options in, a slot out, and a centred reward."""

from typing import Any

import gymnasium as gym
import numpy as np

from dispatch_gym.agents.describing import describer_for
from dispatch_gym.agents.describing.choice import SLOTS
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.ambulance.state import ZONE
from dispatch_gym.compiled import Array
from dispatch_gym.registry import make_env

# Far from any seed that a person types, so that evaluation is on unseen calls.
FIRST_TRAINING_SEED = 2**62
ENVS, LOOPED_ENVS = 256, 32
MAX_BATCH_CALLS = 20_000_000
SURVEY_STEPS = 200
DEEP_QUEUE, MOST_DRIVE_WEIGHT = 12, 60.0


class Experience(gym.vector.VectorWrapper):
    """Observations are the options' features, and `options` has the rest.

    The reward leaves out what as many calls usually cost, and counts in units of `scale` minutes.
    `info["calls"]` is the time that the step took, in mean gaps between calls; or else 1.
    """

    env: Any

    def __init__(self, recipe: Recipe, drive_weight: float) -> None:
        self._drive_weight = drive_weight
        single = make_env(recipe.env, recipe.set)
        count = min(
            ENVS if single.problem == "ambulance" else LOOPED_ENVS, MAX_BATCH_CALLS // single.effort
        )
        super().__init__(gym.make_vec(recipe.env, count, autoreset_mode="SameStep", **recipe.set))
        self.describer = describer_for(single)
        shape = (SLOTS, len(self.describer.names))
        self.single_observation_space = gym.spaces.Box(-np.inf, np.inf, shape)
        self.single_action_space = gym.spaces.Discrete(SLOTS)
        self.usual_cost, self.scale = 0.0, 1.0
        self._indices = np.arange(count)
        self._call_rate = single.scenario.call_rate if single.problem == "ambulance" else None
        self._survey(np.random.default_rng([recipe.seed, 0, 0]))

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        self._minutes, self._assigned = 0.0, 0
        return self._describe(self.env.reset(seed=seed)[0]), {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        chosen = self.options.actions[self._indices, actions]
        driven = self.env._minutes_driven() if self._drive_weight else 0
        observations, rewards, ended, truncated, inner = self.env.step(chosen)
        features = self._describe(observations)
        rate = self._call_rate
        info: dict[str, Any] = {"calls": inner["elapsed"] * rate if rate else np.ones(len(ended))}
        assigned = inner["assigned"]
        if ended.any():
            assigned = np.where(ended, inner["final_info"]["assigned"], assigned)
            info.update(final_obs=np.zeros_like(features), final_info={})
        rewards = self.describer.training_rewards(rewards, assigned, self.options)
        if weight := self._drive_weight:
            rewards = (rewards - weight * (self.env._minutes_driven() - driven)) / (1 + weight)
        self._minutes -= rewards.sum()
        self._assigned += assigned.sum()
        return features, (rewards + self.usual_cost * assigned) / self.scale, ended, truncated, info

    def action_masks(self) -> Array:
        return np.arange(SLOTS) < self.options.counts[:, None]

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
        self.options = self.describer(self.describer.layout.join(observations))
        return self.options.features


def drive_weight(env: Any, best_rules_mean: float) -> float:
    """How much more a minute of driving counts in training, where calls queue deeply.

    There it delays every call until the queue clears, which is far beyond any horizon that can be
    learned. Without this, an agent takes the short jobs and lets far corners starve.
    """
    if getattr(env, "chooses", None) != ZONE:
        return 0.0
    waiting = best_rules_mean * env.scenario.call_rate  # by Little's law
    return min(2 * waiting, MOST_DRIVE_WEIGHT) if waiting > DEEP_QUEUE else 0.0


def training_seed(generator: np.random.Generator) -> int:
    return FIRST_TRAINING_SEED + int(generator.integers(FIRST_TRAINING_SEED // 2))
