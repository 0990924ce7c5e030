"""S. Lee (2012), The role of centrality in ambulance dispatching.

Each condition's weight is tuned on one set of seeds, and reported on another.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

from matplotlib.figure import Figure

from dispatch_gym.ambulance.catalogue import MEASURES, PAPER_WEIGHTS
from dispatch_gym.ambulance.generator.patterns import NAMES as PATTERNS
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.evaluation.tuning import TUNING_SEED
from dispatch_gym.experiments.papers.claims import Claim, of_cases, of_size
from dispatch_gym.experiments.papers.lee_patterns import (
    OUR_PATTERNS,
    Patterns,
    by_name,
    under_other_patterns,
)
from dispatch_gym.experiments.papers.options import RunOptions
from dispatch_gym.experiments.papers.readings import Reading
from dispatch_gym.experiments.papers.study import MEAN, SPREAD, Condition, Study
from dispatch_gym.experiments.sweeps.jobs import Record
from dispatch_gym.plots import panels

FACTORS = ("pattern", "units", "hospital_prob")
CHANCES = tuple(tenths / 10 for tenths in range(11))
# By fleet: the chances of transport at which the paper compares its measures.
MEASURED_AT = {1: CHANCES[0:3], 3: CHANCES[3:6], 5: CHANCES[6:9]}
CONDITIONS = list(itertools.product(PATTERNS, MEASURED_AT, CHANCES))
MEASURE_CONDITIONS = [c for c in CONDITIONS if c[2] in MEASURED_AT[c[1]]]
NN, OLDEST, DNN = "nn", "nn:ties=oldest", "dnn"

PanelLines = Callable[[int, str], panels.Lines]  # from a fleet size and a pattern


def centrality(weight: float, measure: str = "degree") -> str:
    """Name the centrality baseline with these arguments."""
    return f"centrality:weight={weight}" + f",measure={measure}" * (measure != "degree")


class CentralityStudy(Study):
    """A study that also knows the best weight in each condition."""

    weights: dict[tuple[Condition, str], float]  # tuned, by condition and measure

    def updated(self, other: Self) -> Self:
        study = super().updated(other)
        study.weights = self.weights | other.weights
        return study

    def tuned(self, condition: Condition, measure: str = "degree") -> str:
        """Name the centrality baseline with the condition's best weight."""
        return centrality(self.weights[condition, measure], measure)

    def gain(self, condition: Condition, rule: str, base: str = NN, metric: str = MEAN) -> Estimate:
        """Return the percent by which a rule is below `base`, which the paper calls reduction.

        As a rule, the name of a centrality measure stands for its tuned baseline.
        """
        rule = self.tuned(condition, rule) if rule in MEASURES else rule
        mean, low, high = self.change(condition, rule, base, metric)
        return Estimate(-mean, -high, -low)


def run(options: RunOptions, patterns: Patterns = OUR_PATTERNS) -> CentralityStudy:
    """Run the paper's design, on these patterns."""

    def block(
        condition: Condition, policies: list[str], episodes: int, seed: int = 0
    ) -> dict[str, Any]:
        settings = dict(
            zip(FACTORS, condition, strict=True), calls=1_500 if options.quick else 12_500
        )
        settings["pattern"] = patterns[condition[0]]
        counts = {"episodes": max(episodes // 16, 1) if options.quick else episodes, "seed": seed}
        return {"env": "AmbulanceGrid-v0", "set": settings, "policies": policies, **counts}

    def sweep(name: str, blocks: list[dict[str, Any]]) -> list[Record]:
        return by_name(options.within("sweeps", name).sweep(blocks), patterns)

    def weights(measure: str) -> list[str]:
        return [centrality(weight, measure) for weight in PAPER_WEIGHTS]

    conditions = [condition for condition in CONDITIONS if condition[0] in patterns]
    main = sweep("main", [block(c, [NN, OLDEST, DNN, *weights("degree")], 50) for c in conditions])
    measured = (condition for condition in conditions if condition in MEASURE_CONDITIONS)
    others = list(itertools.product(measured, ("distance", "betweenness")))
    cases = [*((c, "degree") for c in conditions), *others]
    trials = Study(
        sweep("tuning", [block(c, weights(m), 8, TUNING_SEED) for c, m in cases]), FACTORS
    )
    tuned = {
        (c, m): min((trials.mean(c, centrality(w, m)), w) for w in PAPER_WEIGHTS)[1]
        for c, m in cases
    }
    measures = sweep("measures", [block(c, [centrality(tuned[c, m], m)], 50) for c, m in others])
    study = CentralityStudy(main + measures, FACTORS)
    study.weights = tuned
    return study


def readings(usual: CentralityStudy, options: RunOptions) -> Iterator[Reading]:
    """Run the study on other call patterns that fit the paper's text."""
    return under_other_patterns(usual, options, run, _pattern_figures, claims)


def _pattern_figures(study: CentralityStudy, pattern: str) -> dict[str, str]:
    def largest_cut(rule: str, base: str, metric: str) -> str:
        gains = (study.gain(c, rule, base, metric) for c in CONDITIONS if c[0] == pattern)
        return f"{max(gains).mean:.0f}%"

    return {
        "Centrality: mean": largest_cut("degree", NN, MEAN),
        "Centrality: spread": largest_cut("degree", NN, SPREAD),
        "DNN: mean": largest_cut(DNN, NN, MEAN),
        "Centrality: mean, oldest-first ties": largest_cut("degree", OLDEST, MEAN),
    }


def figures(study: CentralityStudy) -> Iterator[tuple[str, Figure]]:
    """Yield the paper's figures, each with the stem of its file's name."""

    def draw(title: str, lines: PanelLines, x_label: str, of: str, **axis: Any) -> Figure:
        rows = {f"{n} unit{'s' * (n > 1)}": n for n in MEASURED_AT}
        y_label = f"Reduction in {of} response against nn with random ties (%)"
        return panels.draw(title, rows, {p: p for p in PATTERNS}, lines, x_label, y_label, **axis)

    def by_weight(units: int, pattern: str) -> panels.Lines:
        return {
            f"hospital_prob {chance:g}": (
                PAPER_WEIGHTS,
                [study.gain((pattern, units, chance), centrality(w)).mean for w in PAPER_WEIGHTS],
            )
            for chance in CHANCES
        }

    def by_chance(
        rules: dict[str, str], metric: str, chances: Mapping[int, Sequence[float]]
    ) -> PanelLines:
        return lambda units, pattern: {
            label: (
                chances[units],
                [study.gain((pattern, units, p), rule, NN, metric).mean for p in chances[units]],
            )
            for label, rule in rules.items()
        }

    yield "weights", draw("Centrality by weight", by_weight, "Weight", "mean", ylim=(-60, 100))
    rivals = {"Centrality, tuned": "degree", "DNN": DNN, "nn, oldest first": OLDEST}
    for stem, metric, of in (("response", MEAN, "mean"), ("variation", SPREAD, "the spread of")):
        lines = by_chance(rivals, metric, dict.fromkeys(MEASURED_AT, CHANCES))
        yield stem, draw("Centrality and the local rules", lines, "hospital_prob", of)
        lines = by_chance({name: name for name in MEASURES}, metric, MEASURED_AT)
        title = "The three measures, tuned (logarithmic below −100%)"
        yield f"measures_{stem}", draw(title, lines, "hospital_prob", of, linear_to=100)


def claims(study: CentralityStudy) -> Iterator[Claim]:
    """Yield the paper's claims, each beside what we measure."""
    yield from _sizes(study)
    yield from _shapes(study)
    for metric, name, paper in ((MEAN, "mean", 26), (SPREAD, "spread", 22)):
        wins = Counter(
            max((study.gain(c, measure, NN, metric).mean, measure) for measure in MEASURES)[1]
            for c in MEASURE_CONDITIONS
        )
        measured = ", ".join(f"{measure} {wins[measure]}" for measure in MEASURES)
        title = f"Degree is the best measure for the {name}"
        yield of_size(title, paper, wins["degree"], measured, " of 36")


def _sizes(study: CentralityStudy) -> Iterator[Claim]:
    for base, ties in ((NN, "random"), (OLDEST, "oldest-first")):
        for name, rule, papers in (("Centrality", "degree", (86, 94)), ("DNN", DNN, (62, 85))):
            for metric, of, paper in zip((MEAN, SPREAD), ("mean", "spread"), papers, strict=True):
                gain, where = max((study.gain(c, rule, base, metric), c) for c in CONDITIONS)
                title = f"{name} cuts the {of} by up to, against {ties} ties"
                yield of_size(title, paper, gain.mean, f"{gain.text(1, '', '%')}; {_name(where)}")
    for metric, of, paper in ((MEAN, "mean", 30), (SPREAD, "spread", 55)):
        lead, where = max(
            (study.gain(c, "degree", NN, metric).mean - study.gain(c, DNN, NN, metric).mean, c)
            for c in CONDITIONS
        )
        title = f"Centrality's cut in the {of} exceeds DNN's by up to"
        yield of_size(title, paper, lead, f"{lead:.1f} points; {_name(where)}", " points")


def _shapes(study: CentralityStudy) -> Iterator[Claim]:
    for title, rule, base in (
        ("Tuned Centrality is significantly better than nn with random ties", "degree", NN),
        ("The same, with oldest-first ties", "degree", OLDEST),
        ("The same, against DNN", "degree", DNN),
        ("Weight 0.001 is significantly better than nn with random ties", centrality(0.001), NN),
    ):
        yield of_cases(title, (study.gain(c, rule, base).low > 0 for c in CONDITIONS), "conditions")
    too_heavy = (study.gain(c, "degree", centrality(3)).low > 0 for c in CONDITIONS)
    yield of_cases("Weight 3 is significantly past the peak", too_heavy, "conditions")
    peaks = {curve: _peak(study, *curve) for curve in itertools.product(PATTERNS, MEASURED_AT)}
    inside = (0 < peak < 1 for peak in peaks.values())
    yield of_cases("The gain is a bell over hospital_prob (an inner peak)", inside, "curves")
    moving = (peaks[p, 1] < peaks[p, 3] < peaks[p, 5] for p in PATTERNS)
    yield of_cases("The peak moves up with the fleet", moving, "patterns")


def _peak(study: CentralityStudy, pattern: str, units: int) -> float:
    """Find the chance of transport at which tuned Centrality gains the most."""
    gains = ((study.gain((pattern, units, chance), "degree").mean, chance) for chance in CHANCES)
    return max(gains)[1]


def _name(condition: Condition) -> str:
    pattern, units, chance = condition
    return f"{pattern}, {units} unit{'s' * (units > 1)}, {chance:g}"
