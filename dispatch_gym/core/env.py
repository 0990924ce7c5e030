"""What the environments of all three problems share."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.observation_spec import Observation, ObservationSpec
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

Report = tuple[Observation, dict[str, Any]]


class Environment(gym.Env[Observation, int], ABC):
    metadata = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 4}  # noqa: RUF012
    main_metric: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]
    argument_help: ClassVar[Mapping[str, str]]
    rule_names: Sequence[str] = ()  # if an action names a rule

    def __init__(self, render_mode: str | None, arguments: Mapping[str, Any]) -> None:
        validation.only_known("argument", arguments, self.defaults)
        if render_mode is not None:
            validation.one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode, self._begun = render_mode, False
        self._window: Any = None

    @property
    @abstractmethod
    def episode(self) -> Any:
        """The present one, with its `metrics()`."""

    @property
    @abstractmethod
    def field_help(self) -> Mapping[str, tuple[str, str]]:
        """For each field, what there is one value for, and its meaning."""

    def action_masks(self) -> Array:
        return self._mask.astype(bool)

    def metrics(self) -> dict[str, float]:
        """For the episode so far."""
        return self.episode.metrics()

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("Nothing to render: pass render_mode to gym.make.")
            return None
        self._require_reset()
        if self.render_mode != "human":
            return self._frame(self.render_mode)
        if self._window is None:
            from dispatch_gym.core.window import Window

            self._window = Window(self.metadata["render_fps"])
        self._window.show(self._frame("rgb_array"))
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_window": None}

    @abstractmethod
    def _frame(self, mode: str) -> Any: ...

    def _set_spaces(self, layout: ObservationSpec, actions: int) -> None:
        self.observation_spec, self._actions, self._mask = (
            layout,
            actions,
            np.ones(actions, np.int8),
        )
        self.observation_space = layout.space  # type: ignore[assignment]
        self.action_space = gym.spaces.Discrete(actions)  # type: ignore[assignment]

    def _seed(self, seed: int | None) -> None:
        super().reset(seed=None if seed is None else validation.whole_number("seed", seed, 0))
        self._begun = True

    def _index(self, action: Any) -> int:
        try:
            index = operator.index(action)
        except TypeError:
            index = -1
        if not 0 <= index < self._actions:
            raise InputError(
                f"The action must be a whole number from 0 to {self._actions - 1}, not {action!r}."
            )
        if not self._begun:
            self._require_reset()
        return index

    def _require_reset(self) -> None:
        if not self._begun:
            raise gym.error.ResetNeeded("Call env.reset() first.")

    def _report(
        self, row: Array, mask: Array, invalid: bool, elapsed: float, assigned: int
    ) -> Report:
        self._mask = mask.copy()
        if self.render_mode == "human":
            self.render()
        info = {
            "action_mask": mask,
            "invalid_action": invalid,
            "elapsed": elapsed,
            "assigned": assigned,
        }
        return self.observation_spec.split(row), info


class SteppedEnvironment(Environment):
    """For problems whose episode is a Python object.

    An episode has `legal()`, which is empty at its end, `act(action)`, `default_action()`,
    `observe()`, `chart()`, and the running totals `cost`, `now` and `assigned`.
    """

    _episode: Any = None

    @abstractmethod
    def new_episode(self, generator: np.random.Generator) -> Any: ...

    @property
    def episode(self) -> Any:
        self._require_reset()
        return self._episode

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Report:
        self._seed(seed)
        self._episode = self.new_episode(np.random.default_rng(self.np_random.integers(2**63)))
        self._paid, self._reported = 0.0, (0.0, 0)
        return self._run_to_choice(False)

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        index = self._index(action)
        invalid = not self._mask[index]
        if not self._over:
            self._episode.act(self._episode.default_action() if invalid else index)
        observation, info = self._run_to_choice(invalid)
        reward, self._paid = self._paid - self._episode.cost, self._episode.cost
        return observation, float(reward), self._over, False, info

    def _run_to_choice(self, invalid: bool) -> Report:
        episode = self._episode
        while np.count_nonzero(legal := episode.legal()) == 1:
            episode.act(int(legal.argmax()))
        self._over = not legal.any()
        (then, before), self._reported = self._reported, (episode.now, episode.assigned)
        row, mask = (
            self.observation_spec.join(episode.observe())[0],
            (legal | self._over).astype(np.int8),
        )
        return self._report(
            row, mask, invalid, float(episode.now - then), episode.assigned - before
        )
