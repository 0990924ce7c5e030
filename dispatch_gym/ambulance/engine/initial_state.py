"""The simulator's arrays for a scenario, before any episode has begun."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.scenario import Phase, Scenario, once_per_scenario
from dispatch_gym.ambulance.state import (
    CALL,
    CONFIG,
    COUNTERS,
    DEGREE_UNIT,
    PHASE,
    QUEUE,
    ROUTE,
    SITE,
    UNIT_RECORD,
    State,
)
from dispatch_gym.ambulance.types import CENTRALITY, MATCHING, PYTHON, STATION, TIE, UNIT, Rule
from dispatch_gym.core.types import Array
from dispatch_gym.jit.rng import alias_table
from dispatch_gym.jit.simd import padded


class _MapTables(NamedTuple):
    phases: Array
    sites: Array
    routes: Array
    ranks_out: Array
    ranks_in: Array
    drives: Array
    degree_terms: Array


def initial_state(scenario: Scenario, decision: int, rules: Sequence[Rule], episodes: int) -> State:
    """A batch with room for so many episodes, under these dispatching rules."""
    counters = np.zeros(episodes, COUNTERS)
    counters["length"] = scenario.calls
    units = np.zeros((episodes, scenario.units), UNIT_RECORD)
    if scenario.start is not None:
        units["start"] = scenario.start
    calls = np.zeros((episodes, scenario.calls), CALL)
    if scenario.trace is not None:
        for column in scenario.trace.dtype.names or ():
            calls[column] = scenario.trace[column]
    for phase, start in enumerate(scenario.changes.starts[1:] if scenario.changes else (), 1):
        calls["phase"][:, start:] = phase
    return State(
        episode=0,
        counters=counters,
        units=units,
        calls=calls,
        queues=np.zeros((episodes, scenario.zones), QUEUE),
        occupied=np.zeros((episodes, scenario.zones + 1), np.uint16),
        degree=padded(np.zeros((episodes, scenario.zones)), np.int64),
        picks=np.zeros((episodes, len(rules)), np.int64),
        config=_config(scenario, decision, rules),
        **_map_tables(scenario)._asdict(),
    )


def _config(scenario: Scenario, decision: int, rules: Sequence[Rule]) -> Array:
    config = np.zeros(1, CONFIG)
    config["service_mean"], config["hospital_prob"] = scenario.service_mean, scenario.hospital_prob
    if scenario.operations:
        config["handover_mean"] = scenario.operations.handover_mean
        config["oldest_first"] = scenario.operations.oldest_first
    if scenario.changes and scenario.changes.every:
        config["change_chance"] = 1 / scenario.changes.every
    config["draws_calls"] = scenario.trace is None and scenario.operations is None
    config["draws_start"] = scenario.start is None
    reads_degree = any(rule.kind in (CENTRALITY, MATCHING, PYTHON) for rule in rules)
    config["tracks_degree"] = decision != UNIT and (reads_degree or len(rules) > 1)
    config["counts_late"] = decision == STATION
    return config


@once_per_scenario
def _map_tables(scenario: Scenario) -> _MapTables:
    travel, closeness = scenario.travel, 1 / (1 + scenario.travel)
    sites = np.zeros(scenario.zones, SITE)
    sites["hospital"], sites["to_hospital"] = scenario.nearest_hospital, scenario.to_hospital
    sites["destination"] = np.column_stack([np.arange(scenario.zones), sites["hospital"]])
    sites["onward"][:, 1] = sites["to_hospital"]
    sites["fingerprint"] = np.random.PCG64(0).random_raw(scenario.zones) >> 1
    routes = np.zeros(travel.shape, ROUTE)
    routes["minutes"], routes["closeness"] = travel, closeness
    routes["log_delay"] = np.log1p(travel)
    return _MapTables(
        phases=_phases(scenario),
        sites=sites,
        routes=routes,
        ranks_out=_ranks(travel),
        ranks_in=_ranks(travel.T),
        drives=padded(np.vstack([travel, scenario.demand], dtype=np.float32), np.float32),
        degree_terms=padded(np.rint(closeness.T / DEGREE_UNIT), np.int64),
    )


def _phases(scenario: Scenario) -> Array:
    only_phase = Phase(scenario.demand, scenario.call_rate, scenario.units)
    phases = scenario.changes.phases if scenario.changes else (only_phase,)
    table = np.zeros((len(phases), scenario.zones), PHASE)
    for row, phase in zip(table, phases, strict=True):
        row["keep"], row["alias"] = alias_table(phase.demand)
        row["units"], row["mean_gap"] = phase.units, 1 / phase.call_rate
    return table


def _ranks(travel: Array) -> Array:
    """Whole numbers that put each row's routes in order of time. Tied times share one."""
    whole_minutes = np.minimum(travel, 255).astype(np.uint16, order="C")
    if (whole_minutes == travel).all():  # as on a grid, which then needs no sorting
        return whole_minutes
    order = travel.argsort(axis=1, kind="stable")
    times = np.take_along_axis(travel, order, axis=1)
    ranks = np.zeros(travel.shape, np.uint16)
    longer = times[:, 1:] > times[:, :-1] * (1 + TIE)
    np.put_along_axis(ranks, order[:, 1:], longer.cumsum(axis=1), axis=1)
    return ranks
