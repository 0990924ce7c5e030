"""The response as it unfolds: free crews get tasks, journeys end, and health changes."""

import heapq
from typing import NamedTuple

import numpy as np

from dispatch_gym.casualty import rules
from dispatch_gym.casualty.health import DEAD, Health
from dispatch_gym.casualty.routing import STRATEGIES, Journey
from dispatch_gym.casualty.scenario import HART, Scenario
from dispatch_gym.casualty.streets import disrupted
from dispatch_gym.casualty.tasks import (
    ABLE,
    JOB,
    NO_CREW,
    NO_TASK,
    RESCUE,
    STABILISE,
    STABILISE_TRAPPED,
    TASK_NAMES,
    TRANSPORT,
    forecast,
)
from dispatch_gym.core.gantt import Bar, Chart
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array

MAX_MINUTES = 1e9


class Conditions(NamedTuple):
    routing: str
    disruption_rate: float | None
    improvement: float
    triage_error: float
    update_every: int | None
    update_delay: float


class Episode:
    """Deaths count when they become known: by a report, or at the hospital door."""

    def __init__(
        self, scenario: Scenario, conditions: Conditions, generator: np.random.Generator
    ) -> None:
        self.scenario, self.now, self.assigned = scenario, 0.0, 0
        own, (of_jobs, of_health, of_roads) = scenario.parameters, generator.spawn(3)
        self.jobs = _draw_jobs(scenario, of_jobs)
        self._luck = of_jobs.standard_normal((*self.jobs.shape, 2))
        # Shuffled within each site, or a casualty's number would give its health away.
        order = np.lexsort((of_health.random(len(scenario.site)), scenario.site))
        self.health = Health(
            scenario.health[order],
            own,
            conditions.triage_error,
            conditions.update_every,
            conditions.update_delay,
            of_health,
        )
        km = disrupted(scenario.streets.km, conditions.disruption_rate, of_roads)
        key = int(of_roads.integers(2**32))
        self.routing = STRATEGIES[conditions.routing](
            scenario.streets, km, own, conditions.improvement, key
        )
        self.next_task = (self.jobs["estimate"] > 0).argmax(axis=1)
        self.known_dead = np.zeros(len(self.jobs), bool)
        self.room, self.place = scenario.capacity.copy(), scenario.crew_base.copy()
        self.free_at = np.zeros(len(self.place))
        self._last_job = np.zeros(len(self.place), np.int64)  # as a flat index
        # When each casualty moves on to the station, an ambulance and the hospital.
        self._moves = np.full((len(self.jobs), 3), np.inf)
        self._moves[self.jobs["estimate"][:, RESCUE] == 0, 0] = 0
        self._journeys: list[tuple[float, int, Journey]] = []
        self._find_crew()

    @property
    def cost(self) -> float:
        return float(self.known_dead.sum())

    def legal(self) -> Array:
        if self.crew == NO_CREW:
            return np.zeros(len(self.jobs) * len(self.room), bool)
        return rules.legal_actions(self.scenario.crew_kind[self.crew], self.next_task, self.room)

    def default_action(self) -> int:
        return rules.most_urgent(self.observe(), self.scenario)

    def act(self, action: int) -> None:
        casualty, hospital = divmod(action, len(self.room))
        task, crew, site = self.next_task[casualty], self.crew, self.scenario.site[casualty]
        job, start = self.jobs[casualty, task], self.place[crew]
        job["crew"], job["leaves"], job["due"] = (
            crew,
            self.now,
            self.now + self.routing.predicted[start, site],
        )
        job["arrives"] = self._drive(self.now, start, site, self._luck[casualty, task, 0])
        job["starts"] = max(job["arrives"], self.jobs["ends"][casualty].max())
        job["ends"], self.place[crew] = job["starts"] + job["duration"], site
        if task == RESCUE:
            self._moves[casualty, 0] = job["ends"]
        elif task == TRANSPORT:
            self.place[crew] = goal = self.scenario.sites + hospital
            job["hospital"], job["loaded"], job["drive"] = (
                hospital,
                job["ends"],
                self.routing.predicted[site, goal],
            )
            job["delivers"] = self._drive(job["loaded"], site, goal, self._luck[casualty, task, 1])
            job["ends"] = job["delivers"] + self.scenario.parameters.handover_minutes
            self._moves[casualty, 1:] = job["loaded"], job["delivers"]
            self.room[hospital] -= 1
        later = np.flatnonzero(self.jobs["estimate"][casualty, task + 1 :])
        self.next_task[casualty] = task + 1 + later[0] if len(later) else NO_TASK
        self.free_at[crew], self._last_job[crew] = job["ends"], casualty * NO_TASK + task
        self.assigned += 1
        self._find_crew()

    def observe(self) -> Observation:
        _, ends = self._forecast()
        left = np.maximum(ends - self.now, 0)
        to_do = (self.next_task[:, None] <= np.arange(TRANSPORT)) * self.jobs["estimate"][
            :, :TRANSPORT
        ]
        return {
            "minute": np.array([min(self.now, MAX_MINUTES)]),
            "casualty_site": self.scenario.site,
            "health": np.where(
                self.known_dead[:, None], np.eye(4)[DEAD], self.health.belief.clip(0, 1)
            ).ravel(),
            "next_task": self.next_task,
            "task_minutes": to_do.ravel(),
            "ready_in": left.max(axis=1),
            "rescued_in": left[:, RESCUE],
            "crew_kind": self.scenario.crew_kind,
            "crew_place": self.place,
            "crew_free_in": left.ravel()[self._last_job] * (self.free_at > self.now),
            "free_crew": np.arange(len(self.place)) == self.crew,
            "hospital_room": self.room,
            "travel": self.routing.predicted.ravel(),
        }

    def metrics(self) -> dict[str, float]:
        """Suffering depends on true health, so it shows only at the end."""
        over = self.crew == NO_CREW
        return {
            "fatalities": self.cost,
            "suffering": float(self.health.suffering * over),
            "makespan": self.now * over,
        }

    def chart(self) -> Chart:
        starts, ends = self._forecast()
        bars = [
            Bar(
                int(self.jobs["crew"][at]),
                self.jobs["leaves"][at],
                starts[at],
                ends[at],
                str(at[0]),
                int(at[1]),
            )
            for at in zip(*np.nonzero(self.jobs["crew"] != NO_CREW), strict=True)
        ]
        title = f"Minute {self.now:.0f}: {self.assigned} tasks given, {self.cost:.0f} known deaths"
        return Chart(
            title,
            self.scenario.crew_names,
            TASK_NAMES,
            bars,
            None if self.crew == NO_CREW else self.now,
        )

    def _forecast(self) -> tuple[Array, Array]:
        starts, ends = np.zeros((2, *self.jobs.shape))
        forecast(self.jobs, self.now, self.scenario.parameters.handover_minutes, starts, ends)
        return starts, ends

    def _drive(self, leaves: float, start: int, end: int, luck: float) -> float:
        journey = self.routing.drive(self.crew, int(start), int(end), luck)
        if journey.minutes > 0:
            heapq.heappush(
                self._journeys,
                (leaves + journey.minutes, 2 * self.assigned + (leaves > self.now), journey),
            )
        return leaves + journey.minutes

    def _find_crew(self) -> None:
        """Go on until a free crew has a task that it can do, or to the very end."""
        while (self.next_task < NO_TASK).any():
            wanted = (ABLE[:, self.next_task].sum(axis=1) > 0)[self.scenario.crew_kind]
            self.crew = int(np.where(wanted, np.maximum(self.free_at, self.now), np.inf).argmin())
            if self.free_at[self.crew] <= self.now:
                return
            self._pass_time(self.free_at[self.crew])
        self.crew = NO_CREW
        self._pass_time(max(self.free_at.max(), self.now))

    def _pass_time(self, until: float) -> None:
        while self.health.minute + 1 <= until:
            self.health.tick((self._moves <= self.health.minute + 1).sum(axis=1))
        self.health.deliver(until)
        while self._journeys and self._journeys[0][0] <= until:
            self.routing.learn(heapq.heappop(self._journeys)[2])
        is_dead = self.health.state == DEAD
        self.known_dead |= is_dead & (
            (self.health.belief[:, :DEAD] == 0).all(axis=1) | (self._moves[:, 2] <= until)
        )
        self.next_task[self.known_dead], self.now = NO_TASK, float(until)


def _draw_jobs(scenario: Scenario, generator: np.random.Generator) -> Array:
    """Who needs what does not depend on health, or it would give health away."""
    own, count = scenario.parameters, len(scenario.site)
    needed = np.ones((count, NO_TASK), bool)
    for site, trapped in enumerate(scenario.trapped):
        there = scenario.site == site
        needed[there, RESCUE] = generator.permutation(np.count_nonzero(there)) < trapped
    share = own.share_stabilised_trapped * (HART in scenario.crew_kind)
    needed[:, STABILISE_TRAPPED] = needed[:, RESCUE] & (generator.random(count) < share)
    needed[:, STABILISE] = generator.random(count) < own.share_stabilised
    jobs = np.zeros(needed.shape, JOB)
    jobs["crew"], minutes = NO_CREW, np.tile(own.task_minutes, (count, 1))
    for name in ("estimate", "duration", "revised"):
        spread = getattr(own, f"{name.replace('revised', 'revision')}_spread")
        minutes = minutes * generator.lognormal(0, spread, minutes.shape)
        jobs[name] = needed * np.column_stack(
            [minutes, np.full(count, max(own.loading_minutes, 1e-6))]
        )
    return jobs
