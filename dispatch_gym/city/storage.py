"""A city's folder. Reading it runs no code."""

import dataclasses
import functools
import json
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_gym.ambulance.scenario import MAX_UNITS
from dispatch_gym.ambulance.state import MAX_PRIORITIES
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.types import CALL, City, Priority, Provenance
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files, saved

CARD, ARRAYS = "city.json", "city.npz"
MAX_BYTES = 500_000_000
_ARRAY_FIELDS = ("places", "km", "demand", "calls", "streets")


def save(city: City, folder: Path) -> None:
    """The card comes last, since it marks the folder as a city."""
    card = {key: value for key, value in vars(city).items() if key not in _ARRAY_FIELDS}
    card["reading"] = dataclasses.asdict(city.reading)
    for key in ("priorities", "basis"):
        card[key] = [part._asdict() for part in card[key]]
    saved.write_arrays(folder / ARRAYS, {key: getattr(city, key) for key in _ARRAY_FIELDS})
    content = json.dumps({"format": saved.FORMAT, **card}, indent=2, ensure_ascii=False)
    files.write(folder / CARD, content + "\n", overwrite=True)


def load(folder: object) -> City:
    if not isinstance(folder, str | Path) or not Path(folder, CARD).is_file():
        raise InputError(
            f"city must be a folder that `dispatch-gym city build` made; {folder} has no {CARD}."
        )
    return _load(Path(folder), files.signature(Path(folder, CARD), Path(folder, ARRAYS)))


@functools.lru_cache(maxsize=4)
def _load(folder: Path, signature: object) -> City:
    card = saved.read_json(folder / CARD)
    arrays = saved.read_arrays(folder / ARRAYS, MAX_BYTES)
    try:
        del card["format"]
        card["reading"] = LogOptions(**card["reading"])
        card["priorities"] = [Priority(**part) for part in card["priorities"]]
        card["basis"] = [Provenance(**part) for part in card["basis"]]
        city = City(**{**card, **arrays})
        fault = _fault(city)
    except (KeyError, TypeError, ValueError, IndexError) as error:
        fault = f"bad field {error}"
    if fault:
        raise saved.damaged(folder / CARD, fault)
    return city


def _fault(city: City) -> str | None:
    """Compiled code checks no index, so everything that it will follow is checked here."""
    zones, calls = len(city.places), city.calls
    on_duty, shares = np.array(city.on_duty), np.array(city.station_shares, float)
    numbers = [[own.target, own.pace, own.spread, own.delay] for own in city.priorities]
    durations = [calls[name] for name in ("minute", "handling", "turnout", "scene", "handover")]
    amounts: tuple[Any, ...] = (
        city.km,
        city.demand,
        shares,
        numbers,
        city.transport_extra,
        *durations,
    )
    checks = {
        "zones": city.call_zones > 0 and city.places.shape == (zones, 2),
        "km": city.km.shape == (zones, zones) and not city.km.diagonal().any(),
        "demand": city.demand.shape == (24, zones) and city.demand.any(),
        "stations": len(shares) == len(city.stations) and shares.any(),
        "on_duty": on_duty.shape == (24,)
        and on_duty.dtype.kind == "i"
        and 1 <= on_duty.min() <= on_duty.max() <= MAX_UNITS,
        "priorities": 1 <= len(numbers) <= MAX_PRIORITIES and all(own[1] for own in numbers),
        "calls": calls.dtype == CALL
        and calls["zone"].max() < zones
        and calls["priority"].max() < len(numbers),
        "numbers": all((np.isfinite(own) & (np.asarray(own) >= 0)).all() for own in amounts),
    }
    return next((f"impossible {name}" for name, holds in checks.items() if not holds), None)
