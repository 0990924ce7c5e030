"""How long the stages of a job take: as logged where the log says, and otherwise by default."""

import numpy as np

from dispatch_gym.city.types import Provenance, Source
from dispatch_gym.core.types import Array

MIN_VALUES_TO_FIT = 20
DEFAULT_MEDIANS = {"handling": 2.0, "turnout": 0.5, "scene": 18.0, "handover": 25.0}  # minutes
DEFAULT_SPREAD = 0.5  # of a duration's logarithm
DEFAULT_TRANSPORT_SHARE = 0.7
DEFAULT_TRANSPORT_MINUTES = 10.0  # where there are no hospitals to drive to
_TITLES = {
    "handling": "call handling",
    "turnout": "turnout",
    "scene": "time on scene",
    "handover": "handover",
}


def logged(log: Array, to_hospital: Array) -> dict[str, Array]:
    """The minutes of each stage of each call, and `transport` as 1 or 0. What is unknown is NaN.

    `to_hospital` is each call's modelled drive to hospital, for a log that has only one end of it.
    """
    carried = np.isfinite(log["left_scene"]) | np.isfinite(log["at_hospital"])
    leaves = np.where(carried, log["left_scene"], log["available"])
    at_hospital = np.where(
        np.isnan(log["at_hospital"]), log["left_scene"] + to_hospital, log["at_hospital"]
    )
    leaves = np.where(np.isnan(leaves), log["at_hospital"] - to_hospital, leaves)
    stages = {
        "handling": log["dispatched"],
        "turnout": log["en_route"] - log["dispatched"],
        "scene": leaves - log["on_scene"],
        "handover": np.where(carried, np.maximum(log["available"] - at_hospital, 0), np.nan),
    }
    # A log that ends jobs but never shows a transport has the whole job as time on scene.
    shows_transports = carried.any() or np.isfinite(stages["scene"]).any()
    stages = {name: np.where(minutes >= 0, minutes, np.nan) for name, minutes in stages.items()}
    return {**stages, "transport": carried * (1.0 if shows_transports else np.nan)}


def fill(calls: Array, known: dict[str, Array], pool: Array | None = None) -> list[Provenance]:
    """Write the `known` durations into `calls`, and say where each stage's come from.

    A missing value is drawn from the calls in `pool` if that is given, or else from the known
    values, of the same priority if there are enough, or else from the default distribution.
    """
    generator, provenance = np.random.default_rng(0), []
    for name, values in known.items():
        missing, donors = np.isnan(values), values[np.isfinite(values)]
        fitted = len(donors) >= MIN_VALUES_TO_FIT or (name == "transport" and len(donors) > 0)
        if pool is not None:
            donors = pool[name]
        elif not fitted:
            donors = default_values(name, generator, 1_000)
        completed = values.copy()
        completed[missing] = generator.choice(donors, missing.sum())
        for priority in np.unique(calls["priority"][missing]) if pool is None else ():
            is_alike = calls["priority"] == priority
            if len(alike := values[is_alike & ~missing]) >= MIN_VALUES_TO_FIT:
                completed[is_alike & missing] = generator.choice(alike, (is_alike & missing).sum())
        calls[name] = completed
        source: Source = "fitted" if fitted else "assumed"
        if name == "transport":
            share = donors.mean() if fitted else DEFAULT_TRANSPORT_SHARE
            provenance.append(Provenance("patients transported", source, f"{share:.0%}"))
        elif fitted:
            provenance.append(described(name, donors))
        else:
            value = f"lognormal, median {DEFAULT_MEDIANS[name]:g} min"
            provenance.append(Provenance(_TITLES[name], source, value))
    return provenance


def described(name: str, minutes: Array) -> Provenance:
    median, high = np.quantile(minutes, [0.5, 0.9])
    value = f"median {median:.1f} min, 90% within {high:.1f}; from {len(minutes):,} calls"
    return Provenance(_TITLES[name], "fitted", value)


def default_values(name: str, generator: np.random.Generator, count: int) -> Array:
    """Draw a stage's minutes, or whether each patient is transported, with no log to go by."""
    if name == "transport":
        return generator.random(count) < DEFAULT_TRANSPORT_SHARE
    return DEFAULT_MEDIANS[name] * generator.lognormal(0, DEFAULT_SPREAD, count)
