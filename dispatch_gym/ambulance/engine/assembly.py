"""Choosing the parts of the engine that a scenario, a decision and its rules need."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dispatch_gym.ambulance.dynamics.priority_queues import PriorityQueues
from dispatch_gym.ambulance.dynamics.stations import Stations
from dispatch_gym.ambulance.engine.decisions.call_by_call import CallByCallDecision
from dispatch_gym.ambulance.engine.decisions.pair import PairDecision
from dispatch_gym.ambulance.engine.decisions.station import StationDecision
from dispatch_gym.ambulance.engine.decisions.unit import UnitDecision, UnitRuleDecision
from dispatch_gym.ambulance.engine.decisions.zone import ZoneDecision, ZoneRuleDecision
from dispatch_gym.ambulance.engine.general_loop import GeneralLoop
from dispatch_gym.ambulance.engine.grid_loop import GridLoop
from dispatch_gym.ambulance.engine.initial_state import initial_state
from dispatch_gym.ambulance.engine.steps import Engine
from dispatch_gym.ambulance.rules.base import NoRules
from dispatch_gym.ambulance.rules.pair import (
    AssignmentRule,
    SimplePairRule,
    UnitRuleForPairs,
    ZoneRuleForPairs,
)
from dispatch_gym.ambulance.rules.station import station_rule
from dispatch_gym.ambulance.rules.unit import UnitRules
from dispatch_gym.ambulance.rules.zone import ZoneRules
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import (
    CALL_BY_CALL,
    CLOSEST,
    MATCHING,
    PAIR,
    STATION,
    UNIT,
    UNIT_RULES,
    ZONE,
    ZONE_RULES,
    Rule,
)
from dispatch_gym.core.types import Array


def assemble(
    scenario: Scenario, decision: int, rules: Sequence[Rule], episodes: int, offsets: Array
) -> Engine:
    """An engine for so many episodes. `rules` are for the decision; with none, an agent decides."""
    priorities = PriorityQueues.allocate(scenario, episodes)
    stations, redeployment = Stations.allocate(scenario, episodes), None
    if scenario.operations and decision == STATION:
        redeployment = station_rule(scenario, rules[0] if rules else None)
        rules = [scenario.operations.other_rule]
    elif scenario.operations:
        redeployment = station_rule(scenario, scenario.operations.other_rule)

    dispatch = decision if decision in (ZONE, UNIT) else PAIR
    loop: GridLoop | GeneralLoop = GridLoop(dispatch)
    if dispatch == PAIR or priorities is not None:
        loop = GeneralLoop(dispatch, priorities, stations, redeployment)
    return Engine(
        batch=initial_state(scenario, decision, rules, episodes),
        loop=loop,
        decision=(
            StationDecision(stations, redeployment)
            if stations and redeployment and decision == STATION
            else _DECISIONS[decision][bool(rules)]
        ),
        rules=_dispatching_rules(scenario, dispatch, rules, stations),
        priorities=None if decision == STATION else priorities,
        stations=stations,
        offsets=offsets,
    )


# Without rules, and with them.
_DECISIONS: dict[int, tuple[Any, Any]] = {
    ZONE: (ZoneDecision(), ZoneRuleDecision()),
    UNIT: (UnitDecision(), UnitRuleDecision()),
    PAIR: (PairDecision(), PairDecision()),
    CALL_BY_CALL: (CallByCallDecision(), CallByCallDecision()),
}


def _dispatching_rules(
    scenario: Scenario, dispatch: int, rules: Sequence[Rule], stations: Stations | None
) -> Any:
    if not rules:
        return NoRules()
    if dispatch != PAIR:
        return (ZoneRules if dispatch == ZONE else UnitRules).allocate(scenario, rules)
    (rule,) = rules
    if rule.kind in ZONE_RULES:
        return ZoneRuleForPairs(ZoneRules.allocate(scenario, rules))
    if rule.kind in UNIT_RULES and rule.kind != CLOSEST:  # which the simple rule does faster
        return UnitRuleForPairs(UnitRules.allocate(scenario, rules))
    if rule.kind == MATCHING:
        return AssignmentRule.allocate(scenario, rule.weight, stations)
    return SimplePairRule(rule.kind, np.zeros(scenario.zones, np.int64))
