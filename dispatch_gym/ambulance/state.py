"""The arrays that the compiled simulator works on."""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.compiled import Array, Record, inlined_kernel, kernel
from dispatch_gym.lanes import padded
from dispatch_gym.randomness import alias_table

# What the agent or the rules decide.
ZONE, UNIT = 0, 1

# The kinds of rule. A PYTHON rule's pick is filled in from outside the compiled code.
NEAREST, FIRST_COME, CENTRALITY, CLOSEST, PREPAREDNESS, COMPOSITE, RANDOM_CHOICE, PYTHON = range(8)

# The welfare functions.
MISERY, SEN, DAGUM, AVERAGE = range(4)

# Scores this close, relative to their size, are tied: on a symmetric grid rounding must not decide.
TIE = 1e-9

# Weighted degree is kept in whole multiples of this, so that calls come and go with no drift.
DEGREE_UNIT = 2.0**-40

NO_PICK = -1

# A World as a plain tuple, which enters compiled code in half the time.
Arrays = tuple[Any, ...]


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


SETUP = _record(
    chooses="i8",  # ZONE or UNIT
    call_rate="f8",
    service_mean="f8",
    hospital_prob="f8",
    draws_calls="?",
    draws_start="?",
    tracks_degree="?",
    needs_gini="?",
    zones_with_demand="i8",
)
STATUS = _record(
    now="f8",
    received="i8",  # calls so far
    assigned="i8",
    waiting="i8",
    occupied="i8",  # zones with a waiting call
    idle="i8",
    freed_unit="i8",  # the unit that needs a zone, in a ZONE decision
    call_zone="i8",  # the zone that needs a unit, in a UNIT decision
    choices="i8",  # real choices so far, which numbers the rules' random draws
    rule_key="i8",
    cost="f8",  # response minutes not yet reported in a reward
    reported_at="f8",
    reported_assigned="i8",
)
UNIT_RECORD = _record(
    free_at="f8",  # infinite while idle
    zone="i8",  # where it is idle, or will be
    scene="i8",
    arrives_at="f8",
    leaves_at="f8",
    busy_minutes="f8",
    start="i8",
)
QUEUE = _record(waiting="i4", oldest="i4", newest="i4", slot="i4")  # slot: its place in `occupied`
CALL = _record(time="f8", service="f8", response="f8", next="i4", zone="i2", transport="?")
# keep, alias: the demand as an alias table. fingerprint: a random number, for keys of the memo.
SITE = _record(demand="f8", keep="f8", alias="i8", hospital="i8", to_hospital="f8", fingerprint="i8")
# closeness: 1 / (1 + t). log_delay: log(1 + t). rank: the same for tied times, less for shorter.
ROUTE = _record(minutes="f8", closeness="f8", log_delay="f8", rank="i8")
MEMO = np.dtype([("key", "i8"), ("welfare", "f8", (4,))])
# precedence: the route's rank, with the unit's index in the low 16 bits.
CANDIDATE = np.dtype(
    [("precedence", "i8"), ("drive", "f8"), ("closeness", "f8"), ("score", "f8"), MEMO.descr[1]]
)
MEMO_SIZE = 2**16
SCRATCH_ROWS = 8
RULE = _record(kind="i8", option="i8", weight="f8", threshold="f8", halving="?")


class World(NamedTuple):
    """A batch of episodes. `episode` gives one of them: the first seven fields lose an axis."""

    status: Record
    units: Array
    queues: Array  # by zone
    degree: Array  # by zone: the sum of 1 / (1 + t) over all waiting calls, in DEGREE_UNIT
    calls: Array
    occupied: Array  # the zones with a waiting call, in any order
    picks: Array  # by rule: the zone or unit that it would choose now
    setup: Record
    rules: Array
    sites: Array
    routes: Array  # [from zone, to zone]
    pull: Array  # [call's zone, zone]: what one call adds to `degree`
    readiness: Array  # [unit's zone, zone with demand]: what one idle unit adds to preparedness
    memo: Array  # the welfare of sets of idle units met before
    candidates: Array
    scratch: Array


@inlined_kernel
def episode(arrays: Arrays, index: int) -> World:
    batch = World(*arrays)
    return World(
        batch.status[index],
        batch.units[index],
        batch.queues[index],
        batch.degree[index],
        batch.calls[index],
        batch.occupied[index],
        batch.picks[index],
        batch.setup[0],
        batch.rules,
        batch.sites,
        batch.routes,
        batch.pull,
        batch.readiness,
        batch.memo,
        batch.candidates,
        batch.scratch,
    )


@kernel
def is_idle(unit: Record) -> bool:
    return unit.free_at == np.inf


def allocate(scenario: Scenario, chooses: int, rules: Array, episodes: int) -> World:
    """Room for some episodes, none of them begun."""
    zones, travel = scenario.zones, np.ascontiguousarray(scenario.travel, dtype=float)
    closeness = 1 / (1 + travel)
    has_demand = scenario.demand > 0
    rates = scenario.demand[has_demand] * scenario.call_rate

    setup = np.zeros(1, SETUP)
    setup["chooses"] = chooses
    setup["call_rate"] = scenario.call_rate
    setup["service_mean"] = scenario.service_mean
    setup["hospital_prob"] = scenario.hospital_prob
    setup["draws_calls"] = scenario.trace is None
    setup["draws_start"] = scenario.start is None
    setup["tracks_degree"] = chooses == ZONE and (
        len(rules) > 1 or np.isin(rules["kind"], (CENTRALITY, PYTHON)).any()
    )
    setup["needs_gini"] = np.isin(rules["option"][rules["kind"] == COMPOSITE], (SEN, DAGUM)).any()
    setup["zones_with_demand"] = has_demand.sum()

    sites = np.zeros(zones, SITE)
    sites["demand"] = scenario.demand
    sites["keep"], sites["alias"] = alias_table(scenario.demand)
    sites["hospital"] = scenario.nearest_hospital
    sites["to_hospital"] = travel[np.arange(zones), sites["hospital"]]
    sites["fingerprint"] = np.random.PCG64(0).random_raw(zones) >> 1

    units = np.zeros((episodes, scenario.units), UNIT_RECORD)
    if scenario.start is not None:
        units["start"] = scenario.start
    calls = np.zeros((episodes, scenario.calls), CALL)
    if scenario.trace is not None:
        for column in scenario.trace.dtype.names or ():
            calls[column] = scenario.trace[column]

    return World(
        status=np.zeros(episodes, STATUS),
        units=units,
        queues=np.zeros((episodes, zones), QUEUE),
        degree=padded(np.zeros((episodes, zones)), np.int64),
        calls=calls,
        occupied=np.zeros((episodes, zones + 1), np.uint16),
        picks=np.zeros((episodes, len(rules)), np.int16),
        setup=setup,
        rules=rules,
        sites=sites,
        routes=_routes(travel),
        pull=padded(np.rint(closeness.T / DEGREE_UNIT), np.int64),
        readiness=padded(closeness[:, has_demand] / rates, float),
        memo=np.zeros(MEMO_SIZE if chooses == UNIT and len(rules) else 0, MEMO),
        candidates=np.zeros(scenario.units + 1, CANDIDATE),
        scratch=padded(np.zeros((SCRATCH_ROWS, max(zones, scenario.units, 256))), float),
    )


def _routes(travel: Array) -> Array:
    routes = np.zeros(travel.shape, ROUTE)
    routes["minutes"], routes["closeness"] = travel, 1 / (1 + travel)
    routes["log_delay"] = np.log1p(travel)
    lengths = np.unique(travel)
    longer = np.append(False, lengths[1:] > lengths[:-1] * (1 + TIE))
    routes["rank"] = np.cumsum(longer)[np.searchsorted(lengths, travel)]
    return routes
