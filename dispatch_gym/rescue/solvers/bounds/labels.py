"""One unit's most profitable route, by dynamic programming over slices of time.

A label stands for the routes that end at one stop in one slice, and takes the most earnings and the
earliest time among them. A slice keeps a few labels and blurs the rest into one, which could be at
any stop. A route may also come back to a stop, though not straight after the next one. All of this
can only overstate what the unit earns.
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel
from dispatch_gym.jit.hints import signed, unsigned
from dispatch_gym.rescue.solvers.bounds.relaxation import Roads, least_drive

PIECES = 8  # straight lines, in which a price falls to nothing
NONE = -1

# An incident at which the unit could earn something.
STOP = np.dtype(
    [
        ("incident", "i8"),
        ("minutes", "f8"),  # of work
        ("soonest_end", "f8"),  # of this unit's visit
        ("falls_from", "f8"),  # the minute until which it earns the whole price
        ("deadline", "f8"),
        ("expiry", "f8"),  # the minute from which it earns nothing
        ("pace", "f8"),  # pieces a minute
        ("late_pace", "f8"),  # what is added to that after the deadline
        ("prices", "f8", (PIECES + 2,)),  # at the start of each piece, and then zeros
        ("earned", "f8"),  # these three are of the best label that has been extended from here
        ("fallback", "f8"),
        ("before", "i8"),
    ]
)
LABEL = np.dtype(
    [
        ("earned", "f8"),
        ("fallback", "f8"),  # the most that is earned with another stop in place of `before`
        ("time", "f8"),
        ("stop", "i4"),
        ("before", "i4"),  # the stop before that
        ("parent", "i4"),  # the label that was extended
        ("fallback_parent", "i4"),
    ]
)


class Table(NamedTuple):
    """The working space for one unit."""

    stops: Array  # those that expire last come first
    labels: Array  # [slice, label]; a slice's last label is the blurred one
    least_kept: Array  # [slice]: what it takes to get a label there


@kernel
def pieces_gone(stop: Record, end: float) -> float:
    """How far the price has fallen when the visit ends at that minute."""
    late = max(end - stop.deadline, 0.0)
    return min(max(end - stop.falls_from, 0.0) * stop.pace + late * stop.late_pace, PIECES)


@kernel
def price_at(stop: Record, end: float) -> float:
    gone = pieces_gone(stop, end)
    piece = unsigned(int(gone))
    price = stop.prices[piece]
    return price + (stop.prices[piece + unsigned(1)] - price) * (gone - piece)


@kernel
def best_label(table: Table, roads: Roads, count: int, start: float, step: float) -> int:
    """Label the routes over the first `count` stops, and return the number of the best, or NONE.

    No visit may take less than a step, with its drive.
    """
    labels, width = table.labels, table.labels.shape[1]
    slices = int((table.stops[0].expiry - start) / step) + 2 if count else 1
    for index in range(slices):
        table.least_kept[index] = 0.0
        for slot in range(width):
            label = labels[index, slot]
            label.earned, label.fallback, label.time, label.stop = 0.0, 0.0, np.inf, NONE
    first = labels[0, 0]
    first.time, first.stop, first.before, first.parent = start, 0, NONE, NONE
    best, most, most_blurred = NONE, 0.0, 0.0
    for index in range(slices):
        while count > 0 and table.stops[count - 1].expiry <= start + index * step:
            count -= 1
        for slot in range(width):
            label = labels[index, slot]
            if label.stop == NONE:
                continue
            if label.earned > most:
                best, most = index * width + slot, label.earned
            if slot == width - 1:
                is_worth_extending = label.earned > most_blurred
                most_blurred = max(most_blurred, label.earned)
            else:
                is_worth_extending = index == 0 or improves(table.stops[label.stop], label)
            if is_worth_extending:
                extend(table, roads, count, index, slot, start, step)
    return best


@kernel
def improves(stop: Record, label: Record) -> bool:
    """Whether the label can do anything that the earlier ones at its stop cannot. It is noted."""
    rival = stop.fallback if label.before != stop.before else stop.earned
    is_better = label.earned > rival or label.fallback > stop.fallback
    if label.earned > stop.earned:
        if label.before != stop.before:
            stop.fallback = stop.earned
        stop.earned, stop.before = label.earned, label.before
        stop.fallback = max(stop.fallback, label.fallback)
    else:
        other = label.earned if label.before != stop.before else label.fallback
        stop.fallback = max(stop.fallback, other)
    return is_better


@inlined_kernel
def extend(
    table: Table, roads: Roads, count: int, index: int, slot: int, start: float, step: float
) -> None:
    """Go on from a label to every stop that it may visit next."""
    width, label = table.labels.shape[1], table.labels[index, slot]
    is_blurred, number = slot == width - 1, index * width + slot
    here = NONE if is_blurred or index == 0 else signed(label.stop)
    before = NONE if is_blurred else signed(label.before)
    place = roads.start if index == 0 else table.stops[label.stop].incident
    place = len(roads.travel) - 1 if is_blurred else place
    per_step = 1 / step
    for target in range(count):
        stop = table.stops[target]
        drive = least_drive(roads, place, stop.incident)
        end = max(label.time + drive + stop.minutes, stop.soonest_end)
        if end >= stop.expiry or target == here:
            continue
        earned, parent = label.earned, number
        if target == before:
            if label.fallback == 0:
                continue
            earned, parent = label.fallback, -2 - number
        earned += price_at(stop, end)
        if earned > stop.fallback:
            later = max(int((end - start) * per_step), index + 1)
            offer(table, later, target, here, earned, end, parent)


@inlined_kernel
def offer(
    table: Table, index: int, stop: int, before: int, earned: float, end: float, parent: int
) -> None:
    labels = table.labels[unsigned(index)]
    blurred = labels[len(labels) - 1]
    if earned <= table.least_kept[unsigned(index)]:
        blur(blurred, stop, earned, end, parent)
        return
    chosen = 0
    for slot in range(len(labels) - 1):
        if labels[slot].stop == stop:
            chosen = slot
            break
        if labels[slot].earned < labels[chosen].earned:
            chosen = slot
    label = labels[chosen]
    if label.stop != stop:
        if label.stop != NONE:
            blur(blurred, label.stop, label.earned, label.time, label.parent)
        label.stop, label.before, label.parent = stop, before, parent
        label.earned, label.fallback, label.time = earned, 0.0, end
    elif earned > label.earned:
        if before != label.before:
            label.fallback, label.fallback_parent = label.earned, label.parent
        label.earned, label.before, label.parent = earned, before, parent
    elif earned > label.fallback and before != label.before:
        label.fallback, label.fallback_parent = earned, parent
    label.time = min(label.time, end)
    least = np.inf
    for slot in range(len(labels) - 1):
        least = min(least, labels[slot].earned)
    table.least_kept[unsigned(index)] = least


@kernel
def blur(blurred: Record, stop: int, earned: float, end: float, parent: int) -> None:
    blurred.time = min(blurred.time, end)
    if earned > blurred.earned:
        blurred.stop, blurred.earned, blurred.parent = stop, earned, parent
