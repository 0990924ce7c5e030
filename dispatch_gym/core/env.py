"""The base classes of every environment."""

import operator
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import gymnasium as gym
import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.episode import Metrics, ScoredEpisode, SteppableEpisode
from dispatch_gym.core.observation_spec import Observation, ObservationSpec
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.core.window import Window

Report = tuple[Observation, dict[str, Any]]  # an observation and its `info`
FlatStep = tuple[Array, float, bool, dict[str, Any]]  # row, reward, terminated and `info`
EpisodeT = TypeVar("EpisodeT", bound=SteppableEpisode)

RENDER_MODES = ("human", "rgb_array", "ansi")
# Where an action names a rule, this observation field holds what each rule would choose.
RULE_PICK = "rule_pick"


def checked_action(action: Any, count: int) -> int:
    """Return the action as an int, if it is one of so many."""
    try:
        if 0 <= (index := operator.index(action)) < count:
            return index
    except TypeError:
        pass
    raise InputError(f"The action must be a whole number from 0 to {count - 1}, not {action!r}.")


def has_own_step_flat(env: gym.Env[Any, Any]) -> bool:
    """Whether `step_flat` does all that `step` does, which a wrapper or a subclass may extend."""
    owner = next(cls for cls in type(env).__mro__ if "step" in vars(cls))
    return "step_flat" in vars(owner)


class Environment(gym.Env[Observation, int], ABC):
    """A Gymnasium environment with named observation fields, masked actions and metrics.

    A subclass calls `_set_spaces` in its constructor. To render, it overrides `_frame`.
    """

    metadata = {"render_modes": [], "render_fps": 4}  # noqa: RUF012
    main_metric: ClassVar[str]  # the key of `metrics()` that ranks policies: a cost, from 0 up
    defaults: ClassVar[Mapping[str, Any]] = {}  # every argument, with its default value
    argument_help: ClassVar[Mapping[str, str]] = {}  # what each argument means
    rule_names: Sequence[str] = ()  # the rule that each action names, if actions name rules

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Offer the render modes in just those classes that can draw a frame."""
        super().__init_subclass__(**kwargs)
        if cls._frame is not Environment._frame and not cls.metadata["render_modes"]:
            cls.metadata = {**cls.metadata, "render_modes": list(RENDER_MODES)}

    def __init__(self, render_mode: str | None, arguments: Mapping[str, Any]) -> None:
        validation.only_known("argument", arguments, self.defaults)
        if render_mode is not None:
            validation.one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.metadata = dict(self.metadata)  # Gymnasium 1.1's batches write their mode into it
        self.arguments = dict(arguments)  # those that were given
        self._has_reset = False
        self._window: Window | None = None

    @property
    @abstractmethod
    def episode(self) -> ScoredEpisode:
        """The episode that the last `reset` began."""

    @property
    def has_reset(self) -> bool:
        """Whether there is an episode yet."""
        return self._has_reset

    @property
    def field_help(self) -> Mapping[str, tuple[str, str]]:
        """For the manual: what each observation field has one value for, and what it means."""
        return {}

    def action_masks(self) -> Array:
        """Say which actions are legal now.

        Returns:
            A boolean for each action. At least one is true.

        Example:
            >>> env = gym.make("AmbulanceGrid-v0")
            >>> observation, info = env.reset(seed=0)
            >>> first_legal_action = env.action_masks().argmax()
        """
        return self._mask.astype(bool)

    def metrics(self) -> Metrics:
        """Measure the episode so far.

        Returns:
            A number for each metric. The environment's page in the manual gives their units.

        Example:
            >>> score = env.metrics()[env.main_metric]
        """
        return self.episode.metrics()

    def render(self) -> Array | str | None:
        """Return the present state as a picture or as text, or show it in a window."""
        if self.render_mode is None:
            gym.logger.warn("Nothing to render: pass render_mode to gym.make.")
            return None
        self._require_reset()
        if self.render_mode != "human":
            return self._frame(self.render_mode)
        if self._window is None:
            self._window = Window(self.metadata["render_fps"])
        self._window.show(self._frame("rgb_array"))
        return None

    def close(self) -> None:
        """Close the window of the `human` render mode, if there is one."""
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_window": None}  # a window cannot be copied or pickled

    def _frame(self, mode: str) -> Any:
        """Draw the present state: text for "ansi", and [row, column, colour] for "rgb_array"."""
        raise NotImplementedError(f"{type(self).__name__} does not render.")

    def _set_spaces(self, observation_spec: ObservationSpec, actions: int) -> None:
        """Set the observation's fields, and the number of actions."""
        self.observation_spec = observation_spec
        self.observation_space = observation_spec.space  # type: ignore[assignment]
        self.action_space = gym.spaces.Discrete(actions)  # type: ignore[assignment]
        self._action_count = actions
        self._mask = np.ones(actions, np.int8)

    def _warn_if_overruled(self, actual: Mapping[str, Any], source: str, *names: str) -> None:
        """Say so if the argument `source` has set any of these to other than what was asked."""
        for name in names:
            if self.arguments.get(name, actual[name]) not in (actual[name], self.defaults[name]):
                message = f"{name} has no effect, since {source} sets it to {actual[name]:,}."
                warnings.warn(message, stacklevel=1)

    def _seed(self, seed: int | None) -> None:
        """Begin a `reset`: check the seed, and give it to `np_random`."""
        super().reset(seed=None if seed is None else validation.whole_number("seed", seed, 0))
        self._has_reset = True

    def _index(self, action: Any) -> int:
        """Begin a `step`: return the action as an int, or refuse one outside the space."""
        index = checked_action(action, self._action_count)
        if not self._has_reset:  # tested here too, to spare every step a call
            self._require_reset()
        return index

    def _require_reset(self) -> None:
        if not self._has_reset:
            raise gym.error.ResetNeeded("Call env.reset() first.")

    def _report(
        self, row: Array, mask: Array, invalid: bool, elapsed: float, assigned: int
    ) -> Report:
        """End a `reset` or `step`: turn a flat row into the observation, and build `info`."""
        return self.observation_spec.split(row), self._info(mask, invalid, elapsed, assigned)

    def _info(self, mask: Array, invalid: bool, elapsed: float, assigned: int) -> dict[str, Any]:
        self._mask = mask.copy()
        if self.render_mode == "human":
            self.render()
        return {
            "action_mask": mask,
            "invalid_action": invalid,
            "elapsed": elapsed,
            "assigned": assigned,
        }


class SteppedEnvironment(Environment, Generic[EpisodeT]):
    """The environment of a problem whose dynamics are a `SteppableEpisode`, written in Python.

    A decision with only one legal action is taken without asking the agent.
    """

    _episode: EpisodeT

    @abstractmethod
    def new_episode(self, generator: np.random.Generator) -> EpisodeT:
        """Begin an episode that takes all its randomness from the generator."""

    @property
    def episode(self) -> EpisodeT:
        self._require_reset()
        return self._episode

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Report:
        self._seed(seed)
        self._episode = self.new_episode(np.random.default_rng(self.np_random.integers(2**63)))
        # The episode's running totals, as far as the agent has been told of them.
        self._reported_cost = 0.0
        self._reported_time = 0.0
        self._reported_assigned = 0
        return self._run_to_choice(invalid=False)

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        index = self._index(action)
        invalid = not self._mask[index]
        if not self._terminated:
            self._episode.act(self._episode.default_action() if invalid else index)
        observation, info = self._run_to_choice(invalid)
        reward = self._reported_cost - self._episode.cost
        self._reported_cost = self._episode.cost
        return observation, float(reward), self._terminated, False, info

    def _run_to_choice(self, invalid: bool) -> Report:
        episode = self._episode
        while np.count_nonzero(legal := np.asarray(episode.legal())) == 1:
            episode.act(int(legal.argmax()))
        self._terminated = not legal.any()
        elapsed = float(episode.now - self._reported_time)
        assigned = episode.assigned - self._reported_assigned
        self._reported_time, self._reported_assigned = episode.now, episode.assigned
        row = self.observation_spec.join(episode.observe())[0]
        mask = (legal | self._terminated).astype(np.int8)  # never empty, even at the end
        return self._report(row, mask, invalid, elapsed, assigned)
