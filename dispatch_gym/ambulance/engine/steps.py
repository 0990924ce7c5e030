"""The doors from Python into the compiled simulator."""

from dispatch_gym.ambulance.dynamics import events, sampling, stations
from dispatch_gym.ambulance.engine import call_by_call, general_loop, grid_loop
from dispatch_gym.ambulance.engine.observation import observe, recall
from dispatch_gym.ambulance.rules import station as station_rules
from dispatch_gym.ambulance.scenario import MAX_CALLS
from dispatch_gym.ambulance.state import NO_PICK, OFFER, STATION, Arrays, episode
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry

# In place of an action: run on from minute 0, or only observe.
BEGIN, LOOK = -1, -2

# Turns an episode's key into the unrelated key of its rules' random choices.
RULE_SALT = 0x2545F4914F6CDD1D


@jit_entry
def draw(arrays: Arrays, index: int, key: int) -> None:
    """Put a new episode at minute 0."""
    world = episode(arrays, index, MAX_CALLS)
    if world.setup.draws_calls:
        sampling.draw_phases(world, key)
        sampling.draw_calls(world, key, 0)
    if world.setup.draws_start:
        sampling.draw_start(world, key)
    events.clear(world)
    general_loop.clear(world)
    world.status.rule_key = key ^ RULE_SALT


@jit_entry
def step(
    arrays: Arrays, index: int, action: int, offsets: Array, row: Array, mask: Array
) -> tuple[float, bool, bool, float, int]:
    """Returns the reward, terminated, whether the action was masked, minutes and calls assigned."""
    world = episode(arrays, index, MAX_CALLS)
    status = world.status
    invalid = False
    if action != LOOK and not events.is_over(world):
        if action == BEGIN:
            choice = NO_PICK
        elif world.setup.asks == STATION:
            stations.post(world, status.freed_unit, action)
            choice = NO_PICK
        elif world.setup.asks == OFFER:
            invalid = not call_by_call.is_legal(world, action)
            choice = call_by_call.answer(world, action, invalid)
        elif len(world.rules) > 0:
            choice = world.picks[action]
        else:
            invalid = not grid_loop.is_legal(world, action)
            choice = grid_loop.default_choice(world) if invalid else action
        if choice != call_by_call.NEXT_OFFER:
            grid_loop.advance(world, choice)
    observe(world, offsets[0], row, mask)

    elapsed, assigned = status.now - status.reported_at, status.assigned - status.reported_assigned
    status.reported_at, status.reported_assigned = status.now, status.assigned
    reward = 0.0
    if action >= 0:  # what accrues before the first choice is charged to the first step
        reward = -status.late if world.setup.counts_late else -status.cost
        status.cost = status.late = 0.0
    return reward, events.is_over(world), invalid, elapsed, assigned


@jit_entry
def step_all(
    arrays: Arrays, actions: Array, offsets: Array, rows: Array, masks: Array, outcomes: Array
) -> None:
    for index in range(len(actions)):
        outcome = step(arrays, index, actions[index], offsets, rows[index], masks[index])
        outcomes[0, index], outcomes[1, index], outcomes[2, index] = outcome[:3]
        outcomes[3, index], outcomes[4, index] = outcome[3:]


@jit_entry
def consult(arrays: Arrays, offsets: Array, rows: Array, picks: Array) -> None:
    """The first rule's pick for each observation; 0 where there is nothing to choose."""
    world = episode(arrays, 0, MAX_CALLS)
    for index in range(len(rows)):
        picks[index] = 0
        if not recall(world, offsets[0], rows[index]):
            continue
        if world.setup.asks == STATION:
            picks[index] = station_rules.pick_station(world)
            continue
        grid_loop.consult_rules(world)
        picks[index], decided = world.picks[0], True
        if world.setup.asks == OFFER:
            picks[index], decided = call_by_call.as_answer(world, world.picks[0])
        world.status.choices += decided


@jit_entry
def play_closest(arrays: Arrays) -> None:
    """A drawn episode under `closest`, which compiles in a fraction of the time of `step`."""
    world = episode(arrays, 0, MAX_CALLS)
    while general_loop.run_to_choice(world) != NO_PICK:
        general_loop.carry_out(world, general_loop.closest_pair(world))
