"""Other call patterns that fit what Lee's two papers say of theirs.

Their text gives the patterns' names, and that the middle zone of `centered` has 40% of the calls.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from dispatch_gym.ambulance.generator.patterns import DEFAULT_SIZE, HOT_SHARE, NAMES
from dispatch_gym.experiments.papers.claims import Claim
from dispatch_gym.experiments.papers.options import RunOptions
from dispatch_gym.experiments.papers.readings import FOLDER, Reading
from dispatch_gym.experiments.papers.study import Study

Patterns = Mapping[str, Any]  # by the paper's name: an environment's `pattern`
Zone = tuple[int, int]  # row and column
AnyStudy = TypeVar("AnyStudy", bound=Study)

OUR_PATTERNS = {name: name for name in NAMES}
CORNERS = [(0, 0), (4, 4), (0, 4), (4, 0)]


def busy(zones: Sequence[Zone], share: float = HOT_SHARE, fading: float = 1) -> list[list[float]]:
    """These zones have that share of the calls. Each step away multiplies the rest by `fading`."""
    places = np.indices((DEFAULT_SIZE, DEFAULT_SIZE)).transpose(1, 2, 0)
    steps = np.min([abs(places - zone).sum(axis=2) for zone in zones], axis=0)
    others = np.where(steps > 0, float(fading) ** steps, 0)
    weights = np.where(steps > 0, others * (1 - share) / others.sum(), share / len(zones))
    return weights.round(9).tolist()


OTHER_PATTERNS: dict[str, dict[str, list[list[float]]]] = {
    "centered": {"fading": busy([(2, 2)], fading=0.5)},
    "cornered": {
        "fading": busy(CORNERS, fading=0.5),
        "80% in the corners": busy(CORNERS, 0.8),
        "one corner": busy(CORNERS[:1]),
    },
    "bipartite": {
        "fading": busy(CORNERS[:2], fading=0.5),
        "80% in the corners": busy(CORNERS[:2], 0.8),
        "inside the corners": busy([(1, 1), (3, 3)]),
        "middles of two sides": busy([(2, 0), (2, 4)]),
        "80% along two sides": busy([(row, side) for row in range(5) for side in (0, 4)], 0.8),
    },
}


def under_other_patterns(
    usual: AnyStudy,
    options: RunOptions,
    run: Callable[[RunOptions, Patterns], AnyStudy],
    figures: Callable[[AnyStudy, str], dict[str, str]],
    claims: Callable[[AnyStudy], Iterator[Claim]],
) -> Iterator[Reading]:
    """Run the study again with one pattern replaced at a time. `figures` are of one pattern."""
    for name, others in OTHER_PATTERNS.items():
        yield Reading(f"{name}, ours", figures(usual, name), list(claims(usual)))
        for number, (label, weights) in enumerate(others.items(), 1):
            study = usual.updated(run(options.within(FOLDER, f"{name}-{number}"), {name: weights}))
            yield Reading(f"{name}, {label}", figures(study, name), list(claims(study)))


def by_name(records: list[dict[str, Any]], patterns: Patterns) -> list[dict[str, Any]]:
    """The records, with each pattern under the paper's name for it."""
    names = {str(pattern): name for name, pattern in patterns.items()}
    return [
        {**record, "set": {**record["set"], "pattern": names[str(record["set"]["pattern"])]}}
        for record in records
    ]
