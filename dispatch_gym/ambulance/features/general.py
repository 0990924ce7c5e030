"""The feature extractors of generalists, whose one network serves every map, fleet and load."""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.engine.observation import flagged
from dispatch_gym.ambulance.engine.steps import rule_action
from dispatch_gym.ambulance.features.base import CompiledExtractor, FeatureRow, copy_features
from dispatch_gym.ambulance.features.candidates import (
    FIRST,
    list_central_pairs,
    list_central_zones,
    list_units,
)
from dispatch_gym.ambulance.features.dispatch import (
    FLEET_FEATURES,
    PAIR_FEATURES,
    QUEUE_FEATURES,
    describe_queue,
)
from dispatch_gym.ambulance.features.extractor import make_tables, try_dispatch, undo_dispatch
from dispatch_gym.ambulance.features.general_inputs import NAMES, input_table
from dispatch_gym.ambulance.features.snapshot import Snapshot, read_snapshot
from dispatch_gym.ambulance.features.surroundings import (
    NEIGHBOUR_MEASURES,
    ORIGIN_MEASURES,
    SCENE_MEASURES,
    Surroundings,
    describe_neighbours,
    describe_origin,
    describe_scene,
)
from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import PAIR, UNIT, ZONE
from dispatch_gym.core.features import MAX_CANDIDATES
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel, kernel_method

MEASURES = (
    *FLEET_FEATURES,
    *QUEUE_FEATURES,
    *PAIR_FEATURES,
    *ORIGIN_MEASURES,
    *SCENE_MEASURES,
    *NEIGHBOUR_MEASURES,
)
# The most that holding may delay a call, in near radii. Tuned on drawn scenarios: less forgoes
# gains in a small fleet, and with no limit a large fleet holds many calls for the sake of one.
HOLD_RADII = 1.5


def general_extractor(
    scenario: Scenario, decision: int, rules: int, observation_spec: AmbulanceObservationSpec
) -> CompiledExtractor:
    """Like `dispatch_extractor`, with features that are in proportion to the scenario."""
    kind: Any = {UNIT: GeneralUnits, ZONE: GeneralZones, PAIR: GeneralPairs}[decision]

    def with_surroundings(snapshot: Snapshot, *shared: Any) -> Any:
        around = Surroundings.allocate(scenario, snapshot)
        closeness = 1 / (1 + scenario.travel / around.radii["step"])
        snapshot.closeness[:, : scenario.zones] = closeness
        snapshot.sites["nearby_demand"] = closeness @ scenario.demand
        measures = np.zeros((MAX_CANDIDATES, len(MEASURES)), np.float32)
        inputs = input_table(scenario, NAMES[decision], MEASURES)
        return kind(snapshot, *shared, around, measures, inputs)

    tables = make_tables(with_surroundings, MEASURES, scenario, decision, rules, observation_spec)
    return CompiledExtractor(observation_spec, NAMES[decision], tables)


class _Tables(NamedTuple):
    snapshot: Snapshot
    offsets: Array
    candidates: Array
    out: FeatureRow  # one candidate's MEASURES
    rules: Any  # how many there are; for pairs, an engine with the rule `assignment`
    around: Surroundings
    measures: Array  # [candidate, measure]
    inputs: Array  # how they become features


class GeneralUnits(_Tables):
    def extract(self, row: Array, actions: Array, features: Array) -> int:
        snapshot, at = self.snapshot, self.offsets[0]
        read_snapshot(snapshot, at, row, at.call_zone)
        count = list_units(snapshot, row[at.rule_pick :][: self.rules], self.candidates)
        return describe_candidates(self, count, actions, features)

    def measure(self, candidate: Record, origin: int, out: Record) -> None:
        describe_origin(self.around, candidate.unit, origin, out)


class GeneralZones(_Tables):
    def extract(self, row: Array, actions: Array, features: Array) -> int:
        snapshot, at = self.snapshot, self.offsets[0]
        read_snapshot(snapshot, at, row, at.waiting)
        unit, picks = flagged(row, at.freed_unit, len(snapshot.units)), row[at.rule_pick :]
        count = list_central_zones(snapshot, unit, picks[: self.rules], self.candidates)
        return describe_candidates(self, count, actions, features)

    def measure(self, candidate: Record, origin: int, out: Record) -> None:
        describe_queue(self.snapshot, candidate.unit, candidate.zone, out)
        describe_neighbours(self.around, candidate.unit, candidate.zone, out)


class GeneralPairs(_Tables):
    def extract(self, row: Array, actions: Array, features: Array) -> int:
        snapshot, at = self.snapshot, self.offsets[0]
        read_snapshot(snapshot, at, row, at.waiting)
        matched, max_delay = rule_action(self.rules, row), HOLD_RADII * self.around.radii[0].near
        count = list_central_pairs(snapshot, matched, max_delay, self.candidates)
        return describe_candidates(self, count, actions, features)

    def measure(self, candidate: Record, origin: int, out: Record) -> None:
        out.matched = candidate.order == FIRST
        describe_origin(self.around, candidate.unit, origin, out)
        describe_queue(self.snapshot, candidate.unit, candidate.zone, out)
        describe_neighbours(self.around, candidate.unit, candidate.zone, out)


@kernel_method
def measure(tables: Any, candidate: Record, origin: int, out: Record) -> None:
    """Write what only one type of decision needs, once the unit has left the zone `origin`."""
    tables.measure(candidate, origin, out)


@inlined_kernel
def describe_candidates(tables: Any, count: int, actions: Array, features: Array) -> int:
    """Measure the state after each listed dispatch, and turn the measures into features."""
    snapshot, out = tables.snapshot, tables.out.named[0]
    for index in range(count):
        candidate = tables.candidates[index]
        before = try_dispatch(snapshot, candidate, out)
        _, place, was_idle = before
        out.holds = not was_idle
        describe_scene(tables.around, candidate.unit, candidate.zone, out)
        measure(tables, candidate, place % snapshot.summary[0].zones, out)
        undo_dispatch(snapshot, candidate, before)
        actions[index] = candidate.action
        copy_features(tables.out, tables.measures[index])
        scale(tables.inputs, tables.measures[index], tables.measures[0], features[index])
    return count


@kernel
def scale(inputs: Array, measures: Array, first_measures: Array, features: Array) -> None:
    for index in range(len(inputs)):
        entry = inputs[index]
        value = measures[entry.measure] - entry.is_extra * first_measures[entry.measure]
        features[index] = value * entry.factor + entry.constant
