"""The two searches that improve a schedule.

Both change `schedule` in place and return its `schedule_cost`. `spare_schedules` is working space
for two more. If `is_new`, the schedule only lists the tasks, and a search first constructs an
order. An iteration simulates one schedule, so results repeat and budgets can be compared.
"""

import numpy as np

from dispatch_gym.casualty.solvers.construction import BY_TRIAGE, DEFAULT_LOOK_AHEAD, construct
from dispatch_gym.casualty.solvers.forecast import Forecast, schedule_cost
from dispatch_gym.casualty.solvers.moves import annealing_move, local_search_move
from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import metropolis_threshold, one_in, random_below
from dispatch_gym.jit.decorators import jit_entry, kernel

ITERATIONS_PER_CONSTRUCTION = 480  # a construction takes as long as up to 60 iterations
MAX_CONSTRUCTIONS = 20
FIRST_TEMPERATURE = 0.002  # in expected deaths; it falls linearly to 0
DOUBLE_MOVE_ODDS = 4  # one iteration in this many makes two moves
RESTART_AFTER = 20  # iterations with no gain, for each pair of tasks
NEIGHBOURS_PER_STEP = 1_000


@jit_entry
def anneal(
    forecast_arrays: tuple[Array, ...],
    schedule: Array,
    spare_schedules: Array,
    random_state: Array,
    iterations: int,
    is_new: bool,
) -> float:
    """Search as `planner` does: try some fresh constructions, then anneal the best schedule.

    Most tasks are left to whichever crew suits them best, so a move changes the tasks' priorities
    and the crews follow.
    """
    forecast = Forecast(*forecast_arrays)
    best, current, trial = schedule, spare_schedules[0], spare_schedules[1]
    best_cost = np.inf if is_new else schedule_cost(forecast, best)
    for attempt in range(is_new + _construction_count(iterations, random_state)):
        look_ahead = DEFAULT_LOOK_AHEAD
        if attempt > 0 or not is_new:
            look_ahead *= 0.3 + random_below(random_state, 40) / 10
        _copy(best, trial)
        construct(forecast, trial, look_ahead, False)
        cost = schedule_cost(forecast, trial)
        if cost < best_cost:
            best_cost = cost
            _copy(trial, best)

    _copy(best, current)
    current_cost, iterations_without_gain = best_cost, 0
    for iteration in range(iterations):
        restarts = iterations_without_gain > RESTART_AFTER * len(best) ** 2
        iterations_without_gain = 0 if restarts else iterations_without_gain + 1
        _copy(current, trial)
        for _ in range(len(best) if restarts else 1 + one_in(random_state, DOUBLE_MOVE_ODDS)):
            annealing_move(trial, forecast.qualified, len(forecast.hospitals), random_state)
        cost = schedule_cost(forecast, trial)
        temperature = FIRST_TEMPERATURE * (1 - iteration / iterations)
        if restarts or cost <= current_cost + metropolis_threshold(random_state, temperature):
            current_cost = cost
            _copy(trial, current)
        if cost < best_cost:
            best_cost, iterations_without_gain = cost, 0
            _copy(trial, best)
    return schedule_cost(forecast, best)


@jit_entry
def descend(
    forecast_arrays: tuple[Array, ...],
    schedule: Array,
    spare_schedules: Array,
    random_state: Array,
    iterations: int,
    is_new: bool,
) -> float:
    """Search as `local-search` does: step to the best neighbour, as in Wilson and others (2013).

    Every task has a fixed crew. There are far more neighbours than any budget allows, so each step
    takes the best of a sample.
    """
    forecast = Forecast(*forecast_arrays)
    current, best, trial = schedule, spare_schedules[0], spare_schedules[1]
    if is_new:
        construct(forecast, current, BY_TRIAGE, True)
    best_cost = schedule_cost(forecast, current)
    _copy(current, best)
    for iteration in range(1, iterations + 1):
        _copy(current, trial)
        local_search_move(trial, forecast.qualified, len(forecast.hospitals), random_state)
        cost = schedule_cost(forecast, trial)
        if cost < best_cost:
            best_cost = cost
            _copy(trial, best)
        if iteration % NEIGHBOURS_PER_STEP == 0 or iteration == iterations:
            _copy(best, current)
    return schedule_cost(forecast, current)


@kernel
def _construction_count(iterations: int, random_state: Array) -> int:
    """How many constructions a budget pays for. A fraction of one is rounded up by chance."""
    count, remainder = divmod(iterations, ITERATIONS_PER_CONSTRUCTION)
    rounds_up = random_below(random_state, ITERATIONS_PER_CONSTRUCTION) < remainder
    return min(count + rounds_up, MAX_CONSTRUCTIONS)


@kernel
def _copy(source: Array, target: Array) -> None:
    for position in range(len(source)):
        target[position] = source[position]
