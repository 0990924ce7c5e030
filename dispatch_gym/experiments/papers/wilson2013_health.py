"""D. Wilson, G. Hawe, G. Coates and R. Crouch (2013), on uncertain casualty health.

The optimiser is `planner`, since the papers do not define their search's neighbours.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.casualty.environments import CasualtyEnv
from dispatch_gym.casualty.solvers import offline
from dispatch_gym.core.types import Array
from dispatch_gym.evaluation.statistics import difference, estimate
from dispatch_gym.experiments.papers.claims import Claim, of_cases, of_effect, of_size
from dispatch_gym.experiments.papers.options import RunOptions
from dispatch_gym.experiments.papers.study import Study
from dispatch_gym.experiments.sweeps.jobs import Record
from dispatch_gym.plots import boxes

ERRORS = (0, 0.2, 0.4, 0.6, 0.8, 1)  # e, of the triage
DELAYS = (0, 1, 2, 3, 4, 5)  # minutes until an assessment is known
# Minutes between assessments, for the paper's 1, 2, 4, 10 and 30 assessments in 30 minutes.
INTERVALS = (None, 15, 8, 3, 1)
OFFLINE = "one plan at the start"  # stands for a policy's name in the records


class HealthStudy(Study):
    """Fatalities online by the interval and delay of updates, and offline by triage error."""

    def __init__(self, records: list[Record], policy: str) -> None:
        super().__init__(records, ("update_every", "update_delay", "triage_error"))
        self._policy = policy

    def fatalities(self, interval: int | None, delay: int = 0) -> Array:
        """Each online run's deaths. An interval of None means only the first assessment."""
        return self.values((interval, delay, 0), self._policy, "fatalities")

    def expected_fatalities(self, error: float, kind: str) -> Array:
        """Each offline plan's expected deaths, either "perceived" from the triage or "true"."""
        return self.values((None, 0, error), OFFLINE, kind)


def run(options: RunOptions) -> Study:
    """Plan online at each interval and delay of updates, and offline at each triage error."""
    policy, runs = ("planner:iterations=20", 3) if options.quick else ("planner", 100)
    updates = [*((interval, 0) for interval in INTERVALS), *((1, delay) for delay in DELAYS)]
    blocks = [
        {
            "env": "MassCasualty-v0",
            "policies": [policy],
            "episodes": runs,
            "set": {"update_every": interval, "update_delay": delay, "triage_error": 0},
        }
        for interval, delay in updates
    ]
    records = options.sweep(blocks)
    records += [
        _offline_record(error, runs // 2 + 1, 500 if options.quick else 20_000) for error in ERRORS
    ]
    return HealthStudy(records, policy)


def _offline_record(error: float, runs: int, iterations: int) -> Record:
    """Make one plan at the start of each run, and record it as a sweep would."""
    settings: dict[str, Any] = {"update_every": None, "update_delay": 0, "triage_error": error}
    env = CasualtyEnv(**settings)
    episodes = (env.new_episode(np.random.default_rng(seed)) for seed in range(runs))
    plans = [offline.plan(episode, "planner", iterations, seed=0) for episode in episodes]
    metrics = {
        "perceived": [made.expected_fatalities for made in plans],
        "true": [made.true_expected_fatalities for made in plans],
    }
    return {"set": settings, "policy": OFFLINE, "metrics": metrics}


def figures(study: HealthStudy) -> Iterator[tuple[str, Figure]]:
    """Draw the fatalities by triage error, and by the interval and delay of updates."""
    by_error = {
        kind: {f"{error:g}": study.expected_fatalities(error, kind) for error in ERRORS}
        for kind in ("perceived", "true")
    }
    title = "One plan, made on faulty triage"
    yield "errors", boxes.draw(title, by_error, "Error e", "Expected fatalities")

    by_interval = {str(interval or "once"): study.fatalities(interval) for interval in INTERVALS}
    by_delay = {str(delay): study.fatalities(1, delay) for delay in DELAYS}
    panels = {"between assessments": by_interval, "delay of each report": by_delay}
    yield "updates", boxes.draw("Planning online", panels, "Minutes", "Fatalities")


def claims(study: HealthStudy) -> Iterator[Claim]:
    """Set the paper's findings beside what was measured."""
    yield from _claims_on_updates(study)
    yield from _claims_on_triage_error(study)


def _claims_on_updates(study: HealthStudy) -> Iterator[Claim]:
    every_minute, once = study.fatalities(1), study.fatalities(None)
    for how_often, paper, fatalities in (
        ("every minute (calibrated)", 43.0, every_minute),
        ("once", 48.4, once),
    ):
        level, title = estimate(fatalities), f"Fatalities with updates {how_often}"
        yield of_size(title, paper, level.mean, level.text(1, sign=""), unit="")
    yield of_effect("Every minute, against once", -5.4, difference(every_minute, once))

    is_better = (difference(study.fatalities(each), once).high < 0 for each in INTERVALS[1:])
    yield of_cases("Any updates are significantly better than none", is_better, "intervals")

    added = difference(study.fatalities(1, delay=5), every_minute)
    title = "A five-minute delay adds (in the paper, not significantly)"
    yield of_size(title, 0.86, added.mean, added.text(1), unit="")


def _claims_on_triage_error(study: HealthStudy) -> Iterator[Claim]:
    without_error = study.expected_fatalities(0, "true")
    for error, finding in ((0.2, "not significant"), (0.4, "worse"), (1, "worse")):
        added = difference(study.expected_fatalities(error, "true"), without_error)
        agrees = (added.low > 0) == (finding == "worse")
        title = f"A plan's true fatalities at error {error:g}, against 0"
        yield of_cases(title, [agrees], "", finding)._replace(measured=added.text(2))

    bias = difference(*(study.expected_fatalities(1, kind) for kind in ("perceived", "true")))
    title = "Perceived less true fatalities, at error 1"
    yield of_cases(title, [bias.high < 0], "", "too hopeful")._replace(measured=bias.text(1))
