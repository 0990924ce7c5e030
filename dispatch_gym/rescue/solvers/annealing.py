"""The `best` method: annealing from the `ratio` plan, reheated as often as the budget allows."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.partial_plan import ratio_routes
from dispatch_gym.rescue.solvers import block_swap, ruin_recreate
from dispatch_gym.rescue.solvers.solution import Solution, best_routes, new_solution

STAGES = 100  # a cooling lowers the temperature at least this many times
MIN_MOVES = 5_000  # in one cooling
MAX_BATCH = 500  # iterations between two looks at the clock


class CoolingSchedule(NamedTuple):
    """A geometric cooling. Temperatures are shares of the best plan's harm per incident."""

    hot: float
    cold: float
    moves_per_pair: float  # a cooling has this many moves for each pair of incidents
    moves_per_iteration: int  # so that an iteration takes about as long with either kind of move


RUIN_RECREATE = CoolingSchedule(hot=0.15, cold=0.003, moves_per_pair=50, moves_per_iteration=1)
BLOCK_SWAP = CoolingSchedule(hot=0.5, cold=0.02, moves_per_pair=300, moves_per_iteration=50)


def annealed_routes(
    instance: Instance, seconds: float | None, iterations: int | None, seed: int
) -> list[list[int]]:
    """Each unit's incidents, in the best plan met before either budget runs out.

    A budget of None has no limit. With `iterations` alone the result repeats. Compiling does not
    count towards `seconds`.
    """
    started, incident_count = time.perf_counter(), len(instance.needs)
    solution = new_solution(instance, ratio_routes(instance), seed)
    anneal, schedule = _neighbourhood(instance, solution)
    setup_seconds = time.perf_counter() - started
    anneal(0, 0.0)  # compiles, and prices the first plan
    stop = time.perf_counter() - setup_seconds + (math.inf if seconds is None else seconds)
    moves_left = math.inf if iterations is None else iterations * schedule.moves_per_iteration
    while moves_left > 0 and (reheated := time.perf_counter()) < stop:
        length = min(max(schedule.moves_per_pair * incident_count**2, MIN_MOVES), moves_left)
        batch = int(min(length // STAGES + 1, MAX_BATCH * schedule.moves_per_iteration))
        moves_done, cooled = 0, 0.0
        while cooled < 1:
            scale = solution.status["best_harm"][0] / incident_count
            anneal(batch, scale * schedule.hot * (schedule.cold / schedule.hot) ** cooled)
            moves_done += batch
            # If time runs out first, the cooling hurries, so that it still ends cold.
            cooled = max(moves_done / length, (time.perf_counter() - reheated) / (stop - reheated))
        moves_left -= moves_done
    return best_routes(solution)


def _neighbourhood(
    instance: Instance, solution: Solution
) -> tuple[Callable[[int, float], None], CoolingSchedule]:
    """A function that tries this many moves at a temperature, and the cooling that suits them."""
    if len(instance.capabilities) == 1 and instance.is_assignment_model and len(instance.needs) > 2:
        tables = block_swap.new_tables(solution)
        return partial(block_swap.anneal, tuple(solution), tuple(tables)), BLOCK_SWAP
    return partial(ruin_recreate.anneal, tuple(solution)), RUIN_RECREATE
