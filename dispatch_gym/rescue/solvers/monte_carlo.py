"""The paper's search, as read here: the best of many independent random plans.

Each incident goes to able units at random, and each unit's queue is in order of priority:
severity over its own processing time.
"""

import numpy as np

from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import below
from dispatch_gym.jit.decorators import jit_entry, kernel
from dispatch_gym.rescue.instance import Instance
from dispatch_gym.rescue.solvers import moves, solution
from dispatch_gym.rescue.solvers.solution import Solution, keep_if_best

PAPER_ITERATIONS = 250_000
_VISITS_A_CALL = 5_000_000  # so that Ctrl-C is heard


def monte_carlo_routes(instance: Instance, iterations: int, seed: int) -> list[list[int]]:
    space = solution.allocate(instance, [[] for _ in instance.skills], seed)
    batch = _VISITS_A_CALL // len(instance.needs)
    for done in range(0, iterations, batch):
        sample(tuple(space), min(batch, iterations - done))
    return solution.best_routes(space)


@jit_entry
def sample(arrays: tuple[Array, ...], plans: int) -> None:
    space = Solution(*arrays)
    for _ in range(plans):
        for unit in range(len(space.routes)):
            space.routes[unit, 0] = 0
        for index in range(len(space.incidents)):
            needs = space.incidents[index].needs
            while needs != 0:
                unit = space.able[index, below(space.totals[0], space.incidents[index].able)]
                if needs & space.skills[unit]:
                    enqueue(space, unit, index)
                    needs &= ~space.skills[unit]
        moves.load(space)
        keep_if_best(space)


@kernel
def enqueue(space: Solution, unit: int, index: int) -> None:
    route, position = space.routes[unit], np.int64(space.routes[unit, 0])
    severity, minutes = space.incidents[index].severity, space.processing[index, unit]
    while position > 0:
        other = route[position]
        if severity * space.processing[other, unit] <= space.incidents[other].severity * minutes:
            break
        route[position + 1] = other
        position -= 1
    route[position + 1] = index
    route[0] += 1
