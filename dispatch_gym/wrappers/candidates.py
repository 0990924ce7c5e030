"""A batch in which an action is one of a few candidates. Every learner trains through it."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper

from dispatch_gym.core.features import MAX_CANDIDATES, Candidates, FeatureExtractor
from dispatch_gym.core.rewards import RewardShaping
from dispatch_gym.core.types import Array
from dispatch_gym.core.vector import BatchStep, checked_actions, members_to_reset


class CandidateVectorEnv(VectorWrapper):
    """An observation is the `Candidates` of a decision, and an action is a candidate's index.

    An index past the last candidate means the first. The reward is the shaped reward, plus
    `average_cost` for each piece of work that the step assigned, over `reward_scale`. A subclass
    gives the observations their final form in `observations`.

    Attributes:
        candidates: Those of the present decisions.
        assigned: How many pieces of work the last step gave out in each environment.
        shaped_rewards: That step's rewards, before they were centred and scaled.
    """

    def __init__(
        self,
        envs: VectorEnv,
        extractor: FeatureExtractor,
        shaping: RewardShaping,
        average_cost: float = 0.0,
        reward_scale: float = 1.0,
    ) -> None:
        super().__init__(envs)
        self.extractor, self.shaping = extractor, shaping
        self.average_cost, self.reward_scale = average_cost, reward_scale
        self.candidates = extractor.blank(self.num_envs)
        self._mode = envs.metadata.get("autoreset_mode", AutoresetMode.NEXT_STEP)
        self._members = np.arange(self.num_envs)
        self._restarting = np.zeros(self.num_envs, bool)  # their next step is a reset
        self._has_reset = False

    def observations(self, candidates: Candidates) -> Any:
        """What the learner sees of these candidates."""
        return candidates

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        chosen = members_to_reset(options, self.num_envs) | (not self._has_reset)
        observations, info = self.env.reset(seed=seed, options=options)
        self._renew(self._rows(observations), chosen)
        self._restarting &= ~chosen
        self._has_reset = True
        self.shaping.after_reset()
        return self.observations(self.candidates), info

    def step(self, actions: Any) -> BatchStep:
        if not self._has_reset:
            raise gym.error.ResetNeeded("Call envs.reset() first.")
        indices = self.candidates.or_first(checked_actions(actions, self.num_envs, MAX_CANDIDATES))
        self.shaping.before_step(self.candidates, indices)
        observations, rewards, terminated, truncated, info = self.env.step(
            self.candidates.actions_at(indices)
        )
        ended, rows = terminated | truncated, self._rows(observations)
        has_finals = "final_obs" in info
        self.candidates = self.extractor(self._with_finals(rows, info) if has_finals else rows)
        self.assigned = info["assigned"]
        if has_finals:
            self.assigned = np.where(ended, info["final_info"]["assigned"], self.assigned)
        self.shaped_rewards = self.shaping.rewards(rewards, self.assigned, self.candidates, ended)
        rewards = (self.shaped_rewards + self.average_cost * self.assigned) / self.reward_scale
        if self._mode is AutoresetMode.NEXT_STEP:
            rewards[self._restarting], self._restarting = 0.0, ended
        if has_finals:
            for index in ended.nonzero()[0]:
                info["final_obs"][index] = self.observations(self.candidates.of([index]))[0]
            self._renew(rows, ended)
        return self.observations(self.candidates), rewards, terminated, truncated, info

    def _rows(self, observations: Any) -> Array:
        """A compiled batch's fields are views of its rows, which saves joining them again."""
        spec, rows = self.extractor.observation_spec, next(iter(observations.values())).base
        is_whole = getattr(rows, "shape", None) == (self.num_envs, spec.width)
        if is_whole and all(values.base is rows for values in observations.values()):
            return rows
        return spec.join(observations)

    def _with_finals(self, rows: Array, info: dict[str, Any]) -> Array:
        """The rows as they were before ended episodes were reset in the same step."""
        rows = rows.copy()
        for index in info["_final_obs"].nonzero()[0]:
            rows[index] = self.extractor.observation_spec.join(info["final_obs"][index])[0]
        return rows

    def _renew(self, rows: Array, chosen: Array) -> None:
        """Extract the chosen members' candidates, and leave arrays that were handed out alone."""
        self.candidates = self.candidates.of(self._members)
        for whole, part in zip(self.candidates, self.extractor(rows[chosen]), strict=True):
            whole[chosen] = part
