"""Building the simulator's arrays from a scenario."""

from weakref import WeakKeyDictionary

import numpy as np

from dispatch_gym.ambulance import state
from dispatch_gym.ambulance.matching import WORK_ROWS
from dispatch_gym.ambulance.scenario import Phase, Scenario
from dispatch_gym.compiled import Array
from dispatch_gym.lanes import padded
from dispatch_gym.randomness import alias_table

MEMO_SIZE = 2**17
LIGHT = 0.05  # below this weight, discounts could underflow
_READ_DEGREE = state.CENTRALITY, state.MATCHING, state.PYTHON
SCRATCH_SHAPE = 8, 256  # the least

# Never written to, and large on a large map, so simulators of one scenario share them.
_map_tables: WeakKeyDictionary[Scenario, dict[str, Array]] = WeakKeyDictionary()


def allocate(scenario: Scenario, chooses: int, rules: Array, episodes: int) -> state.World:
    """Room for some episodes, none of them begun."""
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
        status=np.zeros(episodes, state.STATUS),
        units=units,
        queues=np.zeros((episodes, zones), state.QUEUE),
        degree=padded(np.zeros((episodes, zones)), np.int64),
        calls=calls,
        occupied=np.zeros((episodes, zones + 1), np.uint16),
        picks=np.zeros((episodes, len(rules)), np.int32),
        setup=_setup(scenario, chooses, rules),
        rules=rules,
        weights=padded(rules["weight"], float),
        discounts=_discounts(scenario, rules),
        memo=np.zeros(MEMO_SIZE if needs_welfare else 0, state.MEMO),
        candidates=np.zeros(scenario.units + 1, state.CANDIDATE),
        matching=np.zeros((WORK_ROWS + 1 + matched, matched * zones + 1)),
        scratch=padded(np.zeros((scratch_rows, max(zones, scenario.units, scratch_width))), float),
        **_map_tables[scenario],
    )


def _setup(scenario: Scenario, chooses: int, rules: Array) -> Array:
    setup = np.zeros(1, state.SETUP)
    setup["chooses"] = chooses
    if scenario.changes and scenario.changes.every:
        setup["change_chance"] = 1 / scenario.changes.every
    setup["service_mean"] = scenario.service_mean
    setup["hospital_prob"] = scenario.hospital_prob
    setup["draws_calls"] = scenario.trace is None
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
    sites["to_hospital"] = travel[np.arange(scenario.zones), sites["hospital"]]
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
    return {
        "phases": _phases(scenario),
        "sites": sites,
        "routes": routes,
        "drives": padded(np.vstack([travel, demand]), np.float32),
        "pull": padded(np.rint(closeness.T / state.DEGREE_UNIT), np.int64),
        "readiness": padded(closeness[:, demand > 0] / rates, float),
    }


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
