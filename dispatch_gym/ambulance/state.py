"""The arrays that the compiled simulator works on. Times are minutes."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel

# Weighted degree is kept in whole multiples of this, so that calls come and go with no drift.
DEGREE_UNIT = 2.0**-40

# `free_at` of a unit out of service: later than any event, but not infinite, which means idle.
NOT_IN_SERVICE = 1e300


def record(**fields: str) -> np.dtype:
    """A structured type. Indices are unsigned, which spares the test for negative ones."""
    return np.dtype(list(fields.items()), align=True)


CONFIG = record(
    service_mean="f8",
    hospital_prob="f8",
    handover_mean="f8",
    change_chance="f8",  # of a random change of phase, at each call
    draws_calls="?",
    draws_start="?",
    tracks_degree="?",  # only some rules read it
    counts_late="?",  # the objective is late calls, not minutes
    oldest_first="?",  # as in `Operations`
)
COUNTERS = record(
    now="f8",
    length="i8",  # calls in this episode
    received="u4",  # calls so far
    assigned="i8",
    waiting="i8",  # in `queues`
    deferred="i8",  # less urgent calls, which wait elsewhere
    priority="u1",  # of the calls in `queues`; 0 is the most urgent
    occupied="u4",  # zones with a waiting call
    idle="u4",
    in_service="u4",
    phase="u1",
    next_shift_at="f8",  # the next change in the number on duty
    holding="?",  # no unit is sent until the next event
    may_hold="?",
    freed_unit="u4",  # the unit that needs a zone or a station
    call_zone="u4",  # the zone that needs a unit
    asked_zone="u4",  # the same in a call-by-call decision
    rule_key="i8",  # of the rules' random choices
    choices="i8",  # real choices so far, which numbers those draws
    station_choices="i8",
    driven="f8",  # to calls on a grid, over all episodes
    # What has accrued since the last step.
    cost="f8",  # response minutes
    late="f8",  # late calls
    reported_at="f8",
    reported_assigned="i8",
)
UNIT_RECORD = record(
    free_at="f8",  # infinite while idle
    zone="u4",  # where it is idle, or will be
    scene="u4",
    arrives_at="f8",
    leaves_at="f8",
    busy_minutes="f8",
    start="u4",
)
QUEUE = record(
    waiting="i4",
    oldest="u4",  # a call
    newest="u4",
    slot="u4",  # the zone's place in `occupied`
)
CALL = record(
    time="f8",
    service="f8",
    response="f8",  # negative until a unit is sent
    next="u4",  # the call behind it in its queue, and once it has left that, its unit
    zone="u2",
    transport="?",
    phase="u1",
)
# What a call has besides, where there are priorities or stations.
CALL_DETAIL = record(
    handling="f8",  # before it could be given a unit, which ends at the call's `time`
    turnout="f8",
    travel_factor="f8",  # on the travel time of the drive there
    expected_travel_factor="f8",  # the same, as the dispatcher expects it
    handover="f8",
    target="f8",
    sent_at="f8",
    origin="u2",  # the zone that its unit was sent from
    priority="u1",
)
PHASE = record(
    keep="f8",  # this and the next are the zone's entry in an alias table of the demand
    alias="u4",
    units="u4",  # this and the next are the same for all zones
    mean_gap="f8",
)
SITE = record(
    hospital="u4",
    to_hospital="f8",
    destination="2u4",  # where a job ends, without a transport and with one, which needs no branch
    onward="2f8",  # the minutes to there
    fingerprint="i8",  # a random number, by which sets of zones are told apart
)
ROUTE = record(
    minutes="f8",
    closeness="f8",  # 1 / (1 + minutes)
    log_delay="f8",  # log(1 + minutes)
)


class State(NamedTuple):
    """What every ambulance environment has: calls, queues, units and a map.

    The simulator holds a batch, in which the fields above `config` have a first axis of episodes.
    Kernels get one episode of it, from `episode_state`.
    """

    episode: int  # its place in the batch
    counters: Record
    units: Array
    calls: Array
    queues: Array  # by zone
    occupied: Array  # the zones with a waiting call, in any order
    degree: Array  # by zone: the sum of 1 / (1 + t) over all waiting calls, in DEGREE_UNIT
    picks: Array  # by rule: the zone, unit or pair that it would choose now
    config: Record
    phases: Array  # [phase, zone]
    sites: Array  # by zone
    routes: Array  # [from zone, to zone]
    ranks_out: Array  # [from zone, to zone]: orders a row's routes by minutes; ties have one rank
    ranks_in: Array  # [to zone, from zone]: the same for the routes that share an end
    drives: Array  # [from zone, to zone]: minutes in single precision; a last row has the demand
    degree_terms: Array  # [call's zone, zone]: what one call adds to `degree`


@inlined_kernel
def episode_state(batch: State, index: int, calls: int) -> State:
    """One episode of the batch, ending after so many calls."""
    return State(
        index,
        batch.counters[index],
        batch.units[index],
        batch.calls[index][:calls],
        batch.queues[index],
        batch.occupied[index],
        batch.degree[index],
        batch.picks[index],
        batch.config[0],
        batch.phases,
        batch.sites,
        batch.routes,
        batch.ranks_out,
        batch.ranks_in,
        batch.drives,
        batch.degree_terms,
    )
