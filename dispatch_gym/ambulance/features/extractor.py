"""The feature extractors of the dispatching decisions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.engine.observation import flagged
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.engine.steps import Engine, rule_action
from dispatch_gym.ambulance.features.base import CompiledExtractor, FeatureRow, copy_features
from dispatch_gym.ambulance.features.candidates import (
    CANDIDATE,
    FIRST,
    list_pairs,
    list_units,
    list_zones,
)
from dispatch_gym.ambulance.features.dispatch import (
    FLEET_FEATURES,
    PAIR_FEATURES,
    QUEUE_FEATURES,
    describe_fleet,
    describe_queue,
)
from dispatch_gym.ambulance.features.snapshot import Snapshot, read_snapshot, start_job
from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import MATCHING, PAIR, ZONE, Rule
from dispatch_gym.core.features import MAX_CANDIDATES
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel


def dispatch_extractor(
    scenario: Scenario, decision: int, rules: int, observation_spec: AmbulanceObservationSpec
) -> CompiledExtractor:
    """For an environment whose actions are those of the decision, or else so many rules.

    An agent that chooses the unit for a given call sees only the fleet, and never passes.
    """
    names: tuple[str, ...] = FLEET_FEATURES
    if decision in (ZONE, PAIR):
        names += QUEUE_FEATURES + (PAIR_FEATURES if decision == PAIR else ())
    kind = {ZONE: ZoneFeatures, PAIR: PairFeatures}.get(decision, UnitFeatures)
    tables = make_tables(kind, names, scenario, decision, rules, observation_spec)
    return CompiledExtractor(observation_spec, names, tables)


def make_tables(
    kind: Callable[..., Any],
    names: tuple[str, ...],
    scenario: Scenario,
    decision: int,
    rules: int,
    observation_spec: AmbulanceObservationSpec,
) -> Any:
    """Fill in a class whose fields are those of `UnitFeatures`, or of `PairFeatures` for pairs."""
    return kind(
        Snapshot.allocate(scenario),
        observation_spec.offsets,
        np.zeros(MAX_CANDIDATES + 1, CANDIDATE),
        FeatureRow.allocate(names),
        Simulator(scenario, PAIR, [Rule(MATCHING)]).engine if decision == PAIR else rules,
    )


class UnitFeatures(NamedTuple):
    snapshot: Snapshot
    offsets: Array
    candidates: Array
    out: FeatureRow
    rules: int

    def extract(self, row: Array, actions: Array, features: Array) -> int:
        snapshot, at = self.snapshot, self.offsets[0]
        read_snapshot(snapshot, at, row, at.call_zone)
        count = list_units(snapshot, row[at.rule_pick :][: self.rules], self.candidates)
        for index in range(count):
            candidate = self.candidates[index]
            before = try_dispatch(snapshot, candidate, self.out.named[0])
            undo_dispatch(snapshot, candidate, before)
            actions[index] = candidate.action
            copy_features(self.out, features[index])
        return count


class ZoneFeatures(NamedTuple):
    snapshot: Snapshot
    offsets: Array
    candidates: Array
    out: FeatureRow
    rules: int

    def extract(self, row: Array, actions: Array, features: Array) -> int:
        snapshot, at, out = self.snapshot, self.offsets[0], self.out.named[0]
        read_snapshot(snapshot, at, row, at.waiting)
        unit = flagged(row, at.freed_unit, len(snapshot.units))
        count = list_zones(snapshot, unit, row[at.rule_pick :][: self.rules], self.candidates)
        for index in range(count):
            candidate = self.candidates[index]
            before = try_dispatch(snapshot, candidate, out)
            describe_queue(snapshot, candidate.unit, candidate.zone, out)
            undo_dispatch(snapshot, candidate, before)
            actions[index] = candidate.action
            copy_features(self.out, features[index])
        return count


class PairFeatures(NamedTuple):
    snapshot: Snapshot
    offsets: Array
    candidates: Array
    out: FeatureRow
    assignment: Engine  # with that rule, whose action is always a candidate

    def extract(self, row: Array, actions: Array, features: Array) -> int:
        snapshot, at, out = self.snapshot, self.offsets[0], self.out.named[0]
        read_snapshot(snapshot, at, row, at.waiting)
        count = list_pairs(snapshot, rule_action(self.assignment, row), self.candidates)
        for index in range(count):
            candidate = self.candidates[index]
            out.holds = not snapshot.units[candidate.unit].idle
            out.matched = candidate.order == FIRST
            before = try_dispatch(snapshot, candidate, out)
            describe_queue(snapshot, candidate.unit, candidate.zone, out)
            undo_dispatch(snapshot, candidate, before)
            actions[index] = candidate.action
            copy_features(self.out, features[index])
        return count


@inlined_kernel
def try_dispatch(snapshot: Snapshot, candidate: Record, out: Record) -> tuple[float, int, int]:
    """Make the dispatch in the snapshot, and describe the fleet. Returns the unit as it was."""
    unit = snapshot.units[candidate.unit]
    before = unit.free_in, unit.place, unit.idle
    start_job(snapshot, unit, candidate.zone, candidate.drive)
    snapshot.waiting[candidate.zone] -= 1
    out.drive = candidate.drive
    describe_fleet(snapshot, out)
    return before


@kernel
def undo_dispatch(snapshot: Snapshot, candidate: Record, before: tuple[float, int, int]) -> None:
    unit = snapshot.units[candidate.unit]
    unit.free_in, unit.place, unit.idle = before
    snapshot.waiting[candidate.zone] += 1
