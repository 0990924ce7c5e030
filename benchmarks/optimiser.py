"""How good is the advice of `city optimise --homes`? Run `python benchmarks/optimiser.py runs/opt`.

Each service of `tests/true_services` is searched itself for its best homes. Cities are then built
from eight weeks of its log with its own homes, with spoiled ones and with those best ones. The
advice for each is played in the true service. The folder keeps what is done, so the same command
goes on after an interruption.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from what_if import built, kept

from dispatch_gym.io import export
from dispatch_gym.planning.optimiser.optimise import optimise
from dispatch_gym.planning.optimiser.request import Request
from dispatch_gym.planning.what_if import LATE

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import true_services  # type: ignore[import-not-found]
from true_services.best_homes import (  # type: ignore[import-not-found]
    best_homes,
    spoiled,
    with_homes,
)
from true_services.replays import Replays  # type: ignore[import-not-found]
from true_services.simulator import with_planned_fleet  # type: ignore[import-not-found]

# The optimiser was tuned on logs of other seeds, and on other random services.
RANDOM_SERVICES = 300, 301, 303, 304, 305, 306, 307, 309, 310, 311, 314, 317
LOG_SEED, SERVICES = 21, ["Town", "County", "City", *map(str, RANDOM_SERVICES)]
TRUE_CALLS, SEARCH_SEED, JUDGE_SEED = 1_000_000, 1000, 2000
STARTS = {"own": "Its own homes", "spoiled": "Spoiled homes", "best": "The best homes"}
NO_GAIN = 0.1  # points: with less than this to be had, the homes count as the best
SHARE, RELATIVE_TOLERANCE, TOLERANCE = 0.8, 0.3, 0.4  # the last in points


def service_named(name: str) -> Any:
    if name.isdigit():
        return true_services.random_service(int(name))
    return getattr(true_services, name.upper())


def replays(service: Any, seed: int) -> Any:
    return Replays(service, round(TRUE_CALLS / service.calls_per_day), seed)


def searched(service: Any) -> list[str]:
    return [unit.station for unit in best_homes(service, replays(service, SEARCH_SEED)).units]


def advised(
    today: Any, best: Any, judge: Callable[[], Any], log_seed: int, workers: int | None
) -> dict[str, Any]:
    """Gains are in points."""
    with tempfile.TemporaryDirectory() as folder:
        city = built(today, Path(folder), log_seed)
    advice = optimise(city, Request(homes=True), workers=workers)
    late, plan = judge().late_percent, advice.plan.as_dict()
    return {
        "plan": plan,
        "claimed": [-100 * bound for bound in advice.answer.effects[LATE].change],
        "passed_over": advice.passed_over and [-100 * bound for bound in advice.passed_over],
        "true": late(today) - late(with_planned_fleet(today, plan)),
        "possible": late(today) - late(best),
    }


def is_true(claimed: float, true: float) -> bool:
    return abs(claimed - true) <= max(RELATIVE_TOLERANCE * abs(true), TOLERANCE)


def fault(case: dict[str, Any]) -> str:
    if case["possible"] < NO_GAIN:
        return "advises a change" * bool(case["plan"])
    if case["true"] < SHARE * case["possible"]:
        return "gets too little" if case["plan"] else "advises nothing"
    return "claims wrongly" * (not is_true(case["claimed"][0], case["true"]))


def summary(cases: Sequence[dict[str, Any]]) -> list[list[str]]:
    rows = [["Gain to be had", "Cases", "Changes advised", "Gets 80% of it", "Share of all of it"]]
    rows[0] += ["Claims right", "Intervals that cover the truth"]
    for title, least, most in (
        ("None", -100, NO_GAIN),
        ("Under 1 point", NO_GAIN, 1),
        ("1 to 3 points", 1, 3),
        ("More", 3, 100),
    ):
        group = [case for case in cases if least <= case["possible"] < most]
        changes = [case for case in group if case["plan"]]
        enough = sum(case["true"] >= SHARE * case["possible"] for case in group)
        true, possible = (sum(case[key] for case in group) for key in ("true", "possible"))
        right = sum(is_true(case["claimed"][0], case["true"]) for case in changes)
        covered = sum(case["claimed"][2] <= case["true"] <= case["claimed"][1] for case in changes)
        rows.append([title, str(len(group)), str(len(changes))])
        rows[-1] += [str(enough), f"{true / possible:.0%}"] if group and least > 0 else ["-", "-"]
        rows[-1] += [f"{count} of {len(changes)}" if changes else "-" for count in (right, covered)]
    return rows


def misses(cases: Sequence[dict[str, Any]]) -> list[list[str]]:
    rows = [["Service", "Start", "Fault", "To be had", "Claimed", "Comes true"]]
    for case in filter(fault, cases):
        gains = case["possible"], case["claimed"][0], case["true"]
        rows.append([case["service"], STARTS[case["start"]], fault(case)])
        rows[-1] += [f"{gain:z.2f}" for gain in gains]
    return rows


def run(folder: Path, names: Sequence[str], log_seed: int, workers: int | None) -> None:
    cases = []
    for name in names:
        service = service_named(name)
        best = with_homes(service, kept(folder / f"best-{name}.json", partial(searched, service)))
        judge = cache(partial(replays, service, JUDGE_SEED))
        for start, today in zip(STARTS, (service, spoiled(service, 0), best), strict=True):
            if start != "own" or service != best:
                work = partial(advised, today, best, judge, log_seed, workers)
                found = kept(folder / f"advice-{name}-{start}-{log_seed}.json", work)
                cases.append({"service": name, "start": start, **found})
    print(export.markdown(summary(cases)), export.markdown(misses(cases)), sep="\n\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--services", nargs="+", default=SERVICES, help="names, or seeds")
    parser.add_argument("--log-seed", type=int, default=LOG_SEED)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    run(given.folder, given.services, given.log_seed, given.workers)
