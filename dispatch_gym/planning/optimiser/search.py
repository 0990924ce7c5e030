"""Local search: the screen offers a few steps, and a race on common random numbers picks one."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor

import numpy as np

from dispatch_gym.planning.categories import MappedStandard
from dispatch_gym.planning.optimiser.corrections import Corrections
from dispatch_gym.planning.optimiser.covering import covering_homes
from dispatch_gym.planning.optimiser.deployment import Deployment, Deployments
from dispatch_gym.planning.optimiser.neighbours import Neighbours, Step
from dispatch_gym.planning.optimiser.race import HEATS, Entry, Track
from dispatch_gym.planning.optimiser.request import Request
from dispatch_gym.planning.optimiser.screen import Screen, timed_by
from dispatch_gym.planning.optimiser.watch import Watch

# The search is measured in calls and not in seconds, so that a seed always gives the same advice.
# A call takes longer in a large fleet, roughly as (units + 8).
WORK, UNITS_AS_OVERHEAD = 1.4e9, 8
ENTRIES, RUNNERS_UP = 24, 4  # in a race, and of those the best that lost the last one
PATIENCE = 3  # races in a row that find nothing better
# What a change must gain to be worth the trouble, as a share of today's loss.
MOVE_WORTH, SITE_WORTH = 0.004, 0.02

Kind = tuple[tuple[int, bytes], ...]  # the station and the hours of each duty in a step


class Search:
    def __init__(
        self,
        deployments: Deployments,
        request: Request,
        standard: MappedStandard | None,
        generator: np.random.Generator,
        pool: Executor,
        watch: Watch,
    ) -> None:
        """It seeks the fewest late calls, or with a `standard` the least strain on that."""
        self.deployments, self._request, self._watch = deployments, request, watch
        self._standard = standard
        self.track = Track(deployments, standard, generator, pool, request.effort)
        screen = Screen(deployments, self.track.busy_units(), standard)
        self._neighbours = Neighbours(deployments, screen, request)
        self._todays_loss = self.track.losses([deployments.today], range(HEATS[1][0])).mean()
        guess = self._neighbours.guess(deployments.today)
        self._corrections = Corrections(deployments, self._todays_loss, guess)
        units = len(deployments.city.roster) + request.add
        self.budget = WORK * request.effort / (units + UNITS_AS_OVERHEAD)  # calls
        self.after_race = lambda: None

    def added(self, deployment: Deployment) -> Deployment:
        """With one more unit."""
        return self._best_step(deployment, self._neighbours.additions(deployment))

    def removed(self, deployment: Deployment) -> Deployment:
        """With one of today's units fewer."""
        return self._best_step(deployment, self._neighbours.removals(deployment))

    def cut(self, deployment: Deployment) -> Deployment:
        """Without the shift that does least for its hours. The last shift is never cut."""
        return self._best_step(deployment, self._neighbours.cuts(deployment), by_hour_saved=True)

    def rearranged(self, start: Deployment) -> Deployment:
        """With the homes and hours that the request allows, from `start` and from MEXCLP's."""
        end = self.track.calls_played + self.budget
        best = self.improved(start, self.budget * (0.5 if self._request.homes else 1))
        if self._request.homes and not self._watch.stop.is_set():
            covering = self._race(best, self._covering(start), must_win=False)[0]
            for other in covering[:1]:
                other = self.improved(other, (end - self.track.calls_played) / 2, is_leading=False)
                best = other if self._race(best, [other])[1] else best
            best = self.improved(best, end - self.track.calls_played)
        return self.pruned(best)

    def improved(
        self, best: Deployment, calls: float, of_todays: bool = True, is_leading: bool = True
    ) -> Deployment:
        """Take steps until none is better, or so many calls have been played.

        `of_todays` is as in `Neighbours.rearrangements`. A leading search tells the watch its best.
        """
        end, fruitless = self.track.calls_played + calls, 0
        steps: list[Step] = []
        tried: set[Kind] = set()
        runners_up: set[Kind] = set()
        # Near ties can win from each other in turn, and a race that is run again costs no calls.
        wins = Counter[Deployment]()
        while fruitless < PATIENCE and self.track.calls_played < end and wins[best] < PATIENCE:
            if is_leading:
                self._watch.best = self.deployments.plan(best)
            if self._watch.stop.is_set():
                break
            steps = steps or list(self._neighbours.rearrangements(best, of_todays))
            steps = self._corrections.ranked(steps, guess := self._neighbours.guess(best))
            again = (step for step in steps if self._kind(step) in runners_up)
            untried = (step for step in steps if self._kind(step) not in tried)
            entries = self._entries(best, itertools.chain(again, untried))
            ranking, has_won = self._race(best, entries)
            changes = [self.track.changes(best, rival) for rival in entries]
            self._corrections.learn(list(entries.values()), guess, changes)
            tried |= set(map(self._kind, entries.values()))
            runners_up = {
                self._kind(entries[one]) for one in ranking[1 : 1 + RUNNERS_UP] if has_won
            }
            fruitless = 0 if has_won else fruitless + 1
            if has_won:
                # What failed may work now, if it has a station in common with the step taken.
                touched = _stations(self._kind(entries[ranking[0]]))
                tried = {kind for kind in tried if not touched & _stations(kind)}
                best, steps = ranking[0], []
                wins[best] += 1
                self._corrections.forget()
        if is_leading:
            self._watch.best = self.deployments.plan(best)
        return best

    def pruned(self, best: Deployment) -> Deployment:
        """Without the moves that are not worth the trouble, now that the others are made."""
        while not self._watch.stop.is_set():
            entries = self._entries(best, sorted(self._neighbours.reversals(best)))
            ranking, has_won = self._race(best, entries)
            if not has_won:
                break
            best = ranking[0]
        self._watch.best = self.deployments.plan(best)
        return best

    def _best_step(
        self, deployment: Deployment, steps: Iterable[Step], by_hour_saved: bool = False
    ) -> Deployment:
        entries = self._entries(deployment, sorted(steps))
        ranking, _ = self._race(deployment, entries, must_win=False, by_hour_saved=by_hour_saved)
        return ranking[0] if ranking else deployment

    def _covering(self, start: Deployment) -> Iterator[Deployment]:
        """MEXCLP's answers, less the least useful moves while there are too many."""
        city = timed_by(self._standard, self.deployments.played_in(start))
        for homes in covering_homes(start, city):
            deployment = self.deployments.tidied(homes)
            while not self._neighbours.is_allowed(deployment):
                if not (reversal := min(self._neighbours.reversals(deployment), default=None)):
                    break
                deployment = self.deployments.tidied(reversal.taken_from(deployment))
            else:
                yield deployment

    def _entries(self, holder: Deployment, steps: Iterable[Step]) -> dict[Deployment, Step]:
        """Where the first steps lead, but for repeats and for those beyond the limits."""
        entries: dict[Deployment, Step] = {}
        for step in steps:
            deployment = self.deployments.tidied(step.taken_from(holder))
            if deployment != holder and self._neighbours.is_allowed(deployment):
                entries.setdefault(deployment, step)
            if len(entries) == ENTRIES:
                break
        return entries

    def _race(
        self,
        holder: Deployment,
        rivals: Iterable[Deployment],
        must_win: bool = True,
        by_hour_saved: bool = False,
    ) -> tuple[list[Deployment], bool]:
        entries, hours = [], self.deployments.unit_hours
        for rival in dict.fromkeys(rivals):
            weight = 1 / (hours(holder) - hours(rival)) if by_hour_saved else 1.0
            entries.append(Entry(rival, self._trouble(rival) - self._trouble(holder), weight))
        result = self.track.race(holder, entries, must_win, self._watch.stop.is_set)
        self.after_race()
        return result

    def _trouble(self, deployment: Deployment) -> float:
        moved, opened = self.deployments.moved(deployment), self.deployments.opened(deployment)
        return float(self._todays_loss * (MOVE_WORTH * len(moved) + SITE_WORTH * len(opened)))

    def _kind(self, step: Step) -> Kind:
        """What a step does, whichever of several alike units it does that to."""
        return tuple(
            (self.deployments.station_of(duty), self.deployments.by_hour(duty).tobytes())
            for duty in step.old + step.new
        )


def _stations(kind: Kind) -> set[int]:
    return {station for station, _ in kind}
