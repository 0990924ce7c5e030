"""Random instances, as the paper draws them."""

import itertools
from typing import Any

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.rescue.instance import MAX_INCIDENTS, MAX_UNITS

# The generator follows Table 3 of the paper. Times are (mean, standard deviation) in minutes.
CAPABILITIES = ("fire", "police", "medical", "military", "special")
CAPABILITY_CHANCE = 0.3  # that a unit has a given capability
MAX_GENERATED_NEEDS = 3  # of an incident, in the collaboration model
MAX_GENERATED_SEVERITY = 5
PROCESSING_MINUTES = (20, 10)
TRAVEL_MINUTES = (1, 0.3)


def generate(
    units: int = 10,
    incidents: int = 20,
    collaboration: bool = False,
    seed: int | np.random.Generator | None = 0,
) -> dict[str, Any]:
    """Draw a random instance as in Table 3 of Wex, Schryen and Neumann (2011).

    Args:
        units: How many rescue units there are.
        incidents: How many incidents there are.
        collaboration: Whether an incident may need several capabilities. The paper does not say
            how many: here it is 1, 2 or 3, equally often.
        seed: The seed, or a NumPy generator to draw from.

    Returns:
        A dict that `solve` and `check` take. Its numbers are arrays, and its times are minutes.

    Example:
        >>> generate(units=3, incidents=5)["processing"].shape
        (3, 5)
    """
    units = validation.whole_number("units", units, 1, MAX_UNITS)
    incidents = validation.whole_number("incidents", incidents, 1, MAX_INCIDENTS)
    generator = np.random.default_rng(seed)
    capabilities = _draw_capabilities(generator, units)
    most_needs = MAX_GENERATED_NEEDS if collaboration else 1
    need_counts = generator.integers(1, most_needs + 1, (incidents, 1))
    needs = generator.random((incidents, len(CAPABILITIES))).argsort(axis=1) < need_counts
    severity = generator.integers(1, MAX_GENERATED_SEVERITY + 1, incidents)
    processing = _positive_normal(generator, *PROCESSING_MINUTES, (units, incidents))
    travel = _positive_normal(generator, *TRAVEL_MINUTES, (incidents, incidents))
    np.fill_diagonal(travel, 0)
    return {
        "severity": severity,
        "requires": _capability_names(needs),
        "capabilities": _capability_names(capabilities),
        "processing": processing,
        "travel": travel,
        "start_travel": _positive_normal(generator, *TRAVEL_MINUTES, (units, incidents)),
    }


def _draw_capabilities(generator: np.random.Generator, units: int) -> Array:
    """Draw [unit, capability] flags. Every unit has a capability, and every capability a unit."""
    flags = generator.random((units, len(CAPABILITIES))) < CAPABILITY_CHANCE
    for unit in np.flatnonzero(~flags.any(axis=1)):
        flags[unit, generator.integers(len(CAPABILITIES))] = True
    for capability in np.flatnonzero(~flags.any(axis=0)):
        flags[generator.integers(units), capability] = True
    return flags


def _positive_normal(
    generator: np.random.Generator, mean: float, deviation: float, shape: tuple[int, int]
) -> Array:
    """Draw normal numbers, and draw again any that is not positive."""
    drawn = np.zeros(shape)
    while (to_draw := drawn <= 0).any():
        drawn[to_draw] = generator.normal(mean, deviation, to_draw.sum())
    return drawn


def _capability_names(flags: Array) -> list[list[str]]:
    return [list(itertools.compress(CAPABILITIES, row)) for row in flags.tolist()]
