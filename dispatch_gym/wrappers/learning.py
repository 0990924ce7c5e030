"""`for_learning`: an environment as a stock algorithm wants it."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space

from dispatch_gym.core.env import FlatStep, checked_action, has_own_step_flat
from dispatch_gym.core.episode import Metrics
from dispatch_gym.core.features import MAX_CANDIDATES, Candidates
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.core.vector import BatchStep
from dispatch_gym.registry import problem_of
from dispatch_gym.wrappers.candidates import CandidateVectorEnv
from dispatch_gym.wrappers.step_limit import StepLimit
from dispatch_gym.wrappers.view import LearningView


def for_learning(env: Any) -> Any:
    """Wrap an environment so that a stock algorithm, such as PPO or DQN, can learn it.

    An observation is then a flat `Box` of scaled features of six candidate actions. An action is
    one of the six, and is always legal. The reward is centred and scaled, and long episodes are
    truncated. The scaling depends on the scenario alone, so it is the same in every process.

    Args:
        env: From `gym.make`, `gym.make_vec` or `dispatch_gym.sb3.make_vec_env`. It may have
            wrappers that leave its observations and actions alone.

    Returns:
        An environment of the same kind: single, Gymnasium's batch or Stable-Baselines3's.

    Example:
        >>> env = gym.make("AmbulanceGrid-v0")
        >>> model = PPO("MlpPolicy", for_learning(env)).learn(300_000)
        >>> policy = as_policy(model, env)
    """
    if isinstance(env, gym.Env):
        return LearningEnv(env)
    if isinstance(env, VectorEnv):
        return LearningVectorEnv(env)
    if hasattr(type(env), "rewrapped"):  # spares importing torch to ask for the class
        return env.rewrapped(LearningVectorEnv)
    raise InputError(
        f"for_learning takes an environment from gym.make, gym.make_vec or "
        f"dispatch_gym.sb3.make_vec_env, not {env!r}. For another batch of Stable-Baselines3, "
        "pass wrapper_class=for_learning to make_vec_env."
    )


class LearningEnv(gym.Wrapper[Any, int, Any, int], gym.utils.RecordConstructorArgs):
    """`for_learning` of a single environment. It gives what a `LearningVectorEnv` of one does."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        problem = _plain_problem(env, env.observation_space, env.action_space)
        self.view = LearningView.of(problem)
        self.observation_space = self.view.flattener.space
        self.action_space = gym.spaces.Discrete(MAX_CANDIDATES)  # type: ignore[assignment]
        self.feature_names = self.view.flattener.names
        self._shaping = problem.stock_shaping(problem.env)
        self._max_steps = problem.stock_episode_steps() or np.iinfo(np.int64).max
        self._steps = 0
        self._candidates = self.view.extractor.blank(1)
        self._mask = np.ones(MAX_CANDIDATES, np.int8)
        self._is_bare = has_own_step_flat(env)
        self._observe: Callable[[Array], Array] | None = None

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._steps = 0
        self._shaping.after_reset()
        observe = self._observe or self._make_observer()
        row = self.view.extractor.observation_spec.join(observation)[0]
        return observe(row), {**info, "action_mask": self._mask.copy()}

    def step(self, action: int) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        candidates, scaling = self._candidates, self.view.scaling
        index = checked_action(action, MAX_CANDIDATES)
        index = index if index < candidates.counts.item() else 0
        chosen = candidates.actions.item(index)
        self._shaping.before_step(candidates, index)
        if self._is_bare:
            step: FlatStep = self.env.step_flat(chosen)  # type: ignore[attr-defined]
            (row, reward, terminated, info), truncated = step, False
        else:
            observation, given, terminated, truncated, info = self.env.step(chosen)
            row, reward = self.view.extractor.observation_spec.join(observation)[0], float(given)
        self._steps += 1
        truncated = truncated or self._steps >= self._max_steps
        flat = (self._observe or self._make_observer())(row)
        assigned = info["assigned"]
        reward = self._shaping.rewards(reward, assigned, candidates, terminated or truncated)
        reward = (reward + scaling.average_cost * assigned) / scaling.reward_spread
        info["action_mask"] = self._mask.copy()
        return flat, float(reward), terminated, truncated, info

    def action_masks(self) -> Array:
        """Every action is legal."""
        return self._mask.astype(bool)

    def metrics(self) -> Metrics:
        """The plain environment's metrics, for the episode so far."""
        return self.unwrapped.metrics()  # type: ignore[attr-defined]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_observe": None}  # it is bound to this copy's arrays

    def _make_observer(self) -> Callable[[Array], Array]:
        """Whatever can be done once is done here, as Python takes most of a step's time."""
        extractor, flattener, _ = self.view
        rows = np.zeros((1, extractor.observation_spec.width), np.float32)
        flat_rows = np.zeros((1, len(flattener.names)), np.float32)
        extract = extractor.bind(rows, self._candidates)
        flatten, copy = flattener.bind(self._candidates, flat_rows), flat_rows[0].copy

        def observe(row: Array) -> Array:
            rows[0] = row
            extract()
            flatten()
            return copy()

        self._observe = observe
        return observe


class LearningVectorEnv(CandidateVectorEnv):
    """`for_learning` of a batch."""

    def __init__(self, envs: VectorEnv) -> None:
        problem = _plain_problem(envs, envs.single_observation_space, envs.single_action_space)
        self.view = extractor, flattener, scaling = LearningView.of(problem)
        max_steps = problem.stock_episode_steps()
        super().__init__(
            StepLimit(envs, max_steps) if max_steps else envs,
            extractor,
            problem.stock_shaping(envs.unwrapped),
            scaling.average_cost,
            scaling.reward_spread,
        )
        self.feature_names = flattener.names
        self.single_observation_space = flattener.space
        self.single_action_space = gym.spaces.Discrete(MAX_CANDIDATES)
        self.observation_space = batch_space(flattener.space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def observations(self, candidates: Candidates) -> Array:
        return self.view.flattener(candidates)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        observations, info = super().reset(seed=seed, options=options)
        return observations, self._allow_all(info)

    def step(self, actions: Any) -> BatchStep:
        observations, rewards, terminated, truncated, info = super().step(actions)
        if "final_info" in info:
            self._allow_all(info["final_info"])
        return observations, rewards, terminated, truncated, self._allow_all(info)

    def action_masks(self) -> Array:
        """Every action is legal."""
        return np.ones((self.num_envs, MAX_CANDIDATES), bool)

    def metrics(self) -> list[Metrics]:
        """Each plain environment's metrics, for its episode so far."""
        return list(self.unwrapped.call("metrics"))  # type: ignore[attr-defined]

    def _allow_all(self, info: dict[str, Any]) -> dict[str, Any]:
        present = info["_action_mask"].view(np.int8)
        info["action_mask"] = present.repeat(MAX_CANDIDATES).reshape(-1, MAX_CANDIDATES)
        return info


def _plain_problem(env: Any, observations: gym.Space[Any], actions: gym.Space[Any]) -> Problem[Any]:
    problem = problem_of(env)
    if (observations, actions) != (problem.env.observation_space, problem.env.action_space):
        raise InputError(
            "for_learning needs the environment's own observations and actions, but a wrapper has "
            "changed them. Apply for_learning first, and only once."
        )
    return problem
