"""Playing a city and refits of it, whose spread shows how much the log leaves unsure."""

import dataclasses
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from dispatch_gym.city.fit.parts import Refitter
from dispatch_gym.city.types import City
from dispatch_gym.core import validation
from dispatch_gym.core.cores import worker_count
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.jit.rng import new_key

T = TypeVar("T")

MAX_REFITS, KEPT_CALLS = 1_000, 200_000
EPISODE_DAYS, MAX_EPISODE_CALLS, MIN_EPISODES = 56, 100_000, 8


def in_each_model(
    city: City,
    play: Callable[[City, bool, np.random.Generator], T],
    refits: int,
    seed: int,
    workers: int | None,
) -> list[T]:
    """Call `play(model, is_refit, generator)` for the city, and then for each refit.

    A city that has not kept its log has no refits.
    """
    if validation.whole_number("refits", refits, 0, MAX_REFITS) in (1, 2):
        raise validation.InputError("So few refits give no interval. Ask for 3 or more, or for 0.")
    validation.whole_number("seed", seed, 0)
    workers = worker_count(workers)
    refits *= len(city.jobs) > 0
    refit = Refitter(city) if refits else None

    def played(number: int) -> T:
        generator = np.random.default_rng([seed, number])
        return play(refit(generator) if refit and number else city, number > 0, generator)

    by_model = []
    with (
        progress_bar("simulating", refits + 1, "model", working_seconds) as bar,
        ThreadPoolExecutor(workers) as pool,
    ):
        try:
            for found in pool.map(played, range(refits + 1)):
                by_model.append(found)
                bar.update()
        finally:
            pool.shutdown(cancel_futures=True)
    return by_model


def lightened(refit: City) -> City:
    """A refit that is small enough to keep many of: new calls take after a sample of its own."""
    return dataclasses.replace(
        refit, calls=refit.calls[:: len(refit.calls) // KEPT_CALLS + 1].copy()
    )


def draw_episodes(
    city: City, calls: int, is_refit: bool, generator: np.random.Generator
) -> tuple[int, list[int]]:
    """The days in an episode, and the keys of enough episodes to hold about so many calls."""
    calls_a_day = city.demand.sum()
    days = int(np.clip(MAX_EPISODE_CALLS // calls_a_day, 1, EPISODE_DAYS))
    episodes = np.clip(round(calls / days / calls_a_day), 1 if is_refit else MIN_EPISODES, 2_000)
    return days, [new_key(generator) for _ in range(episodes)]


def coverage(refits: int) -> str:
    """What the intervals cover, in words."""
    covers = f"and the fit, by {refits} refits to resampled days of the log"
    return (
        f"The 95% intervals cover chance in the simulation {covers if refits else 'only'}. They do "
        "not cover what the model leaves out."
    )
