"""The test of what a search found: on calls that it never saw, in models that it never played."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import cache

import numpy as np

from dispatch_gym.city.fit.parts import Refitter
from dispatch_gym.city.plan import Plan, plan_toml
from dispatch_gym.city.types import City
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.planning import what_if
from dispatch_gym.planning.measures import Criteria
from dispatch_gym.planning.optimiser.watch import Watch
from dispatch_gym.planning.outcomes import Outcome
from dispatch_gym.planning.refits import draw_episodes, lightened
from dispatch_gym.planning.scores import Score
from dispatch_gym.planning.trust import Trust

LEAST_REFITS = 8  # once it has been told to stop


class Trial:
    """Every plan meets the same refits and the same calls. Figures are means over the refits."""

    def __init__(
        self,
        city: City,
        criteria: Criteria,
        refits: int,
        seeds: np.random.SeedSequence,
        pool: Executor,
        watch: Watch,
    ) -> None:
        self._city, self._criteria, self._pool, self._watch = city, criteria, pool, watch
        self._seeds, self._refit, self._refits = seeds.spawn(refits), Refitter(city), refits
        self._model = cache(self._new_model)
        self._played: dict[str, list[Outcome]] = {}
        self.after_refit: Callable[[float], None] = lambda share: None

    def what_if(self, plans: Mapping[str, Plan], trust: Trust) -> what_if.WhatIf:
        by_plan = self._outcomes(Plan(), *plans.values())
        by_model = [list(map(Outcome.joined, by_plan)), *zip(*by_plan, strict=True)]
        return what_if.answered(self._city, plans, self._criteria, by_model, trust)

    def change(self, before: Plan, after: Plan) -> Estimate:
        """In the share of late calls."""
        first, second = self._outcomes(before, after)
        pairs = [(Outcome.joined(first), Outcome.joined(second)), *zip(first, second, strict=True)]
        return what_if.effect_on(what_if.LATE, pairs).change

    def late(self, plan: Plan) -> float:
        return Outcome.joined(self._outcomes(plan)[0]).mean(what_if.LATE)

    def scores(self, plan: Plan) -> list[Score]:
        """On the standard."""
        (outcomes,) = self._outcomes(plan)
        refitted = [outcome.measures for outcome in outcomes]
        return self._criteria.scores(Outcome.joined(outcomes).measures, refitted)

    def _outcomes(self, *plans: Plan) -> list[list[Outcome]]:
        """By plan and refit."""
        keys = [plan_toml(plan) for plan in plans]
        due = {key: plan for key, plan in zip(keys, plans, strict=True) if key not in self._played}

        def play(number: int) -> list[Outcome]:
            if number >= LEAST_REFITS and self._watch.stop.is_set():
                return []
            model, days, episodes = self._model(number)
            return [Outcome.of(model, p, self._criteria, days, episodes) for p in due.values()]

        if due:
            by_refit = []
            for outcomes in self._pool.map(play, range(self._refits)):
                if not outcomes:
                    break
                by_refit.append(outcomes)
                self.after_refit(len(by_refit) / self._refits)
            self._refits = len(by_refit)
            self._played.update(zip(due, map(list, zip(*by_refit, strict=True)), strict=True))
        return [self._played[key][: self._refits] for key in keys]

    def _new_model(self, number: int) -> tuple[City, int, list[int]]:
        generator = np.random.default_rng(self._seeds[number])
        model = lightened(self._refit(generator))
        return model, *draw_episodes(model, what_if.CALLS_A_REFIT, True, generator)
