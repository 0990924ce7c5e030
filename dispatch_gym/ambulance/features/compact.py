"""The few features that `for_learning` gives a stock algorithm.

A general network learns better from these than from all of the agents' features, and they are
quicker to compute. They mean what they do in `dispatch.py`. Saved models depend on each
definition, and on the order of the candidates, so change none.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.ambulance.engine.observation import flagged
from dispatch_gym.ambulance.engine.steps import Engine, rule_action
from dispatch_gym.ambulance.features.base import CompiledExtractor, FeatureRow, copy_features
from dispatch_gym.ambulance.features.candidates import (
    list_central_zones,
    list_pairs,
    list_units,
)
from dispatch_gym.ambulance.features.dispatch import cover, dot, log1p
from dispatch_gym.ambulance.features.extractor import make_tables, undo_dispatch
from dispatch_gym.ambulance.features.snapshot import Snapshot, read_snapshot, start_job
from dispatch_gym.ambulance.observation_spec import AmbulanceObservationSpec
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import PAIR, ZONE
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel, kernel, kernel_method

COVER = ("cover_now_1", "cover_now_2", "cover_later_1", "cover_later_2")
QUEUE = ("log_degree", "job_minutes", "rival_drive", "log_waiting")
SHARED = ("log_waiting", "idle_units", "busy_minutes")


def compact_extractor(
    scenario: Scenario, decision: int, rules: int, observation_spec: AmbulanceObservationSpec
) -> CompiledExtractor:
    """Like `dispatch_extractor`, with the few features."""
    kind: Any = CompactUnits
    names: tuple[str, ...] = ("drive", *COVER, "idle_units", "busy_minutes")
    if decision == ZONE:
        kind, names = CompactZones, ("drive", "cover_later_1", *QUEUE, "busy_minutes")
    elif decision == PAIR:
        kind, names = CompactPairs, (*names, *QUEUE, "holds")
    tables = make_tables(kind, names, scenario, decision, rules, observation_spec)
    return CompiledExtractor(observation_spec, names, tables, SHARED)


class CompactUnits(NamedTuple):
    snapshot: Snapshot
    offsets: Array
    candidates: Array
    out: FeatureRow
    rules: int

    def extract(self, row: Array, actions: Array, features: Array) -> int:
        snapshot, at = self.snapshot, self.offsets[0]
        read_snapshot(snapshot, at, row, at.call_zone)
        count = list_units(snapshot, row[at.rule_pick :][: self.rules], self.candidates)
        return describe_each(self, count, actions, features)

    def describe(self, candidate: Record, was_idle: bool, out: Record) -> None:
        describe_cover(self.snapshot, out)


class CompactZones(NamedTuple):
    snapshot: Snapshot
    offsets: Array
    candidates: Array
    out: FeatureRow
    rules: int

    def extract(self, row: Array, actions: Array, features: Array) -> int:
        snapshot, at, out = self.snapshot, self.offsets[0], self.out.named[0]
        read_snapshot(snapshot, at, row, at.waiting)
        unit, picks = flagged(row, at.freed_unit, len(snapshot.units)), row[at.rule_pick :]
        count = list_central_zones(snapshot, unit, picks[: self.rules], self.candidates)
        out.log_waiting = log_left_waiting(snapshot)
        return describe_each(self, count, actions, features)

    def describe(self, candidate: Record, was_idle: bool, out: Record) -> None:
        out.cover_later_1 = cover(self.snapshot, np.inf, False)[0]
        describe_zone(self.snapshot, candidate, out)


class CompactPairs(NamedTuple):
    snapshot: Snapshot
    offsets: Array
    candidates: Array
    out: FeatureRow
    assignment: Engine  # with that rule, whose action is the first candidate

    def extract(self, row: Array, actions: Array, features: Array) -> int:
        snapshot, at, out = self.snapshot, self.offsets[0], self.out.named[0]
        read_snapshot(snapshot, at, row, at.waiting)
        count = list_pairs(snapshot, rule_action(self.assignment, row), self.candidates)
        out.log_waiting = log_left_waiting(snapshot)
        return describe_each(self, count, actions, features)

    def describe(self, candidate: Record, was_idle: bool, out: Record) -> None:
        out.holds = not was_idle
        describe_cover(self.snapshot, out)
        describe_zone(self.snapshot, candidate, out)


@kernel_method
def describe(tables: Any, candidate: Record, was_idle: bool, out: Record) -> None:
    """Write the features of one type of decision, once the candidate's unit has left."""
    tables.describe(candidate, was_idle, out)


@inlined_kernel
def describe_each(tables: Any, count: int, actions: Array, features: Array) -> int:
    """Make each listed dispatch in the snapshot, write its features, and take it back."""
    snapshot, out = tables.snapshot, tables.out.named[0]
    for index in range(count):
        candidate = tables.candidates[index]
        unit = snapshot.units[candidate.unit]
        before = unit.free_in, unit.place, unit.idle
        start_job(snapshot, unit, candidate.zone, candidate.drive)
        snapshot.waiting[candidate.zone] -= 1
        busy_minutes = 0.0
        for other in range(len(snapshot.units)):
            busy_minutes += snapshot.units[other].free_in
        out.drive, out.busy_minutes = candidate.drive, busy_minutes
        describe(tables, candidate, before[2] != 0, out)
        undo_dispatch(snapshot, candidate, before)
        actions[index] = candidate.action
        copy_features(tables.out, features[index])
    return count


@kernel
def describe_cover(snapshot: Snapshot, out: Record) -> None:
    idle = 0
    for index in range(len(snapshot.units)):
        idle += snapshot.units[index].idle
    out.idle_units = idle
    out.cover_now_1, out.cover_now_2, _ = cover(snapshot, 0.0, False)
    out.cover_later_1, out.cover_later_2, _ = cover(snapshot, np.inf, False)


@kernel
def describe_zone(snapshot: Snapshot, candidate: Record, out: Record) -> None:
    zone, rival_drive = candidate.zone, snapshot.summary[0].far
    for index in range(len(snapshot.units)):
        if index != candidate.unit:
            rival_drive = min(rival_drive, snapshot.travel[snapshot.units[index].place, zone])
    out.log_degree = log1p(dot(snapshot.closeness[zone], snapshot.waiting))
    out.job_minutes, out.rival_drive = snapshot.sites[zone].job_minutes, rival_drive


@kernel
def log_left_waiting(snapshot: Snapshot) -> float:
    """Of the calls that will still wait after any one dispatch."""
    calls = 0.0
    for slot in range(snapshot.summary[0].occupied):
        calls += snapshot.waiting[snapshot.occupied[slot]]
    return log1p(max(calls - 1, 0.0))
