"""The arrays that the compiled simulator works on."""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel

# What the agent or the rules decide. OFFER is PAIR, asked of the agent one waiting zone at a time.
ZONE, UNIT, PAIR, OFFER, STATION = range(5)

# The kinds of rule. A PYTHON rule's pick is filled in from outside the compiled code.
NEAREST, FIRST_COME, CENTRALITY = range(3)  # of zones
CLOSEST, PREPAREDNESS, COMPOSITE = range(3, 6)  # of units
MATCHING, RANDOM_CHOICE, PYTHON = range(6, 9)
HOME, MEXCLP, DMEXCLP, COMPLIANCE, AGENT = range(9, 14)  # of stations

# The welfare functions.
MISERY, SEN, DAGUM, AVERAGE = range(4)

# Scores this close, relative to their size, are tied: on a symmetric grid rounding must not decide.
TIE = 1e-9

# Weighted degree is kept in whole multiples of this, so that calls come and go with no drift.
DEGREE_UNIT = 2.0**-40

NO_PICK = -1
MAX_PRIORITIES = 8

# A World as a plain tuple, which enters compiled code in half the time.
Arrays = tuple[Any, ...]


# Indices are unsigned, which spares compiled code the test for Python's negative ones.
def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


SETUP = _record(
    chooses="i8",  # ZONE, UNIT or PAIR
    asks="i8",  # the same, or OFFER or STATION
    plain="?",  # one priority, no stations and no holding, which have a faster loop
    counts_late="?",  # the objective is late calls, not minutes
    change_chance="f8",  # of a random change of phase, at each call
    service_mean="f8",
    hospital_prob="f8",
    draws_calls="?",
    draws_start="?",
    tracks_degree="?",
    only_composite="?",  # no rule is plain preparedness
    needs_gini="?",
    zones_with_demand="i8",
    posting="i8",  # the kind of rule that chooses stations
    busy_fraction="f8",  # as that rule takes it
    turnout_mean="f8",
    handover_mean="f8",
    return_pace="f8",  # of a drive back, against `routes`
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
    offered="u4",  # the same in an OFFER
    choices="i8",  # real choices so far, which numbers the rules' random draws
    postings="i8",  # the same for stations
    rule_key="i8",
    cost="f8",  # response minutes not yet reported in a reward
    driven="f8",  # minutes to calls on a grid, over all episodes
    reported_at="f8",
    reported_assigned="i8",
    length="i8",  # calls in this episode
    priority="u1",  # of the calls in `queues`: the most urgent that wait. 0 is the most urgent.
    deferred="i8",  # less urgent calls, in `backlog`
    shift_at="f8",  # the next change in the number on duty
    late="f8",  # late calls not yet reported in a reward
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
# next: the call behind it in its queue, and once it has left that, its unit.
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
# threshold: by priority.
RULE = _record(kind="i8", option="i8", weight="f8", threshold=f"{MAX_PRIORITIES}f8", halving="?")
# What a call has besides, where there are priorities or stations.
DETAIL = _record(
    handling="f8",  # minutes before it could be given a unit, which end at the call's `time`
    turnout="f8",
    pace="f8",  # of the drive there, against `routes`
    usual_pace="f8",  # what the dispatcher expects
    handover="f8",
    target="f8",
    sent_at="f8",
    origin="u2",  # the zone that its unit was sent from
    priority="u1",
)
# What a unit has besides, where there are stations.
CREW = _record(
    station="i8",  # where it waits or is heading; NO_PICK if it has none
    back_at="f8",
    km_a_minute="f8",  # on the way back
    due_at="f8",  # on scene, as the dispatcher expects
    hospital_at="f8",
)
# By station and zone: the next zone on the way there, and the distance left.
WAY = _record(next="u4", km="f4")


class World(NamedTuple):
    """A batch of episodes. `episode` gives one of them: the fields above `setup` lose an axis."""

    status: Record
    units: Array
    queues: Array  # by zone
    degree: Array  # by zone: the sum of 1 / (1 + t) over all waiting calls, in DEGREE_UNIT
    calls: Array
    occupied: Array  # the zones with a waiting call, in any order
    picks: Array  # by rule: the zone, unit or pair that it would choose now
    details: Array  # by call; this and the next two are empty where they are not needed
    backlog: Array  # [priority, zone]: queues
    crews: Array  # by unit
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
    on_duty: Array  # by hour of the day; empty with no shifts
    stations: Array  # their zones
    ways: Array  # [station, zone]
    posts: Array  # the station rule's list of stations, one for each unit
    cover: Array  # [station, zone]: 1 if within the station rule's radius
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
        batch.calls[index][: min(calls, batch.status[index].length)],
        batch.occupied[index],
        batch.picks[index],
        batch.details[index],
        batch.backlog[index],
        batch.crews[index],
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
        batch.on_duty,
        batch.stations,
        batch.ways,
        batch.posts,
        batch.cover,
        batch.memo,
        batch.candidates,
        batch.matching,
        batch.scratch,
    )


@kernel
def is_idle(unit: Record) -> bool:
    return unit.free_at == np.inf
