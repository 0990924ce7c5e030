"""S. Lee (2011), The role of preparedness in ambulance dispatching."""

import itertools
from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure

from dispatch_gym.ambulance.catalogue import PAPER_THRESHOLDS, WELFARE
from dispatch_gym.ambulance.generator.patterns import NAMES as PATTERNS
from dispatch_gym.experiments.papers.claims import Claim, of_cases, of_size
from dispatch_gym.experiments.papers.lee_patterns import (
    OUR_PATTERNS,
    Patterns,
    by_name,
    under_other_patterns,
)
from dispatch_gym.experiments.papers.options import RunOptions
from dispatch_gym.experiments.papers.readings import Reading
from dispatch_gym.experiments.papers.study import Condition, Study
from dispatch_gym.plots import panels

FLEETS = (2, 4, 6, 8, 10)
MINUTES = tuple(range(11))
CONDITIONS = list(itertools.product(PATTERNS, FLEETS))
CLOSEST = "closest"
PREPAREDNESS = {
    f"δ = {t}".replace("inf", "∞"): f"preparedness:threshold={t}" for t in PAPER_THRESHOLDS
}
COMPOSITE = {
    label: name.replace("preparedness", "composite") for label, name in PREPAREDNESS.items()
}
FUNCTIONS = {welfare.title(): f"composite-{welfare}" for welfare in WELFARE}
HALVING = "preparedness:threshold=inf,factors=halving"


def run(options: RunOptions, patterns: Patterns = OUR_PATTERNS) -> Study:
    """Run the paper's design, on these patterns."""
    rules = [*PREPAREDNESS.values(), *COMPOSITE.values(), *FUNCTIONS.values()]
    block = {
        "env": "AmbulancePreparedness-v0",
        "set": {"within": list(MINUTES)},
        "vary": {"pattern": list(patterns.values()), "units": FLEETS},
        "policies": [CLOSEST, *rules, HALVING],
        "episodes": 5 if options.quick else 100,
    }
    return Study(by_name(options.sweep([block]), patterns), ("pattern", "units"))


def readings(usual: Study, options: RunOptions) -> Iterator[Reading]:
    """Run the study on other call patterns that fit the paper's text."""
    return under_other_patterns(usual, options, run, _pattern_figures, claims)


def _pattern_figures(study: Study, pattern: str) -> dict[str, str]:
    def change(rule: str) -> str:
        return study.change((pattern, FLEETS[-1]), rule, CLOSEST).text(1, unit="%")

    return {
        "Best function": next(iter(_by_mean_change(study, pattern))),
        **{f"{name}, 10 units": change(FUNCTIONS[name]) for name in ("Misery", "Average")},
    }


def _by_mean_change(study: Study, pattern: str) -> dict[str, float]:
    """Each welfare function's change from Closest, as a mean over the fleets, the best first."""
    means = {
        label: sum(study.change((pattern, n), rule, CLOSEST).mean for n in FLEETS) / len(FLEETS)
        for label, rule in FUNCTIONS.items()
    }
    return dict(sorted(means.items(), key=lambda item: item[1]))


def figures(study: Study) -> Iterator[tuple[str, Figure]]:
    """Yield the paper's figures, each with the stem of its file's name."""
    plain = {"Closest": CLOSEST, **PREPAREDNESS}
    for stem, title, rules, base in (
        ("preparedness", "Preparedness by threshold", plain, None),
        ("composite", "Composite by threshold, against Closest", COMPOSITE, CLOSEST),
        ("welfare", "Composite by welfare function, against Closest", FUNCTIONS, CLOSEST),
    ):
        yield f"{stem}_response", _response_figure(study, title, rules, base)
        yield f"{stem}_cumulative", _cumulative_figure(study, title, rules, base)


def _response_figure(
    study: Study, title: str, rules: Mapping[str, str], base: str | None
) -> Figure:
    def value(condition: Condition, rule: str) -> float:
        return study.change(condition, rule, base).mean if base else study.mean(condition, rule)

    def lines(_: None, pattern: str) -> panels.Lines:
        return {
            label: (FLEETS, [value((pattern, units), rule) for units in FLEETS])
            for label, rule in rules.items()
        }

    y_label = "Change in mean response (%)" if base else "Mean response (minutes)"
    columns = {name: name for name in PATTERNS}
    return panels.draw(title, {"": None}, columns, lines, "Units", y_label, xticks=FLEETS)


def _cumulative_figure(
    study: Study, title: str, rules: Mapping[str, str], base: str | None
) -> Figure:
    def lines(units: int, pattern: str) -> panels.Lines:
        return {
            label: (MINUTES, [_share(study, (pattern, units), rule, x, base) for x in MINUTES])
            for label, rule in rules.items()
        }

    rows, columns = {f"{n} units": n for n in FLEETS}, {name: name for name in PATTERNS}
    y_label = f"{'Change in share' if base else 'Share'} of calls reached within x minutes (%)"
    return panels.draw(title, rows, columns, lines, "x (minutes)", y_label)


def _share(study: Study, condition: Condition, rule: str, x: int, base: str | None) -> float:
    """Return the percent of calls reached within x minutes, less that of the rule `base`."""
    percent = 100 * study.mean(condition, rule, f"within_{x}")
    return percent - _share(study, condition, base, x, None) if base else percent


def claims(study: Study) -> Iterator[Claim]:
    """Yield the paper's claims, each beside what we measure."""
    yield from _rankings(study)
    yield from _sizes(study)


def _rankings(study: Study) -> Iterator[Claim]:
    def excess(condition: Condition, rule: str) -> float:
        return study.change(condition, rule, CLOSEST).mean

    def rises(values: list[float]) -> bool:
        return values == sorted(values)

    plain, misery = list(PREPAREDNESS.values()), FUNCTIONS["Misery"]
    worse = (study.change(c, rule, CLOSEST).low > 0 for c in CONDITIONS for rule in plain)
    yield of_cases("Preparedness is significantly worse than Closest", worse, "settings")
    growing = (rises([excess(c, rule) for rule in plain]) for c in CONDITIONS)
    yield of_cases("Its loss grows with the threshold", growing, "conditions")
    growing = (rises([excess((p, n), rule) for n in FLEETS]) for p in PATTERNS for rule in plain)
    yield of_cases("Its loss grows with the fleet", growing, "patterns and thresholds")
    halving = (study.change(c, HALVING, plain[-1]) for c in CONDITIONS)
    alike = (change.low <= 0 <= change.high for change in halving)
    yield of_cases("Halving factors make no significant difference to it", alike, "conditions")
    better = (excess((p, 10), misery) < min(excess((p, 4), misery), 0) for p in PATTERNS)
    yield of_cases("Composite beats Closest at 10 units, and by more than at 4", better, "patterns")
    worse = (study.change(("centered", n), misery, CLOSEST).low > 0 for n in FLEETS[:3])
    yield of_cases("Composite is worse than Closest on centered, up to 6 units", worse, "fleets")
    for pattern, winners in (
        ("uniform", ["Dagum"]),
        ("centered", ["Sen", "Dagum"]),
        ("cornered", ["Misery"]),
        ("bipartite", ["Misery"]),
    ):
        means = _by_mean_change(study, pattern)
        order = list(means)
        claim = of_cases("", [set(order[: len(winners)]) == set(winners)], "")
        measured = ", ".join(f"{label} {means[label]:+.1f}%" for label in order)
        title = f"The best function on {pattern} (mean over fleets, against Closest)"
        yield Claim(title, " and ".join(winners), measured, claim.verdict)
    worse = (excess(c, FUNCTIONS["Average"]) > 0 for c in CONDITIONS)
    yield of_cases("Average is worse than Closest", worse, "conditions", "in general")


def _sizes(study: Study) -> Iterator[Claim]:
    """Yield the paper's largest effects, over fleets, and over x for the shares."""
    misery, dagum, average = (FUNCTIONS[name] for name in ("Misery", "Dagum", "Average"))
    for title, paper, pattern, rule in (
        ("Misery on bipartite: the largest change in mean response", -7.9, "bipartite", misery),
        ("Average on cornered: the same", 6.4, "cornered", average),
    ):
        changes = {n: study.change((pattern, n), rule, CLOSEST) for n in FLEETS}
        units = max(changes, key=lambda n: changes[n].mean * paper)
        measured = f"{changes[units].text(1, unit='%')}, {units} units"
        yield of_size(title, paper, changes[units].mean, measured)
    gap, units = max(
        (study.change(c, average, CLOSEST).mean - study.change(c, misery, CLOSEST).mean, c[1])
        for c in CONDITIONS
        if c[0] == "cornered"
    )
    title = "Average less Misery on cornered: the same"
    yield of_size(title, 11.5, gap, f"{gap:+.1f}%, {units} units")
    for title, paper, pattern, rule, base in (
        ("Dagum on uniform: the largest change in share within x", 3.0, "uniform", dagum, CLOSEST),
        ("Misery on centered: the same", -3.5, "centered", misery, CLOSEST),
        ("Dagum less Misery on centered: the same", 4.4, "centered", dagum, misery),
    ):
        shares = [
            (_share(study, (pattern, n), rule, x, base), n, x) for n in FLEETS for x in MINUTES
        ]
        share, units, x = max(shares) if paper > 0 else min(shares)
        yield of_size(title, paper, share, f"{share:+.1f}%, {units} units, x = {x}")
