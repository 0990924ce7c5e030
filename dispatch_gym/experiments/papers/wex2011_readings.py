"""The experiment of Wex and others (2011) with other searches, and other units."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dispatch_gym.core.cores import worker_count
from dispatch_gym.experiments.papers import wex2011_searches as searches
from dispatch_gym.experiments.papers.options import RunOptions
from dispatch_gym.experiments.papers.wex2011_searches import Search
from dispatch_gym.experiments.sweeps.jobs import Record
from dispatch_gym.io.progress import progress_bar
from dispatch_gym.jit.compile_time import working_seconds
from dispatch_gym.rescue.generator import CAPABILITIES, generate
from dispatch_gym.rescue.instance import Instance, read_instance
from dispatch_gym.rescue.solving import PAPER_ITERATIONS, solve

SEARCHES = {
    "afresh, by ratio": Search(searches.AFRESH, searches.BY_RATIO),
    "afresh, by severity": Search(searches.AFRESH, searches.BY_SEVERITY),
    "afresh, in any order": Search(searches.AFRESH, searches.ANY_ORDER),
    "shuffled, by ratio": Search(searches.SHUFFLED, searches.BY_RATIO),
    "shuffled, by severity": Search(searches.SHUFFLED, searches.BY_SEVERITY),
    "one change, by ratio": Search(searches.ONE_CHANGE, searches.BY_RATIO),
}
# How capabilities are spread among the units: as in `generate`, one each, or any set alike.
USUAL, ONE_EACH, ANY_SET = "", "one capability", "any capabilities"
READINGS = [
    *((name, USUAL) for name in list(SEARCHES)[1:]),
    *itertools.product(("afresh, by ratio", "shuffled, by ratio"), (ONE_EACH, ANY_SET)),
]


def harms_by_reading(
    models: Mapping[str, str], sizes: Sequence[tuple[int, int]], options: RunOptions
) -> Iterator[tuple[str, list[Record]]]:
    """Each reading's name, with the harms of "greedy" and its "search" as a sweep records them."""
    seeds, plans = (range(2), 200) if options.quick else (range(10), PAPER_ITERATIONS)

    def harms(
        search: str, spread: str, model: str, size: tuple[int, int], seed: int
    ) -> list[float]:
        instance = _instance(size, model == "collaboration", spread, seed)
        found = searches.least_harm(instance, SEARCHES[search], plans, seed)
        return [solve(instance, "greedy").harm, found]

    total = len(READINGS) * len(models) * len(sizes)
    with (
        ThreadPoolExecutor(worker_count(options.workers)) as pool,
        progress_bar("searching", total, "size", working_seconds) as bar,
    ):
        for search, spread in READINGS:
            records = []
            for (model, env_id), size in itertools.product(models.items(), sizes):
                found = pool.map(functools.partial(harms, search, spread, model, size), seeds)
                condition = {"env": env_id, "set": {"units": size[0], "incidents": size[1]}}
                for policy, values in zip(
                    ("greedy", "search"), zip(*found, strict=True), strict=True
                ):
                    records.append({**condition, "policy": policy, "metrics": {"harm": values}})
                bar.update()
            yield ", ".join(filter(None, (search, spread))), records


def _instance(size: tuple[int, int], collaboration: bool, spread: str, seed: int) -> Instance:
    """The study's instance of this seed, perhaps with other capabilities. Each has some unit."""
    as_in_reset = np.random.default_rng(seed).integers(2**63)
    generator, count = np.random.default_rng(as_in_reset), len(CAPABILITIES)
    given = generate(*size, collaboration, generator)
    while spread != USUAL:
        choices = 1 << np.arange(count) if spread == ONE_EACH else np.arange(1, 2**count)
        flags = generator.choice(choices, size[0])[:, None] >> np.arange(count) & 1
        if flags.any(axis=0).all():
            given["capabilities"] = [list(itertools.compress(CAPABILITIES, row)) for row in flags]
            break
    return read_instance(given)
