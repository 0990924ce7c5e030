"""D. Wilson, G. Hawe, G. Coates and R. Crouch (2013), on uncertain casualty health.

The optimiser is `planner`, since the papers do not define their search's neighbours.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.casualty.environments import CasualtyEnv
from dispatch_gym.casualty.solvers import offline
from dispatch_gym.core.types import Array
from dispatch_gym.evaluation.statistics import difference, estimate
from dispatch_gym.experiments.papers.claims import Claim, of_cases, of_effect, of_size
from dispatch_gym.experiments.papers.study import Study
from dispatch_gym.experiments.sweeps.plan import plan
from dispatch_gym.experiments.sweeps.store import run_sweep
from dispatch_gym.plots import boxes

ERRORS, DELAYS = (0, 0.2, 0.4, 0.6, 0.8, 1), (0, 1, 2, 3, 4, 5)
INTERVALS = (None, 15, 8, 3, 1)  # the paper's 1, 2, 4, 10 and 30 assessments in 30 minutes
OFFLINE = "one plan at the start"


class HealthStudy(Study):
    policy: str

    def deaths(self, every: int | None, delay: int = 0) -> Array:
        return self.values((every, delay, 0), self.policy, "fatalities")

    def expected(self, error: float, kind: str) -> Array:
        return self.values((None, 0, error), OFFLINE, kind)


def run(quick: bool, folder: Path, workers: int | None, ray: str | None, force: bool) -> Study:
    policy, runs = ("planner:iterations=20", 3) if quick else ("planner", 100)
    cases = [*((every, 0) for every in INTERVALS), *((1, delay) for delay in DELAYS)]
    block = {"env": "MassCasualty-v0", "policies": [policy], "episodes": runs}
    blocks = [
        {**block, "set": {"update_every": e, "update_delay": d, "triage_error": 0}}
        for e, d in cases
    ]
    records = run_sweep(plan(blocks), folder, workers, ray, force=force)
    records += [_offline_record(error, runs // 2 + 1, 500 if quick else 20_000) for error in ERRORS]
    study = HealthStudy(records, ("update_every", "update_delay", "triage_error"))
    study.policy = policy
    return study


def _offline_record(error: float, runs: int, iterations: int) -> dict[str, Any]:
    settings: dict[str, Any] = {"update_every": None, "update_delay": 0, "triage_error": error}
    env = CasualtyEnv(**settings)
    episodes = (env.new_episode(np.random.default_rng(seed)) for seed in range(runs))
    plans = [offline.plan(episode, "planner", iterations, 0) for episode in episodes]
    metrics = {
        "perceived": [p.expected_fatalities for p in plans],
        "true": [p.true_expected_fatalities for p in plans],
    }
    return {"set": settings, "policy": OFFLINE, "metrics": metrics}


def figures(study: HealthStudy) -> Iterator[tuple[str, Figure]]:
    by_error = {
        kind: {f"{e:g}": study.expected(e, kind) for e in ERRORS} for kind in ("perceived", "true")
    }
    yield (
        "errors",
        boxes.draw("One plan, made on faulty triage", by_error, "Error e", "Expected fatalities"),
    )
    online = {
        "between assessments": {str(every or "once"): study.deaths(every) for every in INTERVALS},
        "delay of each report": {str(delay): study.deaths(1, delay) for delay in DELAYS},
    }
    yield "updates", boxes.draw("Planning online", online, "Minutes", "Fatalities")


def claims(study: HealthStudy) -> Iterator[Claim]:
    for title, paper, every in (("every minute (calibrated)", 43.0, 1), ("once", 48.4, None)):
        level = estimate(study.deaths(every))
        yield of_size(f"Fatalities with updates {title}", paper, level.mean, level.text(1, ""), "")
    yield of_effect(
        "Every minute, against once", -5.4, difference(study.deaths(1), study.deaths(None))
    )
    better = (difference(study.deaths(n), study.deaths(None)).high < 0 for n in INTERVALS[1:])
    yield of_cases("Any updates are significantly better than none", better, "intervals")
    delay = difference(study.deaths(1, 5), study.deaths(1))
    yield of_size(
        "A five-minute delay adds (in the paper, not significantly)",
        0.86,
        delay.mean,
        delay.text(1),
        "",
    )
    for error, finding, is_worse in (
        (0.2, "not significant", False),
        (0.4, "worse", True),
        (1, "worse", True),
    ):
        loss = difference(study.expected(error, "true"), study.expected(0, "true"))
        claim = of_cases(
            f"A plan's true fatalities at error {error:g}, against 0",
            [(loss.low > 0) == is_worse],
            "",
            finding,
        )
        yield claim._replace(measured=loss.text(2))
    hope = difference(study.expected(1, "perceived"), study.expected(1, "true"))
    claim = of_cases(
        "Perceived less true fatalities, at error 1", [hope.high < 0], "", "too hopeful"
    )
    yield claim._replace(measured=hope.text(1))
