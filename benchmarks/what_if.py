"""How true are the answers of `city what-if`? Run `python benchmarks/what_if.py runs/what-if`.

Each service is simulated by `tests/true_services`, which shares no code with the package. A city is
built from eight weeks of its log, its stations and its hospitals, and asked ten questions. The
folder keeps what is done, so the same command goes on after an interruption.
"""

import argparse
import contextlib
import io
import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym.city import storage
from dispatch_gym.city.plan import read_plan
from dispatch_gym.city.types import City
from dispatch_gym.cli import main
from dispatch_gym.io import export, files
from dispatch_gym.planning.what_if import LATE, what_if

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import true_services  # type: ignore[import-not-found]

# The model was developed on logs of other seeds, and on the random services below 200.
LOG_SEEDS, RANDOM_SEEDS = range(10, 15), range(200, 218)
TRUE_CALLS = 200_000  # for today, and for each plan
RELATIVE_TOLERANCE, TOLERANCE = 0.25, 0.3  # the latter in percentage points


def built(service: Any, folder: Path, seed: int, days: int = 56) -> City:
    """The city that an analyst would get from the service's files and its targets."""
    true_services.write_files(service, folder, days, seed)
    flags = [f"--{name}={folder / name}.csv" for name in ("calls", "stations", "hospitals")]
    flags += [f"--priorities={','.join(service.targets)}", f"--out={folder / 'city'}"]
    flags += [f"--targets={','.join(map(str, service.targets.values()))}"]
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(["city", "build", *flags]) == 0
    return storage.load(folder / "city")


def roster_errors(service: Any, city: City) -> dict[str, float]:
    """How many units have the right home, and in how many unit-hours a week the roster is wrong."""
    roster, found = city.roster, dict.fromkeys(("homes", "wrong hours", "hours"), 0.0)
    for unit in service.units:
        is_on = np.array([unit.is_on_duty(minute) for minute in range(0, 10_080, 5)])
        fitted = np.zeros_like(is_on)
        if unit.name in roster.names:
            row = roster.names.index(unit.name)
            found["homes"] += city.stations[roster.main_homes[row]] == unit.station
            fitted = roster.is_on[row, ::5]
        found["wrong hours"] += (is_on != fitted).sum() / 12
        found["hours"] += is_on.sum() / 12
    return {**found, "units": len(service.units)}


def is_right(answer: float, truth: float) -> bool:
    return abs(answer - truth) <= max(RELATIVE_TOLERANCE * abs(truth), TOLERANCE)


def truths(service: Any) -> dict[str, tuple[float, float]]:
    """Each question's change in late calls, in points, and the standard error of that."""
    days = max(round(TRUE_CALLS / service.calls_per_day / 280), 3) * 280
    plans = true_services.questions(service)
    return {name: true_services.true_change(service, plan, days) for name, plan in plans.items()}


def answers(service: Any, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        city = built(service, Path(folder), seed)
    plans = {name: read_plan(plan) for name, plan in true_services.questions(service).items()}
    found = what_if(city, plans)
    changes = {answer.name: answer.effects[LATE].change.scaled(100) for answer in found.answers}
    return {"changes": changes, "roster": roster_errors(service, city), "cautions": found.cautions}


def kept(path: Path, work: Callable[[], Any]) -> Any:
    if not path.exists():
        files.write(path, export.as_json(work()))
    return json.loads(path.read_text())


def summary(trials: dict[str, list[tuple[Any, Any]]]) -> list[list[str]]:
    rows = [["Services", "Logs", "Answers right", "Intervals that cover the truth"]]
    rows[0] += ["Homes right", "Unit-hours wrong"]
    for group, pairs in trials.items():
        cases = [(*found["changes"][q], true[q][0]) for true, found in pairs for q in true]
        right = sum(is_right(answer, truth) for answer, _, _, truth in cases)
        covered = sum(low <= truth <= high for _, low, high, truth in cases)
        total = {
            key: sum(found["roster"][key] for _, found in pairs) for key in pairs[0][1]["roster"]
        }
        rows.append([group, str(len(pairs)), *(f"{n} of {len(cases)}" for n in (right, covered))])
        rows[-1] += [f"{total['homes']:.0f} of {total['units']}"]
        rows[-1] += [f"{total['wrong hours'] / total['hours']:.2%}"]
    return rows


def misses(trials: dict[str, list[tuple[Any, Any]]]) -> list[list[str]]:
    rows = [["Services", "Question", "Truth", "Answer"]]
    for group, pairs in trials.items():
        for true, found in pairs:
            for question, (truth, error) in true.items():
                answer, low, high = found["changes"][question]
                if not is_right(answer, truth):
                    interval = f"{answer:+.2f} [{low:+.2f}, {high:+.2f}]"
                    rows.append([group, question, f"{truth:+.2f} ± {error:.2f}", interval])
    return rows


def run(folder: Path) -> None:
    fixed = {"Town": true_services.TOWN, "County": true_services.COUNTY, "City": true_services.CITY}
    cases = [(name, name, service, seed) for name, service in fixed.items() for seed in LOG_SEEDS]
    kinds = "Random towns", "Random counties", "Random cities"
    cases += [(kinds[n % 3], str(n), true_services.random_service(n), 0) for n in RANDOM_SEEDS]
    trials = defaultdict(list)
    for group, name, service, seed in cases:
        true = kept(folder / f"truth-{name}.json", partial(truths, service))
        found = kept(folder / f"answers-{name}-{seed}.json", partial(answers, service, seed))
        trials[group].append((true, found))
    print(export.markdown(summary(trials)), export.markdown(misses(trials)), sep="\n\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    run(parser.parse_args().folder)
