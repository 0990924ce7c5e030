"""Episodes of one scenario, as Python sees them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.dynamics.sampling import draw_episode, new_blocks
from dispatch_gym.ambulance.engine import steps
from dispatch_gym.ambulance.engine.assembly import assemble
from dispatch_gym.ambulance.engine.backlog import backlog_meter
from dispatch_gym.ambulance.engine.steps import (
    ASSIGNED,
    BEGIN,
    ELAPSED,
    LOOK,
    OUTCOMES,
    REWARD,
    SKIP,
    TERMINATED,
)
from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.ambulance.rules.python import ask_python_rule
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import State
from dispatch_gym.ambulance.types import CALL_BY_CALL, PAIR, STATION, UNIT, ZONE, Rule
from dispatch_gym.core.types import Array
from dispatch_gym.jit.internals import bound_call, direct_call

# Turns an episode's key into the unrelated key of its rules' random choices.
RULE_SALT = 0x2545F4914F6CDD1D

Outcome = tuple[Array, Array, list[float]]


class Step(NamedTuple):
    """What a step writes, for each episode of a batch."""

    rows: Array  # [episode, column]: flat observations
    masks: Array  # [episode, action]
    outcomes: Array  # [one of `steps.OUTCOMES`, episode]


class Simulator:
    """A batch of episodes, in which an action is a zone, a unit, a pair or a station.

    A single rule plays whole episodes by itself. Given several, the action is one of the rules.
    """

    def __init__(
        self, scenario: Scenario, decision: int, rules: Sequence[Rule] = (), episodes: int = 1
    ) -> None:
        self.scenario, self.decision, self.rules = scenario, decision, tuple(rules)
        self.episodes = episodes
        self.observation_spec = spec = AmbulanceObservationSpec(scenario, decision, len(rules))
        self.actions = {
            ZONE: len(rules) or scenario.zones,
            UNIT: len(rules) or scenario.units,
            PAIR: scenario.units * scenario.zones + 1,
            CALL_BY_CALL: scenario.units + 1,
            STATION: len(scenario.operations.stations) if scenario.operations else 0,
        }[decision]
        self.engine = assemble(scenario, decision, rules, episodes, spec.offsets)
        self._has_python_rules = any(rule.function for rule in rules)
        self._blocks = new_blocks()
        self._step: Callable[..., None] | None = None
        self._step_one: Callable[[int], Outcome] | None = None
        self._backlog: Callable[[], Array] | None = None

    def __getstate__(self) -> tuple[Any, ...]:
        """Only the episodes: the tables and the memo are large, and can be made again."""
        return (self.scenario, self.decision, self.rules, self.episodes), self._episode_arrays()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        arguments, saved_arrays = state
        Simulator.__init__(self, *arguments)
        for array, saved in zip(self._episode_arrays(), saved_arrays, strict=True):
            array[...] = saved

    @property
    def details(self) -> Array | None:
        """[episode, call], where calls have priorities."""
        priorities = getattr(self.engine.loop, "priorities", None)
        return None if priorities is None else priorities.details

    def new_step(self) -> Step:
        """Room for what one step writes."""
        return Step(
            np.empty((self.episodes, self.observation_spec.width), np.float32),
            np.empty((self.episodes, self.actions), np.int8),
            np.zeros((len(OUTCOMES), self.episodes)),
        )

    def draw(self, index: int, key: int) -> None:
        """Draw the outside world of a new episode, which the action BEGIN then starts."""
        batch, scenario = self.engine.batch, self.scenario
        if scenario.source:
            assert self.details is not None
            length = scenario.source(
                np.random.default_rng(key), batch.calls[index], self.details[index]
            )
            batch.counters["length"][index] = length
        if scenario.start is None or (scenario.trace is None and scenario.operations is None):
            calls, units = batch.calls[index], batch.units[index]
            draw_episode(batch.config, batch.phases, calls, units, self._blocks, key)
        batch.counters["rule_key"][index] = key ^ RULE_SALT

    def step(self, actions: Array, out: Step) -> None:
        """Take an action in each episode. It may also be BEGIN, LOOK or SKIP."""
        if self._step is None:
            self._step = direct_call(steps.step, self.engine, actions, *out)
        self._step(self.engine, actions, *out)
        if self._has_python_rules:
            for index in np.flatnonzero(actions >= BEGIN).tolist():
                self._ask_python_rules(index, actions[index] == BEGIN, out)

    def step_one(self, action: int) -> Outcome:
        """The same for a batch of one. Returns its observation, mask and outcomes, as copies."""
        if self._step_one is None:
            self._step_one = self._stepper_of_one()
        return self._step_one(action)

    def _stepper_of_one(self) -> Callable[[int], Outcome]:
        """Whatever can be done once is done here, as Python takes most of a step's time."""
        actions, out = np.zeros(1, np.int64), self.new_step()
        row, mask, outcomes = out.rows[0], out.masks[0], out.outcomes.ravel()
        step: Callable[[], None] = partial(self.step, actions, out)
        if not self._has_python_rules:
            step = bound_call(steps.step, self.engine, actions, *out)

        def step_one(action: int) -> Outcome:
            actions[0] = action
            step()
            return row.copy(), mask.copy(), outcomes.tolist()

        return step_one

    def play(self, key: int) -> None:
        """Let the single rule play a whole episode, in a batch of one."""
        self.draw(0, key)
        if self._has_python_rules:
            self.step_one(BEGIN)
        else:  # a direct call takes longer to set up than it would save here
            steps.step(self.engine, np.array([BEGIN]), *self.new_step())

    def replay(self, calls: Array, details: Array | None, starts: Array, key: int) -> Array:
        """The same with given calls and start zones. Returns a view of their response times."""
        batch, count = self.engine.batch, len(calls)
        batch.calls[0, :count], batch.units["start"][0] = calls, starts
        if self.details is not None:
            self.details[0, :count] = details
        batch.counters["length"], batch.counters["rule_key"] = count, key ^ RULE_SALT
        self.step_one(BEGIN)
        return batch.calls["response"][0, :count]

    def look(self, index: int) -> Array:
        """The flat observation of one episode, which is left as it is."""
        actions, out = np.full(self.episodes, SKIP), self.new_step()
        actions[index] = LOOK
        self.step(actions, out)
        return out.rows[index]

    def backlog(self) -> Array:
        """The work on hand, as [one of `backlog.MEASURES`, episode]. The next call rewrites it."""
        if self._backlog is None:
            self._backlog = backlog_meter(self.scenario, self.engine.batch)
        return self._backlog()

    def seed_rules(self, key: int) -> None:
        """Make `rule_actions` take the random choices of the episode with this key."""
        counters = self.engine.batch.counters
        counters["rule_key"] = key ^ RULE_SALT
        counters["choices"] = counters["station_choices"] = 0

    def rule_actions(self, rows: Array) -> Array:
        """The single compiled rule's action for each flat observation."""
        actions = np.empty(len(rows), np.int64)
        steps.rule_actions(self.engine, rows, actions)
        return actions

    def _ask_python_rules(self, index: int, has_begun: bool, out: Step) -> None:
        """Fill in the picks that compiled code cannot, and go on while all rules agree."""
        assert self._step
        picks, outcome = self.engine.batch.picks[index], out.outcomes[:, index]
        actions, agreed = np.full(self.episodes, SKIP), True
        while agreed and not outcome[TERMINATED]:
            for place, rule in enumerate(self.rules):
                if rule.function:
                    observation = self.observation_spec.split(out.rows[index].copy())
                    picks[place] = ask_python_rule(rule, observation, self.scenario)
            agreed = bool((picks == picks[0]).all())
            actions[index] = LOOK if not agreed else picks[0] if self.decision == PAIR else 0
            so_far = outcome.copy()
            self._step(self.engine, actions, *out)
            for total in (REWARD, ELAPSED, ASSIGNED):
                outcome[total] += so_far[total]
        if has_begun:  # the first step pays for what came before it
            self.engine.batch.counters["cost"][index] -= outcome[REWARD]
            outcome[REWARD] = 0.0

    def _episode_arrays(self) -> list[Array]:
        batch, loop = self.engine.batch, self.engine.loop
        names = State._fields[State._fields.index("counters") : State._fields.index("config")]
        return [
            *(getattr(batch, name) for name in names),
            *(getattr(loop, "priorities", None) or ()),
            *([self.engine.stations.crews] if self.engine.stations else []),
        ]
