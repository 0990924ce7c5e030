"""The arrays that the compiled simulator works on."""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.compiled import Array, Record, inlined_kernel, kernel

# What the agent or the rules decide.
ZONE, UNIT, PAIR = range(3)

# The kinds of rule. A PYTHON rule's pick is filled in from outside the compiled code.
NEAREST, FIRST_COME, CENTRALITY = range(3)  # of zones
CLOSEST, PREPAREDNESS, COMPOSITE = range(3, 6)  # of units
MATCHING, RANDOM_CHOICE, PYTHON = range(6, 9)

# The welfare functions.
MISERY, SEN, DAGUM, AVERAGE = range(4)

# Scores this close, relative to their size, are tied: on a symmetric grid rounding must not decide.
TIE = 1e-9

# Weighted degree is kept in whole multiples of this, so that calls come and go with no drift.
DEGREE_UNIT = 2.0**-40

NO_PICK = -1

# A World as a plain tuple, which enters compiled code in half the time.
Arrays = tuple[Any, ...]


# Indices are unsigned, which spares compiled code the test for Python's negative ones.
def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


SETUP = _record(
    chooses="i8",  # ZONE, UNIT or PAIR
    change_chance="f8",  # of a random change of phase, at each call
    service_mean="f8",
    hospital_prob="f8",
    draws_calls="?",
    draws_start="?",
    tracks_degree="?",
    only_composite="?",  # no rule is plain preparedness
    needs_gini="?",
    zones_with_demand="i8",
)
STATUS = _record(
    now="f8",
    received="u4",  # calls so far
    assigned="i8",
    waiting="i8",
    occupied="u4",  # zones with a waiting call
    idle="u4",
    in_service="u4",
    phase="u1",
    holding="?",  # in PAIR decisions: until the next event
    may_hold="?",
    freed_unit="u4",  # the unit that needs a zone, in a ZONE decision
    call_zone="u4",  # the zone that needs a unit, in a UNIT decision
    choices="i8",  # real choices so far, which numbers the rules' random draws
    rule_key="i8",
    cost="f8",  # response minutes not yet reported in a reward
    reported_at="f8",
    reported_assigned="i8",
)
UNIT_RECORD = _record(
    free_at="f8",  # infinite while idle
    zone="u4",  # where it is idle, or will be
    scene="u4",
    arrives_at="f8",
    leaves_at="f8",
    busy_minutes="f8",
    start="u4",
)
QUEUE = _record(waiting="i4", oldest="u4", newest="u4", slot="u4")  # slot: its place in `occupied`
CALL = _record(
    time="f8", service="f8", response="f8", next="u4", zone="u2", transport="?", phase="u1"
)
# By phase and zone. keep, alias: the demand as an alias table. The others are alike for all zones.
PHASE = _record(keep="f8", alias="u4", units="u4", mean_gap="f8")
# fingerprint: a random number, for keys of the memo.
SITE = _record(hospital="u4", to_hospital="f8", fingerprint="i8")
# closeness: 1 / (1 + t). log_delay: log(1 + t). The ranks order the routes that share its start,
# and those that share its end, by time; tied times have one rank.
ROUTE = _record(minutes="f8", closeness="f8", log_delay="f8", rank_out="u4", rank_in="u4")
MEMO = np.dtype([("key", "i8"), ("welfare", "f8", (4,))])
# precedence: the route's rank, with the unit's index in the low 16 bits.
CANDIDATE = np.dtype(
    [("precedence", "i8"), ("drive", "f8"), ("closeness", "f8"), ("score", "f8"), MEMO.descr[1]]
)
RULE = _record(kind="i8", option="i8", weight="f8", threshold="f8", halving="?")


class World(NamedTuple):
    """A batch of episodes. `episode` gives one of them: the first seven fields lose an axis."""

    status: Record
    units: Array
    queues: Array  # by zone
    degree: Array  # by zone: the sum of 1 / (1 + t) over all waiting calls, in DEGREE_UNIT
    calls: Array
    occupied: Array  # the zones with a waiting call, in any order
    picks: Array  # by rule: the zone, unit or pair that it would choose now
    setup: Record
    rules: Array
    weights: Array  # the rules', side by side
    discounts: Array  # [from zone, to zone]: (1 + t)^(-1 / w) of a lone centrality rule, or empty
    phases: Array
    sites: Array
    routes: Array  # [from zone, to zone]
    drives: Array  # the same minutes in single precision, and a last row with the demand
    pull: Array  # [call's zone, zone]: what one call adds to `degree`
    readiness: Array  # [unit's zone, zone with demand]: what one idle unit adds to preparedness
    memo: Array  # the welfare of sets of idle units met before
    candidates: Array
    matching: Array  # working space, like the two beside it
    scratch: Array


@inlined_kernel
def episode(arrays: Arrays, index: int, calls: int) -> World:
    """One episode of the batch, ending after so many calls at most."""
    batch = World(*arrays)
    return World(
        batch.status[index],
        batch.units[index],
        batch.queues[index],
        batch.degree[index],
        batch.calls[index][:calls],
        batch.occupied[index],
        batch.picks[index],
        batch.setup[0],
        batch.rules,
        batch.weights,
        batch.discounts,
        batch.phases,
        batch.sites,
        batch.routes,
        batch.drives,
        batch.pull,
        batch.readiness,
        batch.memo,
        batch.candidates,
        batch.matching,
        batch.scratch,
    )


@kernel
def is_idle(unit: Record) -> bool:
    return unit.free_at == np.inf
