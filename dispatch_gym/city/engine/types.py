"""The arrays that the compiled engine works on. Times are minutes."""

from typing import NamedTuple

import numpy as np

from dispatch_gym.ambulance import types as statuses
from dispatch_gym.ambulance.state import record
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import inlined_kernel

# What a unit is doing. A job runs through the first five, each of which ends with an event.
(
    TURNING_OUT,
    RESPONDING,
    ON_SCENE,
    TRANSPORTING,
    HANDING_OVER,
    IDLE,  # at a station, or on its way to one
    RETURNING,  # on its way to one, in a service that does not send units from there
    REPORTING,  # its shift begins at this instant
    OFF_DUTY,
) = range(9)
# The observation's `unit_status` for each of those.
STATUSES = np.array(
    [
        *[statuses.RESPONDING] * 2,
        statuses.ON_SCENE,
        statuses.TRANSPORTING,
        statuses.HANDING_OVER,
        statuses.IDLE,
        *[statuses.OFF_DUTY] * 3,
    ]
)

# Why the event loop stops: every job is done, or a dispatch or a station is to be chosen.
OVER, DISPATCH_DUE, STATION_DUE = range(3)
NONE = statuses.NO_PICK
LONGEST_DRIVE = 1440.0  # whatever the random factor, so that a drive always ends

CONFIG = record(
    turnout_mean="f8",
    spread_decay="f8",
    transport_pace="f8",
    transport_extra="f8",
    return_pace="f8",
    head_start="f8",
    oldest_first="?",
    sent_on_the_way="?",
    sends_closest="?",  # the engine dispatches by itself
    sends_home="?",  # the engine chooses stations by itself
    counts_late="?",  # the objective is late calls, not minutes
)
COUNTERS = record(
    now="f8",
    week_minute="f8",  # of the episode's start
    length="i8",  # calls in this episode
    received="i8",  # calls so far that can be given a unit
    assigned="i8",
    idle="i8",
    busy="i8",  # units on a job
    on_duty="i8",
    shift_changes="i8",  # so far, counted from the start of the first week
    due="i8",  # why the event loop stopped
    holding="?",  # no unit is sent until a call comes, a unit is freed or a shift changes
    priority="i8",  # the most urgent that has a waiting call
    asked_zone="i8",  # whose oldest call needs a unit
    freed_unit="i8",  # which needs a station
    rule_key="i8",  # this and the next two number the rules' random choices
    choices="i8",
    station_choices="i8",
    busy_minutes="f8",  # this and the next run until every call has a unit
    duty_minutes="f8",
    # What has accrued since the last step.
    cost="f8",  # response minutes
    late="f8",  # late calls
    reported_at="f8",
    reported_assigned="i8",
)
UNIT = record(
    stage="i8",
    next_at="f8",  # when the stage ends; infinite if no event ends it
    due_at="f8",  # when its drive ends, as the dispatcher expects
    arrives_at="f8",  # on scene, which the dispatcher does not know
    call="i8",
    zone="i8",  # where it is, or where the drive of its job ends
    home="i8",  # by the roster; NONE outside its hours
    station="i8",  # where it waits or is heading; NONE if it has none
    left_zone="i8",  # this and the next are the start of its drive to that station
    left_at="f8",
)
# What a call brings with it is drawn before the episode. The rest is what happens to it.
CALL = record(
    received="f8",
    ready="f8",  # it has been handled, and can be given a unit
    turnout="f4",
    noise="f4",  # the logarithm of the random factor on the drive to it
    scene="f4",
    handover="f4",
    zone="u2",
    priority="u1",
    transport="?",
    hospital="u1",
    next="i4",  # the call behind it in its queue
    unit="i2",
    origin="u2",  # the zone that its unit was sent from
    dispatched="f8",
    en_route="f8",
    on_scene="f8",
    left_scene="f8",
    at_hospital="f8",
    available="f8",
)
PRIORITY = record(delay="f8", pace="f8", target="f8")
QUEUE = record(waiting="i4", oldest="i4", newest="i4", slot="i4")  # `slot` is in `occupied`
BACKLOG = record(calls="i8", zones="i8")  # that wait, and that they wait in
SITE = record(east="f8", north="f8")  # in kilometres
SHIFT_CHANGE = record(minute="f8", unit="i8", home="i8")  # by the minute of the week


class Map(NamedTuple):
    """Places, and the time it takes to drive between them."""

    sites: Array  # by zone
    stations: Array  # their zones
    hospitals: Array  # their zones; with none, a transport ends where it began
    minutes: Array  # [from zone, to zone]: standard minutes
    remoteness: Array  # [from zone, to zone]: what `closest` goes by
    ways: Array  # [station, zone]: the way there by road; empty where units drive straight
    pace: Array  # by hour of the week


class Fleet(NamedTuple):
    """The roster."""

    first_homes: Array  # [weekday, unit]: at midnight
    rest_zones: Array  # by unit: where it is shown before its first shift
    changes: Array  # a week's, in order
    roams: Array  # by unit
    posts: Array  # with n roaming units idle, the first n of these stations should be filled
    gaps: Array  # by station; working space


class State(NamedTuple):
    """A batch, in which the fields above `config` have a first axis of episodes, or one of them."""

    counters: Record
    units: Array
    calls: Array  # in the order in which they are ready
    queues: Array  # [priority, zone]
    occupied: Array  # [priority, slot]: the zones with a waiting call, in any order
    backlog: Array  # by priority
    config: Record
    priorities: Array
    map: Map
    fleet: Fleet


@inlined_kernel
def episode_state(batch: State, index: int) -> State:
    """One episode of the batch."""
    counters = batch.counters[index]
    return State(
        counters,
        batch.units[index],
        batch.calls[index][: counters.length],
        batch.queues[index],
        batch.occupied[index],
        batch.backlog[index],
        batch.config[0],
        batch.priorities,
        batch.map,
        batch.fleet,
    )
