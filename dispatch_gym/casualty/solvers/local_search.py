"""Improving a schedule. An iteration is one schedule priced, so budgets repeat and compare."""

import numpy as np

from dispatch_gym.casualty.solvers.construction import BY_TRIAGE, USUAL_LOOK_AHEAD, draft
from dispatch_gym.casualty.solvers.forecast import ANY, Forecast, cost_of
from dispatch_gym.casualty.tasks import TRANSPORT
from dispatch_gym.core.types import Array
from dispatch_gym.jit.annealing import allowance, below
from dispatch_gym.jit.decorators import jit_entry, kernel

DRAFT_COST = 60  # in iterations, at the most
TEMPERATURE = 0.002  # expected deaths
RESTART_AFTER = 20  # iterations with no gain, for each pair of tasks
NEIGHBOURS_A_STEP = 1_000


@kernel
def copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@jit_entry
def anneal(arrays: tuple[Array, ...], schedules: Array, iterations: int, is_new: bool) -> float:
    """`planner`: the best of the kept schedule and fresh drafts, then annealing.

    Most tasks are left to whichever crew suits them best, so a step changes priorities and the
    crews follow. The result is in schedules[0].
    """
    outlook, best, current, trial = Forecast(*arrays), schedules[0], schedules[1], schedules[2]
    least = np.inf if is_new else cost_of(outlook, best)
    drafts = iterations // (8 * DRAFT_COST) + (
        below(outlook.facts[0], 8 * DRAFT_COST) < iterations % (8 * DRAFT_COST)
    )
    for attempt in range(min(drafts, 20) + is_new):
        copy(best, trial)
        look_ahead = USUAL_LOOK_AHEAD * (
            0.3 + below(outlook.facts[0], 40) / 10 if attempt >= is_new else 1
        )
        draft(outlook, trial, look_ahead, False)
        cost = cost_of(outlook, trial)
        if cost < least:
            least = cost
            copy(trial, best)
    copy(best, current)
    now, idle = least, 0
    for iteration in range(iterations):
        copy(current, trial)
        stuck = idle > RESTART_AFTER * len(best) ** 2
        for _ in range(len(best) if stuck else 1 + (below(outlook.facts[0], 4) == 0)):
            change(outlook, trial)
        cost, heat = cost_of(outlook, trial), TEMPERATURE * (1 - iteration / iterations)
        idle = 0 if stuck else idle + 1
        if stuck or cost <= now + allowance(outlook.facts[0], heat):
            now = cost
            copy(trial, current)
        if cost < least:
            least, idle = cost, 0
            copy(trial, best)
    return cost_of(outlook, best)


@jit_entry
def descend(arrays: tuple[Array, ...], schedules: Array, iterations: int, is_new: bool) -> float:
    """`local-search`: move to the best neighbour, with every task's crew spelt out.

    A neighbour has one task elsewhere in some crew's list, or at another hospital. There are far
    more than any budget allows, so each step takes the best of a sample.
    """
    outlook, current, best, trial = Forecast(*arrays), schedules[0], schedules[1], schedules[2]
    if is_new:
        draft(outlook, current, BY_TRIAGE, True)
    least = cost_of(outlook, current)
    copy(current, best)
    for iteration in range(1, iterations + 1):
        copy(current, trial)
        index = below(outlook.facts[0], len(trial))
        if trial[index].task == TRANSPORT and below(outlook.facts[0], 8) == 0:
            trial[index].hospital = below(outlook.facts[0], len(outlook.beds))
        else:
            trial[index].crew = any_crew(outlook, trial[index].task)
            move_task(outlook, trial, index)
        cost = cost_of(outlook, trial)
        if cost < least:
            least = cost
            copy(trial, best)
        if iteration % NEIGHBOURS_A_STEP == 0 or iteration == iterations:
            copy(best, current)
    return cost_of(outlook, current)


@kernel
def change(outlook: Forecast, schedule: Array) -> None:
    index, kind = (
        below(outlook.facts[0], 1 + below(outlook.facts[0], len(schedule))),
        below(outlook.facts[0], 20),
    )
    index = below(outlook.facts[0], len(schedule)) if below(outlook.facts[0], 2) == 0 else index
    step = schedule[index]
    if kind < 9:
        move_task(outlook, schedule, index)
    elif kind < 17:
        swap_casualties(outlook, schedule, index)
    elif kind < 19 or step.task != TRANSPORT:
        step.crew = any_crew(outlook, step.task) if step.crew == ANY else ANY
    else:
        step.hospital = below(outlook.facts[0], len(outlook.beds) + 1) - 1


@kernel
def any_crew(outlook: Forecast, task: int) -> int:
    return outlook.able[task, 0] + below(
        outlook.facts[0], outlook.able[task, 1] - outlook.able[task, 0]
    )


@kernel
def swap(schedule: Array, one: int, other: int) -> None:
    a, b = schedule[one], schedule[other]
    a.casualty, b.casualty = b.casualty, a.casualty
    a.task, b.task = b.task, a.task
    a.crew, b.crew = b.crew, a.crew
    a.hospital, b.hospital = b.hospital, a.hospital


@kernel
def move_task(outlook: Forecast, schedule: Array, index: int) -> None:
    """Earlier or later. Its casualty's other tasks are pushed along, and so stay in order."""
    goal, casualty = below(outlook.facts[0], len(schedule)), schedule[index].casualty
    goal = index + (goal - index) // (1 + below(outlook.facts[0], 4) ** 2)
    direction, block = 1 if goal > index else -1, 1
    while index + block * direction != goal + direction:
        ahead = index + block * direction
        if schedule[ahead].casualty == casualty:
            block += 1
            continue
        for position in range(ahead, index, -direction):
            swap(schedule, position, position - direction)
        index += direction


@kernel
def swap_casualties(outlook: Forecast, schedule: Array, index: int) -> None:
    """Two casualties trade places for the tasks that both have, and their own order is restored."""
    other = below(outlook.facts[0], len(schedule))
    one, two = schedule[index].casualty, schedule[other].casualty
    for first in range(len(schedule)):
        if schedule[first].casualty == one and schedule[first].task >= 0:
            for second in range(len(schedule)):
                if (
                    schedule[second].casualty == two
                    and schedule[second].task == schedule[first].task
                ):
                    swap(schedule, first, second)
                    schedule[second].task -= TRANSPORT + 1  # marks it as done
                    break
    for position in range(len(schedule)):
        schedule[position].task %= TRANSPORT + 1
    for casualty in (one, two):
        restore_order(schedule, casualty)


@kernel
def restore_order(schedule: Array, casualty: int) -> None:
    for first in range(len(schedule)):
        if schedule[first].casualty == casualty:
            for second in range(first + 1, len(schedule)):
                if (
                    schedule[second].casualty == casualty
                    and schedule[second].task < schedule[first].task
                ):
                    swap(schedule, first, second)
