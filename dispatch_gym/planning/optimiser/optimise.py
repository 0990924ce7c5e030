"""A search, then a test of what it found, and the advice that follows from that."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dispatch_gym.city.plan import Plan
from dispatch_gym.city.types import City
from dispatch_gym.core import validation
from dispatch_gym.core.cores import worker_count
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.validation import InputError
from dispatch_gym.planning import what_if
from dispatch_gym.planning.measures import Criteria
from dispatch_gym.planning.optimiser.advice import NAME, Advice
from dispatch_gym.planning.optimiser.curve import Climb
from dispatch_gym.planning.optimiser.deployment import Deployments
from dispatch_gym.planning.optimiser.request import Request
from dispatch_gym.planning.optimiser.search import Search
from dispatch_gym.planning.optimiser.trial import LEAST_REFITS, Trial
from dispatch_gym.planning.optimiser.watch import Watch
from dispatch_gym.planning.refits import MAX_REFITS
from dispatch_gym.planning.trust import Trust, trust_in

# The best of many plans tends to be one that the log's own luck flatters, in the refits too. So its
# gain must be this many times half its 95% interval, which is about the 98% interval.
BEST_OF_MANY = 1.2
LEAST_GAIN = 0.01  # as a share of the late calls
SEARCH_SHARE = 0.6  # of the time, roughly
STEP_CALLS = 2_000_000  # played to add or remove one unit, roughly


def optimise(
    city: City,
    request: Request,
    criteria: Criteria | None = None,
    refits: int = what_if.REFITS,
    seed: int = 0,
    workers: int | None = None,
    watch: Watch | None = None,
) -> Advice:
    """Find where and when a city's ambulances should work.

    Args:
        city: The model of today.
        request: What may change.
        criteria: The standard to score against, and to meet if the request says so.
        refits: How many models, each fitted to resampled days of the log, test the answer.
        seed: Fixes the advice, however many workers there are.
        workers: How many cores to use. By default all.
        watch: Is told of progress, and can cut the search short.
    """
    criteria, watch = criteria or Criteria(), watch or Watch()
    request.check(city)
    validation.whole_number("--refits", refits, LEAST_REFITS, MAX_REFITS)
    seeds = np.random.SeedSequence(validation.whole_number("seed", seed, 0))
    if request.meet and not criteria.standard:
        raise InputError("There is no standard to meet. Name one.")
    deployments, workers = Deployments(city, request.sites), worker_count(workers)
    watch.show(0, "checking the model")
    if (trust := trust_in(city)).obstacles:
        return Advice(request, what_if.what_if(city, {NAME: Plan()}, 0, seed, workers, criteria))
    with ThreadPoolExecutor(workers) as pool:
        try:
            of_search, of_trial = seeds.spawn(2)
            sought = criteria.standard if request.meet else None
            search = Search(
                deployments, request, sought, np.random.default_rng(of_search), pool, watch
            )
            trial = Trial(city, criteria, refits, of_trial, pool, watch)
            find = _fewest_hours if request.meet else _best_deployment
            advice = find(search, trial, request, trust, watch)
        finally:
            pool.shutdown(cancel_futures=True)
    advice.was_stopped = watch.stop.is_set()
    return advice


def _best_deployment(
    search: Search, trial: Trial, request: Request, trust: Trust, watch: Watch
) -> Advice:
    """The units that were asked for come or go in any case. Other moves must clearly gain."""
    deployments, steps = search.deployments, request.add + request.remove
    settling = search.budget / 3 * (steps > 0)
    calls = steps * STEP_CALLS + settling + search.budget * request.rearranges
    search.after_race = lambda: watch.show(
        SEARCH_SHARE * min(search.track.calls_played / calls, 1), "searching"
    )
    trial.after_refit = lambda done: watch.show(SEARCH_SHARE + (1 - SEARCH_SHARE) * done, "testing")
    asked = deployments.today
    for step in [search.added] * request.add + [search.removed] * request.remove:
        asked = step(asked)
    asked = search.improved(asked, settling, of_todays=False)
    plain = deployments.plan(asked)
    best = deployments.plan(search.rearranged(asked)) if request.rearranges else plain
    if best != plain and not is_clear(change := trial.change(plain, best), trial.late(plain)):
        return Advice(request, trial.what_if({NAME: plain}, trust), passed_over=change)
    return Advice(request, trial.what_if({NAME: best}, trust))


def is_clear(change: Estimate, late: float) -> bool:
    """Whether a change in the late share is a gain that is both sure and large enough to act on."""
    return -change.mean > max(BEST_OF_MANY * (change.high - change.mean), LEAST_GAIN * late)


def _fewest_hours(
    search: Search, trial: Trial, request: Request, trust: Trust, watch: Watch
) -> Advice:
    """How long the curve will be is not known, so each step covers a share of what is left."""
    done, doing = 0.0, "searching"

    def advance(share: float, phrase: str | None = None) -> None:
        nonlocal done, doing
        done, doing = done + share * (1 - done), phrase or doing
        watch.show(done, doing)

    search.after_race = lambda: advance(0.01)
    trial.after_refit = lambda share: advance(0.12 * (share == 1), "testing")
    climb = Climb(search, trial, request, watch)
    climb.after_step = lambda hours: advance(0.02, f"trying {hours:,.0f} unit-hours")
    curve = climb.curve()
    plan = curve.fewest.plan if curve.fewest else Plan()
    return Advice(request, trial.what_if({NAME: plan}, trust), curve=curve)
