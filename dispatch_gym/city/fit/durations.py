"""How long the stages of a job take: as logged where the log says, and otherwise by default."""

import numpy as np

from dispatch_gym.city.types import Provenance
from dispatch_gym.core.types import Array

ENOUGH = 20  # logged values, to fit a stage
DEFAULT_MEDIANS = {"handling": 2.0, "turnout": 0.5, "scene": 18.0, "handover": 25.0}
DEFAULT_SPREAD = 0.5  # of a duration's logarithm
DEFAULT_TRANSPORT_SHARE = 0.7
DEFAULT_TRANSPORT_MINUTES = 10.0  # where there are no hospitals to drive to
_TITLES = {
    "handling": "call handling",
    "turnout": "turnout",
    "scene": "time on scene",
    "handover": "handover",
}


def logged(log: Array, usual_transport: Array) -> dict[str, Array]:
    """Each call's minutes, or NaN; and `transport` as 1, 0 or NaN.

    `usual_transport` is each call's drive to hospital, for logs that do not have its end.
    """
    carried = np.isfinite(log["left_scene"]) | np.isfinite(log["at_hospital"])
    leaves = np.where(carried, log["left_scene"], log["available"])
    at_hospital = np.where(
        np.isnan(log["at_hospital"]), log["left_scene"] + usual_transport, log["at_hospital"]
    )
    leaves = np.where(np.isnan(leaves), log["at_hospital"] - usual_transport, leaves)
    found = {
        "handling": log["dispatched"],
        "turnout": log["en_route"] - log["dispatched"],
        "scene": leaves - log["on_scene"],
        "handover": np.where(carried, np.maximum(log["available"] - at_hospital, 0), np.nan),
    }
    # A log that ends jobs but never shows a transport has the whole job as time on scene.
    tells = carried.any() or np.isfinite(found["scene"]).any()
    found = {name: np.where(minutes >= 0, minutes, np.nan) for name, minutes in found.items()}
    return {**found, "transport": carried * (1.0 if tells else np.nan)}


def fill(calls: Array, known: dict[str, Array], pool: Array | None = None) -> list[Provenance]:
    """Complete each call. What is missing is drawn from the pool, or the log, or a default."""
    generator, basis = np.random.default_rng(0), []
    for name, values in known.items():
        missing, donors = np.isnan(values), values[np.isfinite(values)]
        fitted = len(donors) >= ENOUGH or (name == "transport" and len(donors) > 0)
        if pool is not None:
            donors = pool[name]
        elif not fitted:
            donors = default_values(name, generator, 1_000)
        completed = values.copy()
        completed[missing] = generator.choice(donors, missing.sum())
        calls[name] = completed
        source = "fitted" if fitted else "assumed"
        if name == "transport":
            share = donors.mean() if fitted else DEFAULT_TRANSPORT_SHARE
            basis.append(Provenance("patients transported", source, f"{share:.0%}"))
        elif fitted:
            median, high = np.quantile(donors, [0.5, 0.9])
            value = f"median {median:.1f} min, 90% within {high:.1f}; from {len(donors):,} calls"
            basis.append(Provenance(_TITLES[name], source, value))
        else:
            basis.append(
                Provenance(
                    _TITLES[name], source, f"lognormal, median {DEFAULT_MEDIANS[name]:g} min"
                )
            )
    return basis


def default_values(name: str, generator: np.random.Generator, count: int) -> Array:
    if name == "transport":
        return generator.random(count) < DEFAULT_TRANSPORT_SHARE
    return DEFAULT_MEDIANS[name] * generator.lognormal(0, DEFAULT_SPREAD, count)


def transport_extra(log: Array, drives: Array, has_hospitals: bool) -> tuple[float, Provenance]:
    """Logged transports take longer than the drive to the nearest hospital."""
    extra = log["at_hospital"] - log["left_scene"] - drives
    extra = extra[extra + drives >= 0]
    fitted = len(extra) >= ENOUGH
    minutes = (
        max(float(extra.mean()), 0) if fitted else DEFAULT_TRANSPORT_MINUTES * (not has_hospitals)
    )
    value = f"{minutes:.1f} min, and with no hospitals the unit ends at the scene"
    if has_hospitals:
        value = f"the drive to the nearest hospital, plus {minutes:.1f} min"
    return minutes, Provenance("transport", "fitted" if fitted else "assumed", value)
