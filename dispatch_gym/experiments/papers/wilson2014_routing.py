"""D. Wilson, G. Hawe, G. Coates and R. Crouch (2014), on routing over disrupted roads."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import tomli_w
from matplotlib.figure import Figure

from dispatch_gym.casualty.parameters import DATA, read_parameters
from dispatch_gym.core.types import Array
from dispatch_gym.evaluation.statistics import Estimate, difference, estimate, percent_change
from dispatch_gym.experiments.papers.claims import Claim, of_cases, of_effect, of_size
from dispatch_gym.experiments.papers.options import RunOptions
from dispatch_gym.experiments.papers.readings import FOLDER, Reading
from dispatch_gym.experiments.papers.study import Study
from dispatch_gym.experiments.sweeps.jobs import Record
from dispatch_gym.io import export, files
from dispatch_gym.io.config import read_toml
from dispatch_gym.plots import panels

RATES = (0.25, 0.5, 1, 2)  # λ: the smaller, the worse the disruption
SITES = (1, 2, 3)
ALPHAS = (0.95, 0.9, 0.8)  # α: the smaller, the faster autonomous crews find better routes
VARIANCES = (0.0001, 0.01, 0.1, 1, 3, 10)  # β², in square minutes
SCENARIO = "three-sites"
OBJECTIVES = ("fatalities", "suffering")
AUTONOMOUS = ("aiar", "acar")


class RoutingTreatment(NamedTuple):
    """A routing strategy, with the α that it uses if it is autonomous."""

    routing: str
    improvement: float = ALPHAS[0]

    @property
    def label(self) -> str:
        if self.routing in AUTONOMOUS:
            return f"{self.routing}, α = {self.improvement}"
        return self.routing


# The paper's two sets of experiments (§5.2).
SR, CAR, AIAR, ACAR = FIRST_DESIGN = list(map(RoutingTreatment, ("sr", "car", *AUTONOMOUS)))
SECOND_DESIGN = [RoutingTreatment(routing, alpha) for routing in AUTONOMOUS for alpha in ALPHAS[1:]]
FASTEST = RoutingTreatment("acar", ALPHAS[-1])


class RoutingStudy(Study):
    """Both objectives, by routing treatment, rate of disruption and number of sites."""

    def __init__(self, records: list[Record], policy: str) -> None:
        super().__init__(records, ("routing", "improvement", "disruption_rate", "sites"))
        self._policy = policy

    def runs(self, treatment: RoutingTreatment, rate: float, sites: int, objective: str) -> Array:
        """Each run's value at one point of the design."""
        return self.values((*treatment, rate, sites), self._policy, objective)

    def run_means(
        self, treatment: RoutingTreatment, objective: str, rate: float | None = None
    ) -> Array:
        """Each run's mean over the numbers of sites, at one rate or else over all rates."""
        points = itertools.product(RATES if rate is None else [rate], SITES)
        return np.mean([self.runs(treatment, *point, objective) for point in points], axis=0)

    def regression(self, treatments: list[RoutingTreatment], objective: str) -> dict[str, Estimate]:
        """Fit the paper's linear model, in which strategies are set against acar.

        If all the treatments are acar, α takes the strategies' place. A run uses the same random
        draws at every point, so each run is fitted alone and the intervals are over runs.
        """
        points = list(itertools.product(treatments, RATES, SITES))
        treatment_at, rate_at, sites_at = zip(*points, strict=True)
        terms = {"constant": np.ones(len(points))}
        terms |= {f"{sites} sites": np.equal(sites_at, sites) for sites in SITES[1:]}
        terms |= {f"λ = {rate}": np.equal(rate_at, rate) for rate in RATES[1:]}
        if others := [treatment for treatment in treatments if treatment.routing != "acar"]:
            for other in others:
                terms[other.routing] = np.array([each == other for each in treatment_at])
        else:
            terms["α"] = np.array([treatment.improvement for treatment in treatment_at])
        values = np.array([self.runs(*point, objective) for point in points])
        design_matrix = np.array(list(terms.values()), float).T
        coefficients = np.linalg.lstsq(design_matrix, values, rcond=None)[0]
        return dict(zip(terms, map(estimate, coefficients), strict=True))


def run(options: RunOptions) -> Study:
    """Run both designs on the three-site scenario, and write the paper's tables to tables.md."""
    study = _run_treatments(options, FIRST_DESIGN + SECOND_DESIGN, SCENARIO)
    tables = [
        _table_of_means(study, "fatalities", digits=1),
        _table_of_means(study, "suffering", digits=0),
        _regression_table(study, "against acar", FIRST_DESIGN),
        _regression_table(study, "of acar", [RoutingTreatment("acar", alpha) for alpha in ALPHAS]),
    ]
    files.write(options.folder / "tables.md", "\n\n".join(tables) + "\n", overwrite=True)
    return study


def _run_treatments(
    options: RunOptions, treatments: list[RoutingTreatment], scenario: str
) -> RoutingStudy:
    policy = "triage-greedy" if options.quick else "planner:iterations=50"
    place = {"scenario": scenario} | ({"roads": str(options.roads)} if options.roads else {})
    blocks = [
        {
            "env": "MassCasualty-v0",
            "policies": [policy],
            "episodes": 2 if options.quick else 12,
            "vary": {"disruption_rate": RATES, "sites": SITES},
            "set": {**place, "routing": routing, "improvement": improvement},
        }
        for routing, improvement in treatments
    ]
    return RoutingStudy(options.sweep(blocks), policy)


def readings(usual: RoutingStudy, options: RunOptions) -> Iterator[Reading]:
    """Run the autonomous strategies again with other values of β², which the paper leaves out."""
    scenario = read_toml(DATA / f"{SCENARIO}.toml", "scenario")
    del scenario["area"]  # which only a user's file goes by, so the streets stay the same
    for variance in VARIANCES:
        study = usual
        if variance != read_parameters({}).improvement_variance:
            scenario["parameters"]["improvement_variance"] = variance
            path = options.folder / FOLDER / f"variance-{variance:g}.toml"
            files.write(path, tomli_w.dumps(scenario), overwrite=True)
            part, treatments = options.within(FOLDER, path.stem), [AIAR, ACAR, FASTEST]
            study = usual.updated(_run_treatments(part, treatments, str(path)))
        yield Reading(f"β² = {variance:g}", _fatalities_against_sr(study), list(claims(study)))


def _fatalities_against_sr(study: RoutingStudy) -> dict[str, str]:
    static = study.run_means(SR, "fatalities")
    return {
        f"{each.routing} less sr": difference(study.run_means(each, "fatalities"), static).text(1)
        for each in (AIAR, ACAR)
    }


def _table_of_means(study: RoutingStudy, objective: str, digits: int) -> str:
    def cell(treatment: RoutingTreatment, rate: float) -> str:
        values = [study.runs(treatment, rate, sites, objective) for sites in SITES]
        return f"{np.mean(values):.{digits}f} ({np.std(values, ddof=1):.{digits}f})"

    header = [f"Mean {objective} (standard deviation)", *(f"λ = {rate}" for rate in RATES)]
    rows = [
        [treatment.label, *(cell(treatment, rate) for rate in RATES)]
        for treatment in FIRST_DESIGN + SECOND_DESIGN
    ]
    return export.markdown([header, *rows])


def _regression_table(study: RoutingStudy, title: str, treatments: list[RoutingTreatment]) -> str:
    fatalities, suffering = (study.regression(treatments, objective) for objective in OBJECTIVES)
    rows = [[term, fatalities[term].text(2), suffering[term].text(0)] for term in fatalities]
    return export.markdown([[f"Regression {title}", *OBJECTIVES], *rows])


def figures(study: RoutingStudy) -> Iterator[tuple[str, Figure]]:
    """Draw each strategy's change from static routing, by disruption."""
    fastest_learners = [RoutingTreatment(routing, ALPHAS[-1]) for routing in AUTONOMOUS]

    def change(treatment: RoutingTreatment, objective: str, rate: float) -> float:
        static = study.run_means(SR, objective, rate)
        return percent_change(study.run_means(treatment, objective, rate), static).mean

    def lines(_: None, objective: str) -> panels.Lines:
        disruption = [1 / rate for rate in RATES]
        return {
            treatment.label: (disruption, [change(treatment, objective, rate) for rate in RATES])
            for treatment in (CAR, AIAR, ACAR, *fastest_learners)
        }

    columns = {objective: objective for objective in OBJECTIVES}
    figure = panels.draw(
        "Routing strategies", {"": None}, columns, lines, "Disruption: 1/λ", "Change from sr (%)"
    )
    yield "strategies", figure


def claims(study: RoutingStudy) -> Iterator[Claim]:
    """Set the paper's findings beside what was measured."""
    yield from _claims_on_disruption(study)
    yield from _claims_on_strategies(study)


def _claims_on_disruption(study: RoutingStudy) -> Iterator[Claim]:
    light, heavy = (study.run_means(SR, "fatalities", rate) for rate in (2, 0.25))
    for rate, paper, fatalities in (("λ = 2 (calibrated)", 45.6, light), ("λ = 0.25", 67.3, heavy)):
        level, title = estimate(fatalities), f"Fatalities under sr at {rate}"
        yield of_size(title, paper, level.mean, level.text(1, sign=""), unit="")
    yield of_effect("Their rise with disruption", 21.7, difference(heavy, light))


def _claims_on_strategies(study: RoutingStudy) -> Iterator[Claim]:
    # What each strategy adds to acar's value in the paper's regression; None if not significant.
    paper_effects: dict[str, dict[RoutingTreatment, float | None]] = {
        "fatalities": {AIAR: 8.1, CAR: None, SR: None},
        "suffering": {AIAR: 2181, CAR: 249, SR: 322},
    }
    for objective, effects in paper_effects.items():
        collective = study.run_means(ACAR, objective)
        for treatment, paper in effects.items():
            effect = difference(study.run_means(treatment, objective), collective)
            title = f"{objective.title()} under {treatment.routing}, less acar"
            if paper is None:
                claim = of_cases(title, [effect.low <= 0 <= effect.high], "", "not significant")
                yield claim._replace(measured=effect.text(1))
            else:
                yield of_effect(title, paper, effect)

    def worst(objective: str, rate: float) -> RoutingTreatment:
        return max(FIRST_DESIGN, key=lambda each: study.run_means(each, objective, rate).mean())

    is_worst = (worst(objective, rate) == AIAR for objective in OBJECTIVES for rate in RATES)
    yield of_cases("Individual routing is the worst", is_worst, "rates and objectives")

    fast_learning = study.run_means(FASTEST, "suffering", 0.25)
    change = percent_change(fast_learning, study.run_means(SR, "suffering", 0.25))
    yield of_effect("Suffering under acar against sr, at α = 0.8 and λ = 0.25", -4.7, change, "%")
