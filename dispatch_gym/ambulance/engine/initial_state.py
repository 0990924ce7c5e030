"""Building the simulator's arrays from a scenario."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from dispatch_gym.ambulance import state
from dispatch_gym.ambulance.catalogue import Rule, rule_table
from dispatch_gym.ambulance.rules import coverage
from dispatch_gym.ambulance.rules.matching import WORK_ROWS
from dispatch_gym.ambulance.scenario import Operations, Phase, Scenario
from dispatch_gym.core.types import Array
from dispatch_gym.jit.rng import alias_table
from dispatch_gym.jit.simd import padded

MEMO_SIZE = 2**17
DETOUR_WEIGHT = 3
LIGHT = 0.05  # below this weight, discounts could underflow
_READ_DEGREE = state.CENTRALITY, state.MATCHING, state.PYTHON
SCRATCH_SHAPE = 8, 256  # the least

# Never written to, and large on a large map, so simulators of one scenario share them.
_map_tables: WeakKeyDictionary[Scenario, dict[str, Array]] = WeakKeyDictionary()


def allocate(scenario: Scenario, asks: int, given: Sequence[Rule], episodes: int) -> state.World:
    """Room for some episodes, none of them begun."""
    operations, priorities = scenario.operations, scenario.priorities
    chooses, posting = min(asks, state.PAIR), Rule(state.AGENT)
    if operations and asks == state.STATION:
        given, posting = [operations.other_rule], given[0] if given else posting
    elif operations:
        posting = operations.other_rule
    rules = rule_table(given)
    status = np.zeros(episodes, state.STATUS)
    status["length"] = scenario.calls
    if scenario not in _map_tables:
        _map_tables[scenario] = _tabulate(scenario)
    zones, (scratch_rows, scratch_width) = scenario.zones, SCRATCH_SHAPE
    units = np.zeros((episodes, scenario.units), state.UNIT_RECORD)
    if scenario.start is not None:
        units["start"] = scenario.start
    calls = np.zeros((episodes, scenario.calls), state.CALL)
    if scenario.trace is not None:
        for column in scenario.trace.dtype.names or ():
            calls[column] = scenario.trace[column]
    for phase, start in enumerate(scenario.changes.starts[1:] if scenario.changes else (), 1):
        calls["phase"][:, start:] = phase
    matched = scenario.units if chooses == state.PAIR else 0
    needs_welfare = np.isin(rules["kind"], (state.PREPAREDNESS, state.COMPOSITE)).any()
    return state.World(
        status=status,
        units=units,
        queues=np.zeros((episodes, zones), state.QUEUE),
        degree=padded(np.zeros((episodes, zones)), np.int64),
        calls=calls,
        occupied=np.zeros((episodes, zones + 1), np.uint16),
        picks=np.zeros((episodes, len(rules)), np.int32),
        details=np.zeros((episodes, scenario.calls if priorities else 0), state.DETAIL),
        backlog=np.zeros(
            (episodes, len(priorities.names) if priorities else 0, zones), state.QUEUE
        ),
        crews=np.zeros((episodes, scenario.units if operations else 0), state.CREW),
        setup=_setup(scenario, asks, rules, posting),
        posts=coverage.posts(scenario, posting),
        cover=padded(coverage.cover(scenario, posting), np.float32),
        rules=rules,
        weights=padded(rules["weight"], float),
        discounts=_discounts(scenario, rules),
        memo=np.zeros(MEMO_SIZE if needs_welfare else 0, state.MEMO),
        candidates=np.zeros(scenario.units + 1, state.CANDIDATE),
        matching=np.zeros((WORK_ROWS + 1 + matched, matched * zones + 1)),
        scratch=padded(np.zeros((scratch_rows, max(zones, scenario.units, scratch_width))), float),
        **_map_tables[scenario],
    )


def _setup(scenario: Scenario, asks: int, rules: Array, posting: Rule) -> Array:
    setup, chooses = np.zeros(1, state.SETUP), min(asks, state.PAIR)
    setup["chooses"], setup["asks"] = chooses, asks
    setup["plain"] = chooses != state.PAIR and scenario.priorities is None
    setup["counts_late"] = asks == state.STATION
    if scenario.operations:
        setup["posting"] = posting.kind
        setup["busy_fraction"] = coverage.busy_fraction(scenario, posting)
        for name in ("turnout_mean", "handover_mean", "return_pace"):
            setup[name] = getattr(scenario.operations, name)
    if scenario.changes and scenario.changes.every:
        setup["change_chance"] = 1 / scenario.changes.every
    setup["service_mean"] = scenario.service_mean
    setup["hospital_prob"] = scenario.hospital_prob
    setup["draws_calls"] = scenario.trace is None and scenario.operations is None
    setup["draws_start"] = scenario.start is None
    setup["tracks_degree"] = chooses != state.UNIT and (
        len(rules) > 1 or np.isin(rules["kind"], _READ_DEGREE).any()
    )
    setup["only_composite"] = state.PREPAREDNESS not in rules["kind"]
    functions = rules["option"][rules["kind"] == state.COMPOSITE]
    setup["needs_gini"] = np.isin(functions, (state.SEN, state.DAGUM)).any()
    setup["zones_with_demand"] = np.count_nonzero(scenario.demand)
    return setup


def _tabulate(scenario: Scenario) -> dict[str, Array]:
    travel, demand = scenario.travel, scenario.demand
    sites = np.zeros(scenario.zones, state.SITE)
    sites["hospital"] = scenario.nearest_hospital
    sites["to_hospital"] = scenario.to_hospital
    sites["fingerprint"] = np.random.PCG64(0).random_raw(scenario.zones) >> 1

    routes = np.zeros(travel.shape, state.ROUTE)
    closeness = 1 / (1 + travel)
    routes["minutes"], routes["closeness"], routes["log_delay"] = (
        travel,
        closeness,
        np.log1p(travel),
    )
    routes["rank_out"], routes["rank_in"] = _ranks(travel), _ranks(travel.T).T

    rates = demand[demand > 0] * scenario.call_rate
    operations, none = scenario.operations, np.zeros(0, np.int64)
    return {
        "on_duty": operations.on_duty.astype(np.int64) if operations else none,
        "stations": operations.stations.astype(np.int64) if operations else none,
        "ways": _ways(operations) if operations else np.zeros((0, 0), state.WAY),
        "phases": _phases(scenario),
        "sites": sites,
        "routes": routes,
        "drives": padded(np.vstack([travel, demand]), np.float32),
        "pull": padded(np.rint(closeness.T / state.DEGREE_UNIT), np.int64),
        "readiness": padded(closeness[:, demand > 0] / rates, float),
    }


def _ways(operations: Operations) -> Array:
    """The next zone is a near one that is closer to the station and hardly out of the way."""
    km = operations.km.astype(np.float32)
    ways = np.zeros((len(operations.stations), len(km)), state.WAY)
    for own, station in zip(ways, operations.stations, strict=True):
        left = km[:, station]
        detour = km + left - left[:, None]
        score = np.where(left < left[:, None], km + DETOUR_WEIGHT * detour, np.inf)
        own["next"], own["km"] = np.where(left > 0, score.argmin(axis=1), station), left
    return ways


def _phases(scenario: Scenario) -> Array:
    own = Phase(scenario.demand, scenario.call_rate, scenario.units)
    phases = scenario.changes.phases if scenario.changes else (own,)
    table = np.zeros((len(phases), scenario.zones), state.PHASE)
    for row, phase in zip(table, phases, strict=True):
        row["keep"], row["alias"] = alias_table(phase.demand)
        row["units"], row["mean_gap"] = phase.units, 1 / phase.call_rate
    return table


def _ranks(travel: Array) -> Array:
    order = travel.argsort(axis=1, kind="stable")
    times = np.take_along_axis(travel, order, axis=1)
    ranks = np.zeros(travel.shape, np.uint32)
    longer = times[:, 1:] > times[:, :-1] * (1 + state.TIE)
    np.put_along_axis(ranks, order[:, 1:], longer.cumsum(axis=1), axis=1)
    return ranks


def _discounts(scenario: Scenario, rules: Array) -> Array:
    if len(rules) == 1 and rules["kind"][0] == state.CENTRALITY and rules["weight"][0] >= LIGHT:
        return np.ascontiguousarray((1.0 + scenario.travel) ** (-1 / rules["weight"][0]))
    return np.zeros((0, 0))
