"""Which dispatches a learner weighs: as a rule, those with the shortest drives."""

import numpy as np

from dispatch_gym.ambulance.features.dispatch import dot
from dispatch_gym.ambulance.features.snapshot import Snapshot
from dispatch_gym.ambulance.state import record
from dispatch_gym.ambulance.types import NO_PICK
from dispatch_gym.core.features import MAX_CANDIDATES
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import kernel
from dispatch_gym.jit.hints import signed

CANDIDATE = record(action="i4", unit="i4", zone="i4", drive="f4", order="f4", key="i8")
# A candidate's order: that of `assignment`'s action and of holding, or else its drive.
FIRST, SECOND, BY_DRIVE = -2e9, -1e9, 0.0
UNUSED_KEY, INDEX_MASK = 2**63 - 1, 2**32 - 1  # of `sort_key`


@kernel
def list_zones(snapshot: Snapshot, unit: int, rule_picks: Array, candidates: Array) -> int:
    """List the waiting zones for a unit, or the rules that pick one. Returns how many."""
    summary, count = snapshot.summary[0], 0
    if summary.occupied == 0 or unit == NO_PICK or not snapshot.units[unit].idle:
        return 0
    for index in range(len(rule_picks) or summary.occupied):
        zone = zone_at(snapshot, rule_picks, index)
        action = index if len(rule_picks) > 0 else zone
        count = consider(snapshot, candidates, count, action, unit, zone, BY_DRIVE)
    return count


@kernel
def list_central_zones(snapshot: Snapshot, unit: int, rule_picks: Array, candidates: Array) -> int:
    """The same, but in the order in which `centrality:weight=0.6` would serve them."""
    summary, count = snapshot.summary[0], 0
    if summary.occupied == 0 or unit == NO_PICK or not snapshot.units[unit].idle:
        return 0
    drives = snapshot.travel[snapshot.units[unit].place]
    for rank in range(MAX_CANDIDATES):
        candidates[rank].key = UNUSED_KEY
    for index in range(len(rule_picks) or summary.occupied):
        zone = zone_at(snapshot, rule_picks, index)
        if not is_repeat(rule_picks, index):
            degree = max(dot(snapshot.closeness[zone], snapshot.waiting) - 1, 1e-3)
            order = (1 + drives[zone]) ** 5 / degree**3  # as the rule ranks, with no slow power
            keep_least(candidates, sort_key(order, index))
            count += 1
    for rank in range(min(count, MAX_CANDIDATES)):
        candidate, index = candidates[rank], candidates[rank].key & INDEX_MASK
        candidate.zone = zone = zone_at(snapshot, rule_picks, index)
        candidate.action = index if len(rule_picks) > 0 else zone
        candidate.unit, candidate.drive = unit, snapshot.units[unit].free_in + drives[zone]
    return min(count, MAX_CANDIDATES)


@kernel
def zone_at(snapshot: Snapshot, rule_picks: Array, index: int) -> int:
    """The zone that the rule of this index picks, or else the waiting zone of this index."""
    if len(rule_picks) > 0:
        return min(max(int(rule_picks[index]), 0), snapshot.summary[0].zones - 1)
    return signed(snapshot.occupied[index])


@kernel
def is_repeat(rule_picks: Array, index: int) -> bool:
    """Whether an earlier rule picks the same as this one."""
    for earlier in range(min(index, len(rule_picks)) - 1, -1, -1):
        if rule_picks[earlier] == rule_picks[index]:
            return True
    return False


@kernel
def sort_key(order: float, index: int) -> int:
    """One whole number that sorts by a positive order, and then by the index in its low bits."""
    return np.float64(order).view(np.int64) & ~INDEX_MASK | index  # type: ignore[return-value]


@kernel
def keep_least(candidates: Array, key: int) -> None:
    """Insert a key among the sorted ones, and drop the greatest. No branch can be mispredicted."""
    for rank in range(MAX_CANDIDATES):
        kept = candidates[rank].key
        candidates[rank].key, key = min(kept, key), max(kept, key)


@kernel
def list_units(snapshot: Snapshot, rule_picks: Array, candidates: Array) -> int:
    """List the idle units for a call, or the rules that pick one. Returns how many."""
    units, zone, count = len(snapshot.units), signed(snapshot.occupied[0]), 0
    if snapshot.summary[0].occupied == 0:
        return 0
    for action in range(len(rule_picks) or units):
        unit = min(max(int(rule_picks[action]), 0), units - 1) if len(rule_picks) > 0 else action
        if snapshot.units[unit].idle:
            count = consider(snapshot, candidates, count, action, unit, zone, BY_DRIVE)
    return count


@kernel
def list_pairs(snapshot: Snapshot, matched: int, candidates: Array) -> int:
    """List `matched`, which is what `assignment` does, then holding, then the other pairs.

    Holding stands for the busy unit and the waiting call that are the soonest to meet.
    """
    summary, count = snapshot.summary[0], 0
    hold = len(snapshot.units) * summary.zones
    if summary.occupied > 0 and matched != hold:
        unit, zone = divmod(matched, summary.zones)
        count = consider(snapshot, candidates, count, matched, unit, zone, FIRST)
    soonest, held_unit, held_zone = np.inf, NO_PICK, 0
    for index in range(len(snapshot.units)):
        prospect = snapshot.units[index]
        for rank in range(summary.occupied):
            zone = signed(snapshot.occupied[rank])
            arrival = prospect.free_in + snapshot.travel[prospect.place, zone]
            if prospect.idle:
                action = index * summary.zones + zone
                count = consider(snapshot, candidates, count, action, index, zone, BY_DRIVE)
            elif arrival < soonest and prospect.in_service:
                soonest, held_unit, held_zone = arrival, index, zone
    if held_unit != NO_PICK:
        order = FIRST if matched == hold else SECOND
        count = consider(snapshot, candidates, count, hold, held_unit, held_zone, order)
    return count


@kernel
def list_central_pairs(
    snapshot: Snapshot, matched: int, max_delay: float, candidates: Array
) -> int:
    """The same, but with the other pairs in the order of `centrality:weight=0.6`.

    Holding keeps every call waiting, so here it stands for the call that it would delay most.
    Unless `assignment` holds, it is left out if that is by more than `max_delay` minutes, or if the
    calls outnumber the busy units. So no agent can let a queue run away beside idle units.
    """
    summary, count = snapshot.summary[0], 0
    hold = len(snapshot.units) * summary.zones
    if summary.occupied > 0 and matched != hold:
        unit, zone = divmod(matched, summary.zones)
        count = consider(snapshot, candidates, count, matched, unit, zone, FIRST)
    spare = 0.0  # busy units, less waiting calls
    for index in range(len(snapshot.units)):
        spare += snapshot.units[index].in_service - snapshot.units[index].idle
    longest, held_unit, held_zone = -np.inf, NO_PICK, 0
    for rank in range(summary.occupied):
        zone = signed(snapshot.occupied[rank])
        spare -= snapshot.waiting[zone]
        degree = dot(snapshot.closeness[zone], snapshot.waiting)
        for index in range(len(snapshot.units)):
            prospect = snapshot.units[index]
            if prospect.idle:
                arrival = prospect.free_in + snapshot.travel[prospect.place, zone]
                action, order = index * summary.zones + zone, (1 + arrival) ** 5 / degree**3
                count = consider(snapshot, candidates, count, action, index, zone, order)
        delay, busy_unit = delay_of_holding(snapshot, zone)
        if delay > longest:
            longest, held_unit, held_zone = delay, busy_unit, zone
    if held_unit != NO_PICK and (matched == hold or (spare >= 0 and longest <= max_delay)):
        order = FIRST if matched == hold else SECOND
        count = consider(snapshot, candidates, count, hold, held_unit, held_zone, order)
    return count


@kernel
def delay_of_holding(snapshot: Snapshot, zone: int) -> tuple[float, int]:
    """How much later than an idle unit the soonest busy one could be there, and which that is."""
    by_idle, by_busy, busy_unit = np.inf, np.inf, NO_PICK
    for index in range(len(snapshot.units)):
        prospect = snapshot.units[index]
        arrival = prospect.free_in + snapshot.travel[prospect.place, zone]
        if prospect.idle:
            by_idle = min(by_idle, arrival)
        elif arrival < by_busy and prospect.in_service:
            by_busy, busy_unit = arrival, index
    return by_busy - by_idle, busy_unit


@kernel
def consider(
    snapshot: Snapshot,
    candidates: Array,
    count: int,
    action: int,
    unit: int,
    zone: int,
    order: float,
) -> int:
    """Insert a dispatch by `order`, or else by drive, unless one with its effect is listed."""
    prospect = snapshot.units[unit]
    for rank in range(count):
        listed = snapshot.units[candidates[rank].unit]
        if (
            candidates[rank].zone == zone
            and listed.place == prospect.place
            and listed.idle == prospect.idle
        ):
            return count
    drive, rank = prospect.free_in + snapshot.travel[prospect.place, zone], count
    order = drive if order == BY_DRIVE else order
    while rank > 0 and candidates[rank - 1].order > order:
        candidates[rank] = candidates[rank - 1]
        rank -= 1
    candidate = candidates[rank]
    candidate.action, candidate.unit, candidate.zone = action, unit, zone
    candidate.drive, candidate.order = drive, order
    return min(count + 1, MAX_CANDIDATES)
