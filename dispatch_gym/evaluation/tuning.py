"""Finding the best fixed rule of a condition, on seeds that no result is reported on."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dispatch_gym.ambulance.rules import PAPER_THRESHOLDS, PAPER_WEIGHTS, WELFARE, parse_rule
from dispatch_gym.ambulance.state import OFFER, PAIR, STATION, UNIT, ZONE
from dispatch_gym.evaluation.paired import evaluate
from dispatch_gym.registry import make_env, module_for
from dispatch_gym.settings import name_in

TUNING_SEED = 1_000_000
# A short run of every setting, then a long one of the leaders. Each is so many calls a rule.
SCREENING_CALLS, FINAL_CALLS = 50_000, 1_000_000
FINALISTS = 6
BUSY_FRACTIONS, RADIUS_SHARES = (0.1, 0.2, 0.4, 0.6), (0.4, 0.55, 0.7, 0.85, 1)


class Opponents(NamedTuple):
    best: str
    rules: list[str]  # the best setting of each family, the environment's own, and searches


def paper_rules(chooses: int) -> list[list[str]]:
    """The papers' rules in families, each with every setting that a fair comparison tunes."""
    if chooses == OFFER:  # a city's calls seldom queue, and its welfare is slow to compute
        by_threshold = [[f"preparedness:threshold={t}" for t in PAPER_THRESHOLDS]]
        plain = [
            "closest",
            *(f"composite-{w}" for w in WELFARE),
            "nn",
            "dnn",
            "fcfs",
            "centrality",
        ]
        return [[name] for name in plain] + by_threshold
    if chooses == PAIR:
        return paper_rules(ZONE) + paper_rules(UNIT)
    if chooses == ZONE:
        weights = [f"centrality:weight={weight}" for weight in PAPER_WEIGHTS]
        others = [[f"{name},measure={m}" for name in weights] for m in ("distance", "betweenness")]
        return [[name] for name in ("nn", "nn:ties=oldest", "dnn", "fcfs", *weights)] + others
    families = [["closest"], *([f"preparedness:threshold={t}"] for t in PAPER_THRESHOLDS)]
    for name in (f"composite-{welfare}" for welfare in WELFARE):
        settings = [f"threshold={t}" for t in PAPER_THRESHOLDS[:-1]]
        settings += [*(f"{setting},factors=halving" for setting in settings), "factors=halving"]
        families += [[name], [f"{name}:{setting}" for setting in settings]]
    return families


def station_rules(radius: float) -> list[list[str]]:
    radii = [round(radius * share, 1) for share in RADIUS_SHARES]
    settings = [f"busy={busy},radius={own}" for busy in BUSY_FRACTIONS for own in radii]
    covering = ("mexclp", "compliance", "dmexclp")
    return [["home"], *([name, *(f"{name}:{own}" for own in settings)] for name in covering)]


def fixed_only(env: Any, names: list[str]) -> list[str]:
    """Without the searches."""
    catalogue = module_for("baselines", env).CATALOGUE
    return [name for name in names if not catalogue[name_in(name)].searches]


def _families(env: Any, papers_only: bool) -> list[list[str]]:
    if env.problem != "ambulance":
        return [[name] for name in fixed_only(env, env.usual_baselines)]
    if env.chooses == STATION:
        return station_rules(env.scenario.operations.radius)
    families = paper_rules(env.chooses)
    if env.chooses in (PAIR, OFFER) and not papers_only:
        families += [["assignment"], [f"assignment:weight={w}" for w in PAPER_WEIGHTS[:6]]]
    known = [parse_rule(name, env.chooses) for family in families for name in family]
    own = zip(env.rule_names, env.rules, strict=True)
    return families + [[name] for name in dict.fromkeys(n for n, rule in own if rule not in known)]


def tune(
    env_id: str,
    env_kwargs: Mapping[str, Any],
    workers: int | None = None,
    progress: bool = False,
    papers_only: bool = False,
) -> Opponents:
    env = make_env(env_id, env_kwargs)
    families = _families(env, papers_only)

    def ranked(names: list[str], calls: int) -> list[str]:
        episodes = max(calls // max(env.effort, 1_000), 1)
        episodes = min(episodes, 20) if _is_fixed(env_kwargs) else episodes
        result = evaluate(
            env_id, names, episodes, TUNING_SEED, env_kwargs, workers=workers, progress=progress
        )
        return sorted(names, key=lambda name: result.values(name).mean())

    order = ranked([name for family in families for name in family], SCREENING_CALLS)
    order[:FINALISTS] = ranked(order[:FINALISTS], FINAL_CALLS)
    searches = [name for name in env.usual_baselines if not fixed_only(env, [name])]
    return Opponents(order[0], [min(family, key=order.index) for family in families] + searches)


def _is_fixed(env_kwargs: Mapping[str, Any]) -> bool:
    return any(env_kwargs.get(key) is not None for key in ("trace", "instance"))
