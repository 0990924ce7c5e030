"""F. Wex, G. Schryen and D. Neumann (2011), on centralized coordination of rescue units."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.core.types import Array
from dispatch_gym.evaluation.statistics import estimate
from dispatch_gym.experiments.papers.claims import Claim, of_cases, of_size
from dispatch_gym.experiments.papers.study import Study
from dispatch_gym.experiments.sweeps.plan import plan
from dispatch_gym.experiments.sweeps.store import run_sweep
from dispatch_gym.plots import boxes

MODELS = {"assignment": "RescueScheduling-v0", "collaboration": "RescueCollaboration-v0"}
SIZES = [(m, n) for m in (10, 20, 50) for n in (20, 50, 100, 200) if n > m]
METHODS = ("monte-carlo", "ratio", "best")


class RescueStudy(Study):
    policies: dict[str, str]

    def ratios(self, model: str, size: tuple[int, int], method: str) -> Array:
        """Of each instance's harm to the traditional heuristic's."""
        own, greedy = (
            self.values((MODELS[model], *size), p, "harm")
            for p in (self.policies[method], "greedy")
        )
        return own / greedy


def run(quick: bool, folder: Path, workers: int | None, ray: str | None, force: bool) -> Study:
    policies = {name: name + ":iterations=200" * (quick and name != "ratio") for name in METHODS}
    block = {
        "env": list(MODELS.values()),
        "policies": ["greedy", *policies.values()],
        "episodes": 2 if quick else 10,
    }
    jobs = plan([{**block, "set": {"units": m, "incidents": n}} for m, n in SIZES])
    study = RescueStudy(
        run_sweep(jobs, folder, workers, ray, force=force), ("env", "units", "incidents")
    )
    study.policies = policies
    return study


def figures(study: RescueStudy) -> Iterator[tuple[str, Figure]]:
    for method in METHODS:
        panels = {
            model: {f"{m}\n{n}": study.ratios(model, (m, n), method) for m, n in SIZES}
            for model in MODELS
        }
        yield (
            method,
            boxes.draw(f"Harm of {method}", panels, "Units, incidents", "Harm over greedy's", 1),
        )


def claims(study: RescueStudy) -> Iterator[Claim]:
    for model, at_best in zip(MODELS, (50, 40), strict=True):
        ratios = {size: study.ratios(model, size, "monte-carlo") for size in SIZES}
        better = (estimate(own).high < 1 for own in ratios.values())
        yield of_cases(f"Monte Carlo significantly beats greedy: {model}", better, "sizes")
        cut = 100 * (1 - min(own.min() for own in ratios.values()))
        yield of_size(f"Its largest cut in harm is over: {model}", at_best, cut, f"{cut:.0f}%")
        small, large = ratios[SIZES[0]].mean(), ratios[SIZES[-1]].mean()
        fades = of_cases(
            f"It fades to greedy's level with size: {model}", [small < large > 0.9], ""
        )
        yield fades._replace(
            paper="yes", measured=f"{small:.2f} at 10 × 20, {large:.2f} at 50 × 200"
        )
    cuts = (np.mean(study.ratios("assignment", size, "monte-carlo")) <= 0.8 for size in SIZES[:-2])
    yield of_cases("Below 50 units its mean cut is at least 20%: assignment", cuts, "sizes")
