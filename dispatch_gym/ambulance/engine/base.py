"""What environments, batches and runners ask of any simulator and its episodes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.engine.metrics import priority_metrics, response_metrics
from dispatch_gym.ambulance.engine.steps import BEGIN, LOOK, OUTCOMES, SKIP
from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import Rule
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.jit.internals import bound_call, direct_call

# Turns an episode's key into the unrelated key of its rules' random choices.
RULE_SALT = 0x2545F4914F6CDD1D

# A unit is sent from the zone `origin` to a call in `zone`, and comes free in `destination`.
_STAGES = "received dispatched en_route on_scene left_scene at_hospital available"
JOB = np.dtype(
    [(name, "i4") for name in ("zone", "unit", "origin", "destination", "priority")]
    + [("transport", "?"), ("late", "?")]
    + [(name, "f8") for name in (*_STAGES.split(), "response")]
)

Outcome = tuple[Array, Array, list[float]]


class Step(NamedTuple):
    """What a step writes, for each episode of a batch."""

    rows: Array  # [episode, column]: flat observations
    masks: Array  # [episode, action]
    outcomes: Array  # [one of `steps.OUTCOMES`, episode]


class BaseSimulator(ABC):
    """A batch of episodes. `entry` is the compiled function that steps the subclass's `engine`."""

    engine: Any
    observation_spec: AmbulanceObservationSpec
    actions: int

    def __init__(
        self,
        entry: Callable[..., None],
        scenario: Scenario,
        decision: int,
        rules: Sequence[Rule],
        episodes: int,
    ) -> None:
        self.scenario, self.decision, self.rules = scenario, decision, tuple(rules)
        self.episodes = episodes
        self._entry = entry
        self._has_python_rules = any(rule.function for rule in rules)
        self._step: Callable[..., None] | None = None
        self._step_one: Callable[[int], Outcome] | None = None

    @abstractmethod
    def draw(self, index: int, key: int) -> None:
        """Draw the outside world of a new episode, which the action BEGIN then starts."""

    @abstractmethod
    def _arguments(self) -> tuple[Any, ...]:
        """Those of the subclass's constructor, of which the last is `episodes`."""

    @abstractmethod
    def _episode_arrays(self) -> list[Array]:
        """All that changes as episodes are played."""

    def __getstate__(self) -> tuple[Any, ...]:
        """Only the episodes: the tables and the memo are large, and can be made again."""
        return self._arguments(), self._episode_arrays()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        arguments, saved_arrays = state
        type(self).__init__(self, *arguments)
        for array, saved in zip(self._episode_arrays(), saved_arrays, strict=True):
            array[...] = saved

    def new_step(self) -> Step:
        """Room for what one step writes."""
        return Step(
            np.empty((self.episodes, self.observation_spec.width), np.float32),
            np.empty((self.episodes, self.actions), np.int8),
            np.zeros((len(OUTCOMES), self.episodes)),
        )

    def step(self, actions: Array, out: Step) -> None:
        """Take an action in each episode. It may also be BEGIN, LOOK or SKIP."""
        if self._step is None:
            self._step = direct_call(self._entry, self.engine, actions, *out)
        self._step(self.engine, actions, *out)

    def engine_for_thread(self) -> Any:
        """An engine for the same episodes, with working space of its own."""
        *others, _ = self._arguments()
        spare = type(self)(*others, 1)  # type: ignore[call-arg]
        pairs = zip(spare._episode_arrays(), self._episode_arrays(), strict=True)
        return _replaced(spare.engine, {id(theirs): ours for theirs, ours in pairs})

    def step_one(self, action: int) -> Outcome:
        """The same for a batch of one. Returns its observation, mask and outcomes, as copies."""
        if self._step_one is None:
            self._step_one = self._stepper_of_one()
        return self._step_one(action)

    def play(self, key: int) -> None:
        """Let the single rule play a whole episode, in a batch of one."""
        self.draw(0, key)
        if self._has_python_rules:
            self.step_one(BEGIN)
        else:  # a direct call takes longer to set up than it would save here
            self._entry(self.engine, np.array([BEGIN]), *self.new_step())

    def look(self, index: int) -> Array:
        """The flat observation of one episode, which is left as it is."""
        actions, out = np.full(self.episodes, SKIP), self.new_step()
        actions[index] = LOOK
        self.step(actions, out)
        return out.rows[index]

    def backlog(self) -> Array:
        """The work on hand, as [one of `backlog.MEASURES`, episode]. The next call rewrites it."""
        raise InputError("The work on hand is measured only in the v0 ambulance environments.")

    def _stepper_of_one(self) -> Callable[[int], Outcome]:
        """Whatever can be done once is done here, as Python takes most of a step's time."""
        actions, out = np.zeros(1, np.int64), self.new_step()
        row, mask, outcomes = out.rows[0], out.masks[0], out.outcomes.ravel()
        step: Callable[[], None] = partial(self.step, actions, out)
        if not self._has_python_rules:
            step = bound_call(self._entry, self.engine, actions, *out)

        def step_one(action: int) -> Outcome:
            actions[0] = action
            step()
            return row.copy(), mask.copy(), outcomes.tolist()

        return step_one


def _replaced(part: Any, replacements: dict[int, Array]) -> Any:
    """Nested named tuples, with the arrays that have these ids replaced."""
    if isinstance(part, tuple) and hasattr(part, "_fields"):
        return type(part)(*(_replaced(inner, replacements) for inner in part))
    return replacements.get(id(part), part)


class BaseRecord(ABC):
    """What has happened in one episode, valid until its next step. Calls are in time order."""

    def __init__(self, scenario: Scenario, within: Sequence[float]) -> None:
        self.scenario, self.within = scenario, within

    @abstractmethod
    def response_times(self) -> Array:
        """Minutes from each call to its unit's arrival."""

    @abstractmethod
    def timeline(self) -> Array:
        """A JOB record for each call, with the minute at which each of its stages began."""

    def jobs(self) -> Array:
        """The same for each unit that was sent, where a call can have several or be cancelled."""
        return self.timeline()

    @property
    @abstractmethod
    def starts(self) -> list[int]:
        """Each unit's zone at minute 0."""

    @abstractmethod
    def duty(self) -> Array | None:
        """Whether each [unit, minute] is on duty, in a period that repeats. None with no shifts."""

    @abstractmethod
    def _priorities(self) -> Array:
        """Those of the calls in `response_times`, where calls have priorities."""

    @abstractmethod
    def _utilisation(self) -> float:
        """The share of the units' minutes on duty in which they were busy."""

    def metrics(self) -> dict[str, float]:
        """Statistics of the response times in minutes, and shares from 0 to 1."""
        minutes = self.response_times()
        metrics = {**response_metrics(minutes, self.within), "utilisation": self._utilisation()}
        if self.scenario.priorities:
            metrics |= priority_metrics(minutes, self._priorities(), self.scenario.priorities)
        return metrics
