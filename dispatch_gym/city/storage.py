"""Saving a city as a folder, and loading it. Loading runs no code.

city.json, the card, has the names and parameters. city.npz has the arrays.
"""

import functools
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dispatch_gym.ambulance.types import MAX_PRIORITIES
from dispatch_gym.city.logs.options import LogOptions
from dispatch_gym.city.types import CALL, City, Priority, Provenance
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files, saved

CARD, ARRAYS = "city.json", "city.npz"
MAX_BYTES = 500_000_000


def save(city: City, folder: Path) -> None:
    """Write the city into the folder, over any city that is there."""
    arrays = {
        "places": city.places,
        "km": city.km,
        "demand": city.demand,
        "calls": city.calls,
        "streets": city.streets,
    }
    saved.write_arrays(folder / ARRAYS, arrays)
    # The card comes last, since it marks the folder as a city.
    content = json.dumps(_card_of(city), indent=2, ensure_ascii=False)
    files.write(folder / CARD, content + "\n", overwrite=True)


def load(folder: object) -> City:
    """The city in a folder. While its files stay the same, each call gives the same object."""
    if not isinstance(folder, str | Path) or not Path(folder, CARD).is_file():
        raise InputError(
            f"city must be a folder that `dispatch-gym city build` made; {folder} has no {CARD}."
        )
    return _load(Path(folder), files.signature(Path(folder, CARD), Path(folder, ARRAYS)))


def _card_of(city: City) -> dict[str, object]:
    return {
        "format": saved.CITY_FORMAT,
        "name": city.name,
        "stations": city.stations,
        "hospitals": city.hospitals,
        "station_shares": city.station_shares,
        "on_duty": city.on_duty,
        "priorities": [
            {
                "name": priority.name,
                "labels": priority.labels,
                "target": priority.target,
                "pace": priority.travel_time_factor,
                "spread": priority.spread,
                "delay": priority.delay,
            }
            for priority in city.priorities
        ],
        "transport_extra": city.transport_extra,
        "reading": {
            "columns": city.log_options.columns,
            "where": city.log_options.where,
            "dates": city.log_options.dates,
            "timezone": city.log_options.timezone,
            "crs": city.log_options.crs,
            "max_km": city.log_options.max_km,
            "encoding": city.log_options.encoding,
            "sheet": city.log_options.sheet,
        },
        "basis": [part.as_dict() for part in city.provenance],
    }


@functools.lru_cache(maxsize=4)
def _load(folder: Path, signature: object) -> City:
    """`signature` is there only to key the cache."""
    content = saved.read_json(folder / CARD, saved.CITY_FORMAT)
    arrays = saved.read_arrays(folder / ARRAYS, MAX_BYTES)
    try:
        city = _city_of(content, arrays)
        fault = _first_fault(city)
    except InputError as error:
        fault = str(error)
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise saved.damaged(folder / ARRAYS, f"bad array {error}") from None
    if fault:
        raise saved.damaged(folder / CARD, fault)
    return city


def _city_of(content: Mapping[str, object], arrays: Mapping[str, Array]) -> City:
    from dispatch_gym.city.card import CityCard  # pydantic is slow to import
    from dispatch_gym.io import schema

    card = schema.parse(CityCard, content)
    return City(
        name=card.name,
        places=arrays["places"],
        km=arrays["km"],
        demand=arrays["demand"],
        calls=arrays["calls"],
        streets=arrays["streets"],
        stations=card.stations,
        hospitals=card.hospitals,
        station_shares=card.station_shares,
        on_duty=card.on_duty,
        priorities=[
            Priority(
                name=priority.name,
                labels=priority.labels,
                target=priority.target,
                travel_time_factor=priority.pace,
                spread=priority.spread,
                delay=priority.delay,
            )
            for priority in card.priorities
        ],
        transport_extra=card.transport_extra,
        log_options=LogOptions(
            columns=card.reading.columns,
            where=card.reading.where,
            dates=card.reading.dates,
            timezone=card.reading.timezone,
            crs=card.reading.crs,
            max_km=card.reading.max_km,
            encoding=card.reading.encoding,
            sheet=card.reading.sheet,
        ),
        provenance=[Provenance(part.part, part.source, part.value) for part in card.basis],
    )


def _first_fault(city: City) -> str | None:
    """Check the arrays, and that they agree with the card. Compiled code checks no index."""
    zones, calls = len(city.places), city.calls
    minutes = [calls[name] for name in ("minute", "handling", "turnout", "scene", "handover")]
    last_call_zone = np.flatnonzero(city.demand.any(axis=0)).max(initial=-1)
    checks = {
        "zones": city.call_zones > 0 and city.places.shape == (zones, 2),
        "km": city.km.shape == (zones, zones) and not city.km.diagonal().any(),
        "demand": city.demand.shape == (24, zones) and city.demand.any(),
        "stations": len(city.station_shares) == len(city.stations) and any(city.station_shares),
        # Zones are told apart only by their order, so a name taken out would shift the others.
        "number of stations and hospitals": last_call_zone == city.call_zones - 1,
        "priorities": 1 <= len(city.priorities) <= MAX_PRIORITIES,
        "calls": calls.dtype == CALL
        and calls["zone"].max() < zones
        and calls["priority"].max() < len(city.priorities),
        "numbers": all(
            (np.isfinite(amounts) & (amounts >= 0)).all()
            for amounts in (city.km, city.demand, *minutes)
        ),
    }
    return next((f"impossible {name}" for name, holds in checks.items() if not holds), None)
