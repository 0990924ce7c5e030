"""D. Wilson, G. Hawe, G. Coates and R. Crouch (2014), on routing over disrupted roads."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dispatch_gym.casualty.routing import STRATEGIES
from dispatch_gym.core.types import Array
from dispatch_gym.evaluation.statistics import Estimate, difference, estimate, percent_change
from dispatch_gym.experiments.papers.claims import Claim, of_cases, of_effect, of_size
from dispatch_gym.experiments.papers.study import Study
from dispatch_gym.experiments.sweeps.plan import plan
from dispatch_gym.experiments.sweeps.store import run_sweep
from dispatch_gym.io import export, files
from dispatch_gym.plots import panels

RATES, SITES, ALPHAS = (0.25, 0.5, 1, 2), (1, 2, 3), (0.95, 0.9, 0.8)
FACTORS, METRICS = (
    ("routing", "improvement", "disruption_rate", "sites"),
    ("fatalities", "suffering"),
)
FIRST_DESIGN = [(routing, ALPHAS[0]) for routing in STRATEGIES]
SECOND_DESIGN = list(itertools.product(("aiar", "acar"), ALPHAS[1:]))
Way = tuple[str, float]


class RoutingStudy(Study):
    policy: str

    def by_run(self, way: Way, metric: str, rates: tuple[float, ...] = ()) -> Array:
        """The mean over sites, and these rates or all."""
        points = itertools.product(rates or RATES, SITES)
        return np.mean(
            [self.values((*way, *point), self.policy, metric) for point in points], axis=0
        )

    def regression(self, ways: list[Way], metric: str) -> dict[str, Estimate]:
        """The paper's model. Runs share their luck across the design, so each is fitted apart."""
        points = list(itertools.product(ways, RATES, SITES))
        terms = {
            "constant": [1.0] * len(points),
            **{f"{n} sites": [p[2] == n for p in points] for n in SITES[1:]},
            **{f"λ = {rate}": [p[1] == rate for p in points] for rate in RATES[1:]},
        }
        if others := [name for name, _ in ways if name != "acar"]:
            terms |= {name: [p[0][0] == name for p in points] for name in others}
        else:
            terms["α"] = [p[0][1] for p in points]
        values = np.array(
            [self.values((*way, *rest), self.policy, metric) for way, *rest in points]
        )
        fitted = np.linalg.lstsq(np.array(list(terms.values()), float).T, values, rcond=None)[0]
        return dict(zip(terms, map(estimate, fitted), strict=True))

    def tables(self) -> str:
        parts = []
        for metric, digits in zip(METRICS, (1, 0), strict=True):
            rows = [[f"Mean {metric} (standard deviation)", *(f"λ = {rate}" for rate in RATES)]]
            for way in FIRST_DESIGN + SECOND_DESIGN:
                samples = (
                    [self.values((*way, rate, n), self.policy, metric) for n in SITES]
                    for rate in RATES
                )
                rows.append(
                    [
                        _name(way),
                        *(
                            f"{np.mean(s):.{digits}f} ({np.std(s, ddof=1):.{digits}f})"
                            for s in samples
                        ),
                    ]
                )
            parts.append(export.markdown(rows))
        for title, ways in (
            ("against acar", FIRST_DESIGN),
            ("of acar", [("acar", a) for a in ALPHAS]),
        ):
            deaths, suffering = (self.regression(ways, metric) for metric in METRICS)
            rows = [[term, deaths[term].text(2), suffering[term].text(0)] for term in deaths]
            parts.append(export.markdown([[f"Regression {title}", *METRICS], *rows]))
        return "\n\n".join(parts) + "\n"


def _name(way: Way) -> str:
    return way[0] + f", α = {way[1]}" * way[0].startswith("a")


def run(quick: bool, folder: Path, workers: int | None, ray: str | None, force: bool) -> Study:
    policy = "triage-greedy" if quick else "planner:iterations=50"
    block: dict[str, Any] = {
        "env": "MassCasualty-v0",
        "policies": [policy],
        "episodes": 2 if quick else 12,
    }
    block["vary"] = {"disruption_rate": RATES, "sites": SITES}
    settings = (
        {"scenario": "three-sites", "routing": r, "improvement": a}
        for r, a in FIRST_DESIGN + SECOND_DESIGN
    )
    study = RoutingStudy(
        run_sweep(
            plan([{**block, "set": own} for own in settings]), folder, workers, ray, force=force
        ),
        FACTORS,
    )
    study.policy = policy
    files.write(folder / "tables.md", study.tables(), overwrite=True)
    return study


def figures(study: RoutingStudy) -> Iterator[tuple[str, Figure]]:
    def lines(_: None, metric: str) -> panels.Lines:
        def change(way: Way, rate: float) -> float:
            return percent_change(
                *(study.by_run(w, metric, (rate,)) for w in (way, FIRST_DESIGN[0]))
            ).mean

        ways = FIRST_DESIGN[1:] + SECOND_DESIGN[1::2]
        return {
            _name(way): ([1 / rate for rate in RATES], [change(way, rate) for rate in RATES])
            for way in ways
        }

    columns, x_label = {metric: metric for metric in METRICS}, "Disruption: 1/λ"
    yield (
        "strategies",
        panels.draw(
            "Routing strategies", {"": None}, columns, lines, x_label, "Change from sr (%)"
        ),
    )


def claims(study: RoutingStudy) -> Iterator[Claim]:
    static, central, individual, collective = FIRST_DESIGN
    light, heavy = (study.by_run(static, "fatalities", (rate,)) for rate in (2, 0.25))
    for title, paper, values in (("λ = 2 (calibrated)", 45.6, light), ("λ = 0.25", 67.3, heavy)):
        yield of_size(
            f"Fatalities under sr at {title}",
            paper,
            values.mean(),
            estimate(values).text(1, ""),
            "",
        )
    yield of_effect("Their rise with disruption", 21.7, difference(heavy, light))
    for metric, papers in (("fatalities", (8.1, 0, 0)), ("suffering", (2181, 249, 322))):
        for way, paper in zip((individual, central, static), papers, strict=True):
            own = difference(study.by_run(way, metric), study.by_run(collective, metric))
            title = f"{metric.title()} under {way[0]}, less acar"
            alike = of_cases(title, [own.low <= 0 <= own.high], "", "not significant")
            yield of_effect(title, paper, own) if paper else alike._replace(measured=own.text(1))
    worst = (
        max(FIRST_DESIGN, key=lambda way: study.by_run(way, m, (r,)).mean()) == individual
        for m in METRICS
        for r in RATES
    )
    yield of_cases("Individual routing is the worst", worst, "rates and objectives")
    quick_learners = (study.by_run(way, "suffering", (0.25,)) for way in (("acar", 0.8), static))
    yield of_effect(
        "Suffering under acar against sr, at α = 0.8 and λ = 0.25",
        -4.7,
        percent_change(*quick_learners),
        "%",
    )
