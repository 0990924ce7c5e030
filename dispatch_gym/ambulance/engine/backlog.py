"""How much work a fleet has on hand, which `BacklogShaping` turns into a reward."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import NOT_IN_SERVICE, State
from dispatch_gym.core.types import Array
from dispatch_gym.jit.decorators import jit_entry
from dispatch_gym.jit.internals import bound_call
from dispatch_gym.jit.simd import VECTOR_SIZE, broadcast, load, padded, store, sum_of

# The rows of a measurement. Work is in unit-minutes, and the drives to waiting calls are left out.
MEASURES = (
    WORK,  # that is left of the jobs under way, and that the waiting calls are expected to take
    CROWDING,  # the sum of 1 / (1 + minutes apart) over all ordered pairs of waiting calls
    TAKEN_ON,  # all the work so far, whether it is done or left
    DRIVEN,  # to calls, over all episodes; the rest of TAKEN_ON does not depend on the policy
    MINUTE,
    EXPECTED_RATE,  # the work that calls bring in a minute now, on average
    LONG_JOBS,  # the waiting calls' expected work, less that of as many average calls
) = range(7)


class _Tables(NamedTuple):
    job_minutes: Array  # by zone
    mean_job: float
    closeness: Array  # [zone, zone]
    rates: Array  # EXPECTED_RATE by phase
    waiting: Array  # working space, by zone


def backlog_meter(scenario: Scenario, batch: State) -> Callable[[], Array]:
    """Make a function that measures a grid's batch as it then is, into [measure, episode].

    It returns the same array each time.
    """
    job_minutes = scenario.job_minutes
    phases = scenario.changes.phases if scenario.changes else [scenario]
    tables = _Tables(
        job_minutes=job_minutes,
        mean_job=float(job_minutes @ scenario.demand),
        closeness=padded(1 / (1 + scenario.travel), np.float32),
        rates=np.array([phase.call_rate * (job_minutes @ phase.demand) for phase in phases]),
        waiting=padded(np.zeros(scenario.zones), np.float32),
    )
    out = np.zeros((len(MEASURES), len(batch.counters)))
    state = batch.counters, batch.units, batch.queues, batch.occupied
    measure = bound_call(measure_backlog, *state, tables, out)

    def meter() -> Array:
        measure()
        return out

    return meter


@jit_entry
def measure_backlog(
    all_counters: Array, units: Array, queues: Array, occupied: Array, tables: _Tables, out: Array
) -> None:
    waiting = tables.waiting
    for episode in range(len(all_counters)):
        counters, zones = all_counters[episode], occupied[episode]
        queued = counters.deferred * tables.mean_job
        for start in range(0, len(waiting), VECTOR_SIZE):
            store(waiting, start, broadcast(np.float32(0)))
        for slot in range(counters.occupied):
            waiting[zones[slot]] = calls = queues[episode, zones[slot]].waiting
            queued += calls * tables.job_minutes[zones[slot]]

        crowding = broadcast(np.float32(0))
        for start in range(0, len(waiting), VECTOR_SIZE):
            degrees = broadcast(np.float32(0))
            for slot in range(counters.occupied):
                degrees = (
                    degrees + load(tables.closeness[zones[slot]], start) * waiting[zones[slot]]
                )
            crowding = crowding + degrees * load(waiting, start)

        under_way = given_out = 0.0
        for index in range(units.shape[1]):
            unit = units[episode, index]
            under_way += unit.free_at - counters.now if unit.free_at < NOT_IN_SERVICE else 0.0
            given_out += unit.busy_minutes
        out[WORK, episode], out[CROWDING, episode] = under_way + queued, sum_of(crowding)
        out[TAKEN_ON, episode], out[DRIVEN, episode] = given_out + queued, counters.driven
        out[LONG_JOBS, episode] = queued - (counters.waiting + counters.deferred) * tables.mean_job
        out[MINUTE, episode] = counters.now
        out[EXPECTED_RATE, episode] = tables.rates[counters.phase]
