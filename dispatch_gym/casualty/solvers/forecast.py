"""The response as a planner sees it, and what a schedule is predicted to cost.

A schedule lists the tasks left, each after its casualty's earlier ones. A crew works through its
own in that order. Times are minutes from now.
"""

from typing import NamedTuple

import numpy as np

from dispatch_gym.casualty.health import AT_STATION, DEAD, IN_AMBULANCE, TRAPPED, chains
from dispatch_gym.casualty.scenario import FIRE, HART, Scenario
from dispatch_gym.casualty.tasks import RESCUE, STABILISE, STABILISE_TRAPPED, TRANSPORT
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array, Record
from dispatch_gym.jit.decorators import kernel

HORIZON = 4_096  # minutes of health that can be predicted in one place
SUFFERING_WEIGHT = 1e-6  # small enough to count only among equal fatalities
DRIVING_WASTE, IDLING_WASTE = 1.0, 0.01
ANY = -1

# crew, hospital: ANY leaves the choice to `do_task`. The other fields are its results.
STEP = np.dtype(
    [(name, "i2") for name in ("casualty", "task", "crew", "hospital", "by", "to")]
    + [(name, "f4") for name in ("leaves", "starts", "ends")]
)
CASUALTY = np.dtype(
    [("site", "i8"), ("next", "i8"), ("health", "f8", 3), ("minutes", "f8", 4)]
    + [(name, "f8") for name in ("ready_in", "rescued_in", "ready", "rescued", "urgency")]
)
CREW = np.dtype([("start", "i8"), ("place", "i8"), ("free_in", "f8"), ("free", "f8")])
BEDS = np.dtype([("room", "i8"), ("left", "i8")])
FACTS = np.dtype([("sites", "i8"), ("handover", "f8"), ("stream", "i8"), ("draws", "i8")])


class Forecast(NamedTuple):
    facts: Array
    casualties: Array
    crews: Array
    beds: Array
    able: Array  # [task]: the first crew that can do it, and the one after the last
    travel: Array  # [to place, from place]
    survival: Array  # [surroundings, minutes, living state, living state]


def allocate(scenario: Scenario) -> Forecast:
    steps, kinds = chains(scenario.parameters)[:3, :DEAD, :DEAD], scenario.crew_kind
    survival = np.tile(np.eye(3), (3, 1, 1, 1))
    while survival.shape[1] < HORIZON:
        survival = np.concatenate([survival, survival @ (survival[:, -1] @ steps)[:, None]], axis=1)
    hart, fire = np.flatnonzero(kinds == HART), np.flatnonzero(kinds == FIRE)
    medics = np.flatnonzero(kinds != FIRE)
    groups = {STABILISE_TRAPPED: hart, RESCUE: fire, STABILISE: medics, TRANSPORT: medics}
    able = np.array([(own[0], own[-1] + 1) if len(own) else (0, 0) for own in groups.values()])
    casualties, facts = np.zeros(len(scenario.site), CASUALTY), np.zeros(1, FACTS)
    casualties["site"], casualties["minutes"] = scenario.site, scenario.parameters.loading_minutes
    facts["sites"], facts["handover"] = scenario.sites, scenario.parameters.handover_minutes
    crews, beds = np.zeros(len(kinds), CREW), np.zeros(len(scenario.capacity), BEDS)
    return Forecast(
        facts, casualties, crews, beds, able, np.zeros((len(scenario.names),) * 2), survival
    )


def read(outlook: Forecast, seen: Observation, scenario: Scenario) -> None:
    casualties, crews, places = outlook.casualties, outlook.crews, len(scenario.names)
    casualties["health"] = seen["health"].reshape(-1, 4)[:, :DEAD]
    casualties["urgency"] = casualties["health"] @ scenario.parameters.suffering
    casualties["minutes"][:, :TRANSPORT] = seen["task_minutes"].reshape(-1, TRANSPORT)
    casualties["ready_in"], casualties["rescued_in"] = seen["ready_in"], seen["rescued_in"]
    crews["start"], crews["free_in"] = seen["crew_place"].clip(0, places - 1), seen["crew_free_in"]
    outlook.beds["room"], outlook.travel[:] = (
        seen["hospital_room"],
        seen["travel"].reshape(places, places).T,
    )


@kernel
def restart(outlook: Forecast) -> None:
    for index in range(len(outlook.casualties)):
        own = outlook.casualties[index]
        own.ready, own.rescued = own.ready_in, own.rescued_in
    for index in range(len(outlook.crews)):
        crew = outlook.crews[index]
        crew.place, crew.free = crew.start, crew.free_in
    for index in range(len(outlook.beds)):
        outlook.beds[index].left = outlook.beds[index].room


@kernel
def cost_of(outlook: Forecast, schedule: Array) -> float:
    """Expected deaths among the casualties left, then their suffering."""
    restart(outlook)
    cost = 0.0
    for index in range(len(schedule)):
        cost += do_task(outlook, schedule[index])
    return cost


@kernel
def do_task(outlook: Forecast, step: Record) -> float:
    own = outlook.casualties[step.casualty]
    step.by = best_crew(outlook, own, step.task) if step.crew == ANY else step.crew
    crew = outlook.crews[step.by]
    starts = max(crew.free + outlook.travel[own.site, crew.place], own.ready)
    step.leaves, step.starts, cost = crew.free, starts, 0.0
    own.ready = crew.free = starts + own.minutes[step.task]
    crew.place = own.site
    if step.task == RESCUE:
        own.rescued = own.ready
    elif step.task == TRANSPORT:
        has_room = step.hospital != ANY and outlook.beds[step.hospital].left > 0
        step.to = step.hospital if has_room else nearest_hospital(outlook, own.site)
        outlook.beds[step.to].left -= 1
        crew.place = outlook.facts[0].sites + step.to
        delivered = own.ready + outlook.travel[crew.place, own.site]
        crew.free = delivered + outlook.facts[0].handover
        cost = chance_of_death(outlook, own, own.rescued, own.ready, delivered)
        cost += SUFFERING_WEIGHT * own.urgency * delivered
    step.ends = crew.free
    return cost


@kernel
def best_crew(outlook: Forecast, own: Record, task: int) -> int:
    """The one that starts soonest for the least driving, and would not stand idle for long."""
    best, least, drives = outlook.able[task, 0], np.inf, outlook.travel[own.site]
    for index in range(outlook.able[task, 0], outlook.able[task, 1]):
        crew = outlook.crews[index]
        arrives = crew.free + drives[crew.place]
        score = max(arrives, own.ready + IDLING_WASTE * (own.ready - arrives))
        score += DRIVING_WASTE * drives[crew.place]
        if score < least:
            best, least = index, score
    return best


@kernel
def nearest_hospital(outlook: Forecast, site: int) -> int:
    best, least = 0, np.inf
    for index in range(len(outlook.beds)):
        minutes = outlook.travel[outlook.facts[0].sites + index, site]
        if outlook.beds[index].left > 0 and minutes < least:
            best, least = index, minutes
    return best


@kernel
def chance_of_death(
    outlook: Forecast, own: Record, rescued: float, loaded: float, delivered: float
) -> float:
    """Before the hospital, by the three chains in turn."""
    alive = own.health[0], own.health[1], own.health[2]
    alive = after(outlook, TRAPPED, 0.0, rescued, alive)
    alive = after(outlook, AT_STATION, rescued, loaded, alive)
    alive = after(outlook, IN_AMBULANCE, loaded, delivered, alive)
    return 1.0 - alive[0] - alive[1] - alive[2]


@kernel
def after(
    outlook: Forecast,
    surroundings: int,
    start: float,
    end: float,
    alive: tuple[float, float, float],
) -> tuple[float, float, float]:
    minutes = min(max(int(end + 0.5) - int(start + 0.5), 0), HORIZON - 1)
    step, (t1, t2, t3) = outlook.survival[surroundings, minutes], alive
    return (
        t1 * step[0, 0] + t2 * step[1, 0] + t3 * step[2, 0],
        t2 * step[1, 1] + t3 * step[2, 1],
        t3 * step[2, 2],
    )
