"""`best`: annealing from the `ratio` plan, in as many coolings as the budget allows."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.partial_plan import ratio_routes
from dispatch_gym.rescue.solvers import block_swap, ruin_recreate, solution

STAGES = 100


class Cooling(NamedTuple):
    """Temperatures are shares of the harm per incident."""

    hot: float
    cold: float
    steps_a_pair: float  # of incidents, in one cooling
    moves_an_iteration: int


REBUILDING, REORDERING = Cooling(0.15, 0.003, 50, 1), Cooling(0.5, 0.02, 300, 50)
LEAST_STEPS = 5_000


def best_routes(
    instance: Instance, seconds: float | None, iterations: int | None, seed: int
) -> list[list[int]]:
    """With `iterations` alone, the result repeats. Compiling is not counted in `seconds`."""
    started, count = time.perf_counter(), len(instance.needs)
    space = solution.allocate(instance, ratio_routes(instance), seed)
    cooling = REBUILDING
    anneal: Callable[[int, float], None] = partial(ruin_recreate.rebuild, tuple(space))
    if len(instance.skills) == 1 and instance.is_plain and count > 2:
        cooling = REORDERING
        anneal = partial(block_swap.reorder, tuple(space), block_swap.allocate(space))
    preparing = time.perf_counter() - started
    anneal(0, 0.0)
    stop = time.perf_counter() - preparing + (float("inf") if seconds is None else seconds)
    steps_left = float("inf") if iterations is None else iterations * cooling.moves_an_iteration
    while steps_left > 0 and (begun := time.perf_counter()) < stop:
        length = min(max(cooling.steps_a_pair * count**2, LEAST_STEPS), steps_left)
        batch = int(min(length // STAGES + 1, 500 * cooling.moves_an_iteration))
        done, share = 0, 0.0
        while share < 1:
            scale = space.totals["best_harm"][0] / count
            anneal(batch, scale * cooling.hot * (cooling.cold / cooling.hot) ** share)
            done += batch
            share = max(done / length, (time.perf_counter() - begun) / (stop - begun))
        steps_left -= done
    return solution.best_routes(space)
