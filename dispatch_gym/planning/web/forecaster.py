"""What-if answers that come at once and then narrow. The last is that of `city what-if`."""

import itertools
import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from dispatch_gym.city.fit.parts import Refitter
from dispatch_gym.city.plan import Plan, plan_toml
from dispatch_gym.city.types import City
from dispatch_gym.planning import what_if
from dispatch_gym.planning.measures import Criteria
from dispatch_gym.planning.outcomes import Outcome
from dispatch_gym.planning.refits import draw_episodes, lightened
from dispatch_gym.planning.trust import trust_in

KEPT_PLANS = 16  # whose outcomes are kept, with those under other standards
SEED = 0


class Stage(NamedTuple):
    """How much has been played, as shares of what `city what-if` plays."""

    of_city: float
    refits: float
    of_each_refit: float


# Even the first has refits. An interval without them would start too narrow, and then widen.
STAGES = (
    Stage(0.04, 0.1, 0.2),
    Stage(0.2, 0.2, 1),
    Stage(0.5, 0.4, 1),
    Stage(0.75, 0.7, 1),
    Stage(1, 1, 1),
)


class Forecast(NamedTuple):
    found: what_if.WhatIf
    done: float  # 1 for the last


class Forecaster:
    """It keeps a city's refits, and what today came to in each, so that a plan is played alone."""

    def __init__(self, city: City, workers: int) -> None:
        self.city, self._workers = city, workers
        self._refitter, self._model = cache(lambda: Refitter(city)), cache(self._new_model)
        self._played = lru_cache(KEPT_PLANS)(lambda plan, criteria: dict[object, Outcome]())
        self.trust = cache(lambda: trust_in(city))

    def forecasts(
        self, plans: Mapping[str, Plan], criteria: Criteria, stop: threading.Event
    ) -> Iterator[Forecast]:
        """Ever surer answers, until the last or until `stop` is set."""
        played = [Plan(), *plans.values()]
        for upto, stage in enumerate(STAGES, 1):
            refits = max(round(stage.refits * what_if.REFITS), 3) * (len(self.city.jobs) > 0)
            play = partial(self._outcomes, played, criteria, STAGES[:upto], stop)
            with ThreadPoolExecutor(self._workers) as pool:
                by_model = list(pool.map(play, range(refits + 1)))
            if not all(by_model):
                return
            found = what_if.answered(self.city, plans, criteria, by_model, self.trust())
            yield Forecast(found, stage.refits * stage.of_each_refit)

    def _outcomes(
        self,
        plans: Sequence[Plan],
        criteria: Criteria,
        stages: Sequence[Stage],
        stop: threading.Event,
        number: int,
    ) -> list[Outcome]:
        """In one model, or none if it is stopped. A stage plays only what the last did not."""
        if stop.is_set():
            return []
        (model, days, keys), is_refit, found = self._model(number), number > 0, []
        shares = (stage.of_each_refit if is_refit else stage.of_city for stage in stages)
        ends = {max(math.ceil(share * len(keys)), 1 if is_refit else 2) for share in shares}
        parts = list(itertools.pairwise([0, *sorted(ends)]))
        for plan in plans:
            kept = self._played(plan_toml(plan), repr(criteria))
            for part in (part for part in parts if (number, part) not in kept):
                first, *others = keys[slice(*part)]
                episodes = itertools.chain([first], (key for key in others if not stop.is_set()))
                outcome = Outcome.of(model, plan, criteria, days, episodes, is_refit)
                if stop.is_set():
                    return []
                kept[number, part] = outcome
            found.append(Outcome.joined([kept[number, part] for part in parts]))
        return found

    def _new_model(self, number: int) -> tuple[City, int, list[int]]:
        """As `what_if` draws it: the city itself, or a refit, with its episodes."""
        generator = np.random.default_rng([SEED, number])
        model = lightened(self._refitter()(generator)) if number else self.city
        calls = what_if.CALLS_A_REFIT if number else what_if.CALLS
        return model, *draw_episodes(model, calls, number > 0, generator)
