"""Finding the best fixed rule of a condition, on seeds that no result is reported on."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.registry import make_problem

TUNING_SEED = 1_000_000
# A short run of every setting, then a long one of the leaders. Each is so many calls a rule.
SCREENING_CALLS, FINAL_CALLS = 50_000, 1_000_000
FINALISTS = 6


class Opponents(NamedTuple):
    best: str
    rules: list[str]  # the best setting of each family, the environment's own, and searches


def tune(
    env_id: str,
    env_kwargs: Mapping[str, Any],
    workers: int | None = None,
    progress: bool = False,
    papers_only: bool = False,
) -> Opponents:
    problem = make_problem(env_id, env_kwargs)
    families = problem.rule_families(papers_only)
    replays = any(env_kwargs.get(key) is not None for key in problem.replay_arguments)

    def ranked(names: list[str], calls: int) -> list[str]:
        episodes = max(calls // max(problem.episode_cost(), 1_000), 1)
        episodes = min(episodes, 20) if replays else episodes
        result = evaluate(
            env_id, names, episodes, TUNING_SEED, env_kwargs, workers=workers, progress=progress
        )
        return sorted(names, key=lambda name: result.values(name).mean())

    order = ranked([name for family in families for name in family], SCREENING_CALLS)
    order[:FINALISTS] = ranked(order[:FINALISTS], FINAL_CALLS)
    searches = [name for name in problem.default_baselines() if not problem.fixed_rules([name])]
    return Opponents(order[0], [min(family, key=order.index) for family in families] + searches)
