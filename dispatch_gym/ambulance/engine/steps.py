"""The entries from Python into the compiled simulator."""

from typing import Any, NamedTuple

from dispatch_gym.ambulance.dynamics.events import is_over
from dispatch_gym.ambulance.dynamics.priority_queues import PriorityQueues
from dispatch_gym.ambulance.dynamics.stations import Stations
from dispatch_gym.ambulance.engine.decisions.base import (
    ASK_AGAIN,
    choose,
    follow_rule,
    observe,
    restore,
)
from dispatch_gym.ambulance.engine.loop import advance, begin
from dispatch_gym.ambulance.engine.observation import (
    observe_service,
    observe_units,
    restore_service,
)
from dispatch_gym.ambulance.state import State, episode_state
from dispatch_gym.ambulance.types import NO_PICK
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import inlined_kernel, jit_entry, kernel_method

# In place of an action: begin the episode that was drawn, only observe, or leave the episode out.
BEGIN, LOOK, SKIP = -1, -2, -3

# The rows of a step's outcomes.
OUTCOMES = REWARD, TERMINATED, MASKED, ELAPSED, ASSIGNED = range(5)


class Engine(NamedTuple):
    """The parts of one simulator.

    numba compiles each entry for the classes of the parts that it is given, and leaves out the
    code for parts that are None. So an environment compiles only what it runs.
    """

    batch: State
    loop: Any  # a GridLoop or a GeneralLoop
    decision: Any  # a class of `engine.decisions`
    rules: Any  # the dispatching rules, as a class of `ambulance.rules`
    priorities: PriorityQueues | None  # as the observation shows them
    stations: Stations | None
    offsets: Array  # one record: where each field of the observation starts

    def step_engine(self, actions: Array, rows: Array, masks: Array, outcomes: Array) -> None:
        step(self, actions, rows, masks, outcomes)


@kernel_method
def step_engine(engine: Any, actions: Array, rows: Array, masks: Array, outcomes: Array) -> None:
    """`step`, for compiled code that plays a city's engine as well as this one."""
    engine.step_engine(actions, rows, masks, outcomes)


@jit_entry
def step(engine: Engine, actions: Array, rows: Array, masks: Array, outcomes: Array) -> None:
    """Take an action in each episode, and write its observation, mask and outcome."""
    at, batch = engine.offsets[0], engine.batch
    for index in range(len(actions)):
        action, row, mask, masked = actions[index], rows[index], masks[index], False
        if action == SKIP:
            continue
        state = episode_state(batch, index, batch.counters[index].length)
        counters = state.counters
        if action == BEGIN:
            begin(engine.loop, state)
        if action != LOOK and not is_over(counters, state.calls):
            choice = NO_PICK
            if action != BEGIN:
                choice, masked = choose(engine.decision, state, action)
            if choice != ASK_AGAIN:
                advance(engine.loop, engine.rules, state, choice)

        for column in range(len(row)):
            row[column] = 0.0
        observe_units(state, engine.stations, at, row)
        if is_over(counters, state.calls):
            for column in range(len(mask)):
                mask[column] = True
        else:
            observe_service(state, engine.priorities, engine.stations, at, row)
            observe(engine.decision, state, at, row, mask)

        reward = 0.0
        if action >= 0:  # what accrues before the first choice is charged to the first step
            reward = -counters.late if state.config.counts_late else -counters.cost
            counters.cost = counters.late = 0.0
        outcomes[REWARD, index], outcomes[MASKED, index] = reward, masked
        outcomes[TERMINATED, index] = is_over(counters, state.calls)
        outcomes[ELAPSED, index] = counters.now - counters.reported_at
        outcomes[ASSIGNED, index] = counters.assigned - counters.reported_assigned
        counters.reported_at, counters.reported_assigned = counters.now, counters.assigned


@jit_entry
def rule_actions(engine: Engine, rows: Array, actions: Array) -> None:
    """The action of the engine's rule for each observation."""
    for index in range(len(rows)):
        actions[index] = rule_action(engine, rows[index])


@inlined_kernel
def rule_action(engine: Engine, row: Array) -> int:
    """The rule's action, from the observation alone; 0 where there is nothing to choose."""
    state = episode_state(engine.batch, 0, 0)
    if not state_from_observation(engine, state, row):
        return 0
    return follow_rule(engine.decision, state, engine.rules)


@inlined_kernel
def state_from_observation(engine: Engine, state: State, row: Array) -> bool:
    """Set up all that the rules read. False if the observation offers no choice."""
    restore_service(state, engine.priorities, engine.stations, engine.offsets[0], row)
    return restore(engine.decision, state, engine.offsets[0], row)
