"""The deployments that are one step from another, each with the screen's guess of its lateness."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.roster import DAY
from dispatch_gym.core.types import Array
from dispatch_gym.planning.optimiser.deployment import HALF_DAY, NEW, Deployment, Deployments, Duty
from dispatch_gym.planning.optimiser.request import Request
from dispatch_gym.planning.optimiser.screen import Lateness, Screen

STARTS = range(5 * 60, DAY, 60)  # of a new shift. Few services would start one in the small hours.
SHIFTED = range(-6 * 60, 7 * 60, 60)  # for a unit whose shifts differ from day to day
DAY_SHIFT = 7 * 60  # when the first half of a round-the-clock unit starts, until it is moved
STARTS_A_STATION = 3  # the best by the screen; further starts differ too little to tell apart


class Step(NamedTuple):
    """Some duties in place of others."""

    guess: float  # the lower the better
    old: tuple[Duty, ...]
    new: tuple[Duty, ...]

    def taken_from(self, deployment: Deployment) -> list[Duty]:
        duties = [*deployment, *self.new]
        for duty in self.old:
            duties.remove(duty)
        return duties


class Neighbours:
    def __init__(self, deployments: Deployments, screen: Screen, request: Request) -> None:
        self._deployments, self._screen, self._request = deployments, screen, request

    def guess(self, duties: Iterable[Duty]) -> float:
        """The screen's share of late calls."""
        return float(self._screen.lateness(list(duties)).as_it_is.sum())

    def is_allowed(self, deployment: Deployment) -> bool:
        """Whether it keeps to the limits on moves and on sites, and can be played."""
        if not self._deployments.keeps_every_type(deployment):
            return False
        moved, opened = self._deployments.moved(deployment), self._deployments.opened(deployment)
        most_moved, most_opened = self._request.max_moves, self._request.max_sites
        return len(moved) <= (most_moved or np.inf) and len(opened) <= (most_opened or np.inf)

    def rearrangements(self, deployment: Deployment, of_todays: bool) -> Iterator[Step]:
        """The steps that keep the number of units.

        Without `of_todays`, they choose again only what is added, cut or removed.
        """
        request, moved = self._request, self._deployments.moved(deployment)
        yield from self._changes(deployment, Step(0, (), ()), of_todays)
        if of_todays and len(moved) == request.max_moves:
            for undone in self.reversals(deployment):
                yield from self._changes(deployment, undone, of_todays)
        for unit in self._deployments.removed(deployment) if request.remove else ():
            restored = self._deployments.today_of(unit)
            for step in self.removals((*deployment, restored)):
                yield step._replace(new=(restored,))

    def reversals(self, deployment: Deployment) -> Iterator[Step]:
        """For each unit that has been moved, the step that leaves it as today."""
        for unit in self._deployments.moved(deployment):
            old, today = (
                tuple(d for d in deployment if d.unit == unit),
                self._deployments.today_of(unit),
            )
            if len(old) == 1 and old[0].daily:  # its hours have been cut, and stay so
                today = old[0]._replace(station=today.station)
            step = Step(0, old, (today,))
            yield step._replace(guess=self.guess(step.taken_from(deployment)))

    def additions(self, deployment: Deployment) -> Iterator[Step]:
        """A new unit, at any station and start."""
        minutes = 60 * self._request.shift_hours
        hours = [Duty(NEW, 0, start, minutes) for start in (STARTS if minutes < DAY else [0])]
        for guess, duty in self._placed(self._screen.lateness(deployment), hours, self._stations):
            yield Step(guess, (), (duty,))

    def removals(self, deployment: Deployment) -> Iterator[Step]:
        """One of today's units, whole."""
        for unit in dict.fromkeys(duty.unit for duty in deployment if duty.unit != NEW):
            old = tuple(duty for duty in deployment if duty.unit == unit)
            yield Step(self.guess(duty for duty in deployment if duty.unit != unit), old, ())

    def cuts(self, deployment: Deployment) -> Iterator[Step]:
        """A shift, or half the day of a round-the-clock unit. The guess is for each hour saved."""
        now, hours_of = self.guess(deployment), self._deployments.unit_hours
        for duty, lateness in self._without_each(deployment):
            left: list[tuple[float, tuple[Duty, ...]]] = []
            if self._deployments.is_round_the_clock(duty):
                halves = [duty._replace(later=start, daily=HALF_DAY) for start in STARTS]
                left = [(g, (half,)) for g, half in self._placed(lateness, halves, [duty.station])]
            elif len(deployment) > 1:
                left = [(float(lateness.as_it_is.sum()), ())]
            for guess, new in left:
                yield Step((guess - now) / (hours_of((duty,)) - hours_of(new)), (duty,), new)

    def _changes(self, deployment: Deployment, first: Step, of_todays: bool) -> Iterator[Step]:
        """Each takes the `first` step, and then gives a duty another station or other hours."""
        duties, request = first.taken_from(deployment), self._request
        homes, shifts = of_todays and request.homes, of_todays and request.shifts
        free = [duty for duty in duties if homes or shifts or duty.daily]
        without = dict(self._without_each(duties, free))

        def step(guess: float, old: tuple[Duty, ...], new: tuple[Duty, ...]) -> Step:
            return Step(guess, first.old + old, first.new + new)

        for duty, lateness in without.items():
            stations = [duty.station]
            if homes or duty.unit == NEW:
                stations = sorted({duty.station, *self._stations})
            for guess, new in self._placed(lateness, self._hours(duty, shifts), stations):
                yield step(guess, (duty,), (new,))
            is_whole = duty.unit != NEW and self._deployments.is_round_the_clock(duty)
            if is_whole and shifts and not request.no_split:
                half = duty._replace(later=DAY_SHIFT, daily=HALF_DAY)
                rest = self._screen.lateness(Step(0, (duty,), (half,)).taken_from(tuple(duties)))
                home = self._deployments.station_of(duty)  # a plan cannot add a unit that roams
                for guess, new in self._placed(rest, self._hours(half, shifts), [home]):
                    yield step(guess, (duty,), (half, new))
        if homes:
            now = self._screen.lateness(duties).as_it_is
            for pair in itertools.combinations(without, 2):
                if exchange := self._exchange(pair, without, now):
                    yield step(*exchange)

    def _exchange(
        self, pair: tuple[Duty, Duty], without: dict[Duty, Lateness], now: Array
    ) -> Step | None:
        """Two units swap stations, which matters only while just one of them is on duty."""
        stations = [self._deployments.station_of(duty) for duty in pair][::-1]
        on, other_on = (self._deployments.by_hour(duty) for duty in pair)
        if stations[0] == stations[1] or (on == other_on).all():
            return None
        guess, new = now.sum(), []
        for duty, station, lead in zip(pair, stations, (on - other_on, other_on - on), strict=True):
            guess += np.maximum(lead, 0) @ (without[duty].with_unit_at[:, station] - now)
            new.append(duty._replace(station=station))
        return Step(float(guess), pair, tuple(new))

    def _hours(self, duty: Duty, shifts: bool) -> list[Duty]:
        """The duty at each time at which it may start."""
        if self._deployments.is_round_the_clock(duty) or not (shifts or duty.daily):
            return [duty]
        if duty.daily:
            return [duty._replace(later=start) for start in STARTS]
        usual = self._deployments.usual_start(duty.unit)
        laters = SHIFTED if usual is None else [start - usual for start in STARTS]
        return [duty._replace(later=later) for later in sorted({0, *laters})]

    def _placed(
        self, lateness: Lateness, hours: list[Duty], stations: Iterable[int]
    ) -> Iterator[tuple[float, Duty]]:
        """The guess for one more duty at each station, with the best few of these hours."""
        guesses = lateness.with_duty(np.array([self._deployments.by_hour(duty) for duty in hours]))
        for station in stations:
            here = guesses[:, self._deployments.station_of(hours[0]._replace(station=station))]
            for index in here.argsort(kind="stable")[:STARTS_A_STATION]:
                yield float(here[index]), hours[index]._replace(station=station)

    def _without_each(
        self, duties: Iterable[Duty], among: Iterable[Duty] | None = None
    ) -> Iterator[tuple[Duty, Lateness]]:
        duties = tuple(duties)
        for duty in dict.fromkeys(duties if among is None else among):
            yield duty, self._screen.lateness(Step(0, (duty,), ()).taken_from(duties))

    @property
    def _stations(self) -> range:
        return range(len(self._deployments.city.stations))
