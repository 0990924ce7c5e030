"""F. Wex, G. Schryen and D. Neumann (2011), on centralized coordination of rescue units.

Each method is measured, as in the paper's Figure 1, by its harm over the traditional heuristic's.
"""

from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure

from dispatch_gym.core.types import Array
from dispatch_gym.evaluation.statistics import estimate
from dispatch_gym.experiments.papers.claims import Claim, of_cases, of_size
from dispatch_gym.experiments.papers.options import RunOptions
from dispatch_gym.experiments.papers.readings import Reading
from dispatch_gym.experiments.papers.study import Study
from dispatch_gym.experiments.papers.wex2011_readings import harms_by_reading
from dispatch_gym.experiments.sweeps.jobs import Record
from dispatch_gym.plots import boxes

MODELS = {"assignment": "RescueScheduling-v0", "collaboration": "RescueCollaboration-v0"}
SIZES = [
    (units, incidents)
    for units in (10, 20, 50)
    for incidents in (20, 50, 100, 200)
    if incidents > units
]
METHODS = ("monte-carlo", "ratio", "best")
PAPER_LARGEST_CUT = {"assignment": 50, "collaboration": 40}  # percent of the heuristic's harm


class RescueStudy(Study):
    """The harm of each method, by model and size. `policies` names each method's baseline."""

    def __init__(self, records: list[Record], policies: Mapping[str, str]) -> None:
        super().__init__(records, ("env", "units", "incidents"))
        self._policies = policies

    def harm_ratios(self, model: str, size: tuple[int, int], method: str) -> Array:
        """For each instance, the method's harm over the traditional heuristic's."""
        condition = (MODELS[model], *size)
        harm = self.values(condition, self._policies[method], "harm")
        return harm / self.values(condition, "greedy", "harm")


def run(options: RunOptions) -> Study:
    """Solve the same generated instances of each model and size by every method."""
    policies = {method: method for method in METHODS}
    if options.quick:
        policies |= {search: f"{search}:iterations=200" for search in ("monte-carlo", "best")}
    blocks = [
        {
            "env": list(MODELS.values()),
            "policies": ["greedy", *policies.values()],
            "episodes": 2 if options.quick else 10,
            "set": {"units": units, "incidents": incidents},
        }
        for units, incidents in SIZES
    ]
    return RescueStudy(options.sweep(blocks), policies)


def readings(usual: RescueStudy, options: RunOptions) -> Iterator[Reading]:
    """Try other searches that fit the paper's text, and other spreads of the capabilities."""
    yield Reading("afresh, by ratio (ours)", _mean_ratios(usual), list(claims(usual)))
    for name, records in harms_by_reading(MODELS, SIZES, options):
        study = RescueStudy(records, {"monte-carlo": "search"})
        yield Reading(name, _mean_ratios(study), list(claims(study)))


def _mean_ratios(study: RescueStudy) -> dict[str, str]:
    ratios = {size: study.harm_ratios("assignment", size, "monte-carlo").mean() for size in SIZES}
    cuts = [ratio <= 0.8 for (units, _), ratio in ratios.items() if units < 50]
    return {
        **{f"{size[0]} × {size[1]}": f"{ratios[size]:.2f}" for size in (SIZES[0], SIZES[-1])},
        "Sizes with a 20% cut": f"{sum(cuts)} of {len(cuts)}",
    }


def figures(study: RescueStudy) -> Iterator[tuple[str, Figure]]:
    """Draw the paper's Figure 1 for each method, named after the method."""
    for method in METHODS:
        panels = {
            model: {
                f"{units}\n{incidents}": study.harm_ratios(model, (units, incidents), method)
                for units, incidents in SIZES
            }
            for model in MODELS
        }
        title = f"Harm of {method}"
        yield method, boxes.draw(title, panels, "Units, incidents", "Harm over greedy's", level=1)


def claims(study: RescueStudy) -> Iterator[Claim]:
    """Set the paper's claims for its Monte Carlo search beside what was measured."""
    for model, paper_cut in PAPER_LARGEST_CUT.items():
        by_size = [study.harm_ratios(model, size, "monte-carlo") for size in SIZES]
        is_better = (estimate(ratios).high < 1 for ratios in by_size)
        yield of_cases(f"Monte Carlo significantly beats greedy: {model}", is_better, "sizes")

        cut = 100 * (1 - min(ratios.min() for ratios in by_size))
        yield of_size(f"Its largest cut in harm is over: {model}", paper_cut, cut, f"{cut:.0f}%")

        smallest, largest = by_size[0].mean(), by_size[-1].mean()
        fades = largest > max(smallest, 0.9)
        claim = of_cases(f"It fades to greedy's level with size: {model}", [fades], "", "yes")
        yield claim._replace(measured=f"{smallest:.2f} at 10 × 20, {largest:.2f} at 50 × 200")

    cuts_a_fifth = (
        study.harm_ratios("assignment", (units, incidents), "monte-carlo").mean() <= 0.8
        for units, incidents in SIZES
        if units < 50
    )
    yield of_cases("Below 50 units its mean cut is at least 20%: assignment", cuts_a_fifth, "sizes")
