"""The exact optimum for one unit and a few zones, by dynamic programming.

With one unit, the moments at which it comes free form a semi-Markov decision process. A state is
the unit's zone and each zone's queue length. Relative value iteration finds the least long-run
mean response. Queues are cut off at `cap` calls in all, beyond which calls are turned away, so the
load must be light enough for that to be rare.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, stats

from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

MAX_STATES = 1_000_000
MAX_ITERATIONS = 5_000
TOLERANCE = 1e-6
NEGLIGIBLE = 1e-10


class Optimum(NamedTuple):
    mean_response: float
    zones: Array  # those with demand
    places: list[int]  # where the unit can come free
    numbers: dict[tuple[int, ...], int]  # of each list of queue lengths
    best: Array  # [place, queues]: an index into `zones`


class Queues(NamedTuple):
    lengths: Array  # [state, zone]
    numbers: dict[tuple[int, ...], int]
    after_arrival: sparse.csr_array  # the chance of each state after one more call
    after_leaving: Array  # [zone, state]


@functools.lru_cache(maxsize=4)
def solve(scenario: Scenario, cap: int) -> Optimum:
    """The best zone in every state with at most `cap` waiting calls, and its mean response."""
    zones = np.flatnonzero(scenario.demand)
    ends = np.stack([zones, scenario.nearest_hospital[zones]], axis=1)
    places = np.unique(ends)
    if scenario.units > 1 or math.comb(cap + len(zones), cap) * len(places) > MAX_STATES:
        raise InputError(
            f"optimal solves one unit and {MAX_STATES:,} states at most, such as demand in "
            "four zones. Use a smaller case or a lower cap."
        )
    queues = _queues(scenario.demand[zones], cap)
    arrivals, job_cost, minutes = _jobs(scenario, places, zones)
    waiting, ends = queues.lengths.sum(axis=1), places.searchsorted(ends)
    # Each step counts as the calls that it serves, one, so the gain is the mean response.
    values = np.zeros((len(places), len(waiting)))
    for _ in range(MAX_ITERATIONS):
        ahead = [values.T]  # the values after 0, 1, 2, ... more calls
        for _ in range(arrivals.shape[-1] - 1):
            ahead.append(queues.after_arrival @ ahead[-1])
        costs = np.full((len(zones), *values.shape), np.inf)
        for choice, left in enumerate(queues.after_leaving):
            after = sum(
                arrivals[:, choice, end] @ np.stack([later[:, place] for later in ahead])
                for end, place in enumerate(ends[choice])
            )
            cost = job_cost[:, choice, None] + minutes[:, choice, None] * waiting + after
            legal = queues.lengths[:, choice] > 0
            costs[choice][:, legal] = cost[:, left[legal]]
        updated = costs.min(axis=0)
        updated[:, 0] = 0
        updated[:, 0] = (queues.after_arrival @ updated.T)[0]  # with no call, wait for one
        gains = updated - values
        if np.ptp(gains) < TOLERANCE * max(gains.max(), 1):
            return Optimum(
                float(gains.mean()), zones, places.tolist(), queues.numbers, costs.argmin(axis=0)
            )
        values = updated - updated[0, 0]
    raise InputError("optimal did not converge. Lower call_rate, so that queues stay short.")


def _queues(demand: Array, cap: int) -> Queues:
    count = len(demand)
    # Stars and bars: the gaps between `count` bars list every way to hold up to `cap` calls.
    bars = np.array(list(itertools.combinations(range(cap + count), count)))
    lengths = np.diff(bars, prepend=-1) - 1
    index = {tuple(state): n for n, state in enumerate(lengths.tolist())}

    def shifted(change: int) -> Array:
        moved = (lengths + change * step for step in np.eye(count, dtype=int))
        return np.array(
            [[index.get(tuple(state), n) for n, state in enumerate(m.tolist())] for m in moved]
        )

    states = np.arange(len(lengths))
    entries = np.repeat(demand, len(states)), (np.tile(states, count), shifted(1).ravel())
    return Queues(lengths, index, sparse.csr_array(entries, (len(states),) * 2), shifted(-1))


def _jobs(scenario: Scenario, places: Array, zones: Array) -> tuple[Array, Array, Array]:
    """Three tables, each with a first two axes of [unit's place, chosen zone].

    They hold the chance of each [place where the job ends, number of calls meanwhile]; the minutes
    of the drive plus the waiting of those calls; and the job's mean length in minutes.
    """
    rate, service = scenario.call_rate, scenario.service_mean
    chances = np.array([1 - scenario.hospital_prob, scenario.hospital_prob])
    drive = scenario.travel[np.ix_(places, zones)]
    to_hospital = scenario.travel[zones, scenario.nearest_hospital[zones]]
    driving = np.stack([drive, drive + to_hospital], axis=-1)

    counts = np.arange(1_000)
    on_scene = stats.geom.pmf(counts + 1, 1 / (1 + rate * service))
    on_road = stats.poisson.pmf(counts, rate * driving[..., None])
    meanwhile = np.apply_along_axis(
        lambda arrivals: np.convolve(arrivals, on_scene)[: len(counts)], -1, on_road
    )
    needed = np.count_nonzero((1 - meanwhile.cumsum(axis=-1)).max(axis=(0, 1, 2)) > NEGLIGIBLE) + 1
    meanwhile = meanwhile[..., :needed] / meanwhile[..., :needed].sum(axis=-1, keepdims=True)

    mean_square = ((driving + service) ** 2 + service**2) @ chances
    return meanwhile * chances[:, None], drive + rate * mean_square / 2, driving @ chances + service


def optimal_zone(observation: dict[str, Array], scenario: Scenario, cap: int) -> int:
    """The rule `optimal`. With more than `cap` calls waiting, the longest queues are cut."""
    optimum = solve(scenario, cap)
    waiting = observation["waiting"][optimum.zones].astype(int)
    known_place = observation["unit_zone"][0] in optimum.places
    if waiting.sum() < observation["waiting"].sum() or not known_place:
        raise InputError("optimal met a call in a zone to which the pattern gives no demand.")
    while waiting.sum() > cap:
        waiting[waiting.argmax()] -= 1
    queues = optimum.numbers[tuple(waiting.tolist())]
    place = optimum.places.index(observation["unit_zone"][0])
    return int(optimum.zones[optimum.best[place, queues]])
