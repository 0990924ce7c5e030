"""The model's numbers, from data/parameters.toml, which gives the source of each."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, get_args

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io.config import read_toml

DATA = Path(__file__).with_name("data")


@dataclass(frozen=True, eq=False)
class ModelParameters:
    """The numbers of the health, task and travel models, each with the range that it may take."""

    # The chance in each minute that T1 dies, that T2 becomes T1, and that T3 becomes T2.
    worsening_trapped: Annotated[Array, 0, 0.99]
    worsening_at_station: Annotated[Array, 0, 0.99]
    worsening_in_ambulance: Annotated[Array, 0, 0.99]
    suffering: Annotated[Array, 0, 1_000]  # for each minute in T1, T2 and T3

    share_stabilised_trapped: Annotated[float, 0, 1]
    share_stabilised: Annotated[float, 0, 1]
    task_minutes: Annotated[Array, 0.01, 1_000]  # the medians of the three tasks before transport
    loading_minutes: Annotated[float, 0, 1_000]
    handover_minutes: Annotated[float, 0, 1_000]
    # The standard deviations of the logarithms of a task's first estimate, duration and revision.
    estimate_spread: Annotated[float, 0, 2]
    duration_spread: Annotated[float, 0, 2]
    revision_spread: Annotated[float, 0, 2]

    travel_variance: Annotated[float, 1e-9, 10]  # τ
    prior_variance: Annotated[float, 1e-9, 10]
    smoothing: Annotated[float, 0, 1]  # γ
    improvement_variance: Annotated[float, 1e-9, 10]  # β², in square minutes


def read_parameters(changes: object) -> ModelParameters:
    """The default parameters, with the changes in a scenario's [parameters] table."""
    if not isinstance(changes, Mapping):
        raise InputError("Write parameters as a [parameters] table.")
    validation.only_known("parameter", changes, _defaults())
    values: dict[str, Any] = {}
    for parameter in fields(ModelParameters):
        name, (_, low, high) = parameter.name, get_args(parameter.type)
        default = _defaults()[name]
        given = changes.get(name, default)
        if not isinstance(default, list):
            values[name] = validation.number(name, given, low, high)
        elif isinstance(given, list) and len(given) == len(default):
            values[name] = np.array([validation.number(name, value, low, high) for value in given])
        else:
            raise InputError(f"{name} must be a list of {len(default)} numbers, such as {default}.")
    return ModelParameters(**values)


@functools.cache
def _defaults() -> dict[str, float | list[float]]:
    entries = read_toml(DATA / "parameters.toml", "parameter")
    return {name: entry["value"] for name, entry in entries.items()}
