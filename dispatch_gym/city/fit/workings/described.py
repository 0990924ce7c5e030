"""The parts that are on as rows of the build's table, and notes on those that are off."""

from collections.abc import Callable, Iterator

import numpy as np

from dispatch_gym.city.fit.workings.asked import PARTS, Asked, Shown
from dispatch_gym.city.types import City, Provenance, Source
from dispatch_gym.city.workings import names
from dispatch_gym.city.workings.settings import Need, Response
from dispatch_gym.io.export import listed
from dispatch_gym.io.schema import Schema

CLOCK = "clock stopped by"
TITLES = {
    "types": "unit types",
    "response": "units needed",
    "cancelled": "cancelled calls",
    "diversion": "diversion",
    "bays": "handover bays",
    "breaks": "breaks",
    "move_up": "move-up",
}
_SIGNS = {**TITLES, "response": "several units at a call", "bays": "queues for handover bays"}


def rows(city: City, asked: Asked, shown: Shown) -> Iterator[Provenance]:
    """A part counts as given if any of its settings is."""
    for part in city.workings.parts_on:
        given = asked.given.as_dict().get(part) or {}
        if part == "response":
            given = {name: one for name, one in given.items() if "needs" in one}
        source: Source = "given" if given else "fitted" if part in shown else "assumed"
        value = _VALUES[part](city)
        if source == "fitted":
            value += f"; {shown[part]}"
        elif given and part in shown and given != city.workings.as_dict()[part]:
            value += "; what you did not give is fitted"
        elif given and _has_defaults(getattr(city.workings, part)):
            value += "; what you did not give is assumed"
        yield Provenance(TITLES[part], source, value)
        has_several = len(city.needs) > len(city.priorities)
        if part == "response" and has_several and len(city.fleet_types.names) > 1:
            yield _clock(city, asked)


def notes(city: City, asked: Asked, shown: Shown) -> Iterator[str]:
    off = [part for part in PARTS if part not in city.workings.parts_on and not asked.refuses(part)]
    if left := [part for part in off if part in shown]:
        yield (
            f"The log shows {listed([_SIGNS[part] for part in left])}, which the model "
            f"leaves out. To change that, add --with {','.join(left)}."
        )
    if unseen := [part for part in off if asked.wants(part) and part != "move_up"]:
        yield (
            f"The log shows no clear sign of {listed([_SIGNS[part] for part in unseen], 'or')}. "
            f"{'They stay' if len(unseen) > 1 else 'That stays'} off, unless you give settings "
            "with --workings."
        )
    if "move_up" in off and asked.wants("move_up"):
        yield "Move-up leaves no rows in a log, so it stays off. To assume it, add --with move_up."


def _has_defaults(settings: object) -> bool:
    return isinstance(settings, Schema) and settings.model_fields_set < {
        *type(settings).model_fields
    }


def _by_priority(city: City, values: list[str]) -> str:
    if len(set(values)) == 1:
        return values[0]
    return "; ".join(f"{n}: {value}" for n, value in zip(city.priority_names, values, strict=True))


def _responses(city: City) -> list[Response]:
    settings = city.workings.response
    return names.for_each("response", "priority", settings, city.priority_names, Response())


def _types(city: City) -> str:
    return "; ".join(
        f"{name or 'no type'}: {one.kind}"
        + f", pace {one.pace:.2f}" * (one.pace != 1)
        + f", turnout {one.turnout_minutes:+.1f} min" * (one.turnout_minutes != 0)
        for name, one in zip(city.fleet_types.names, city.fleet_types.types, strict=True)
    )


def _needs(city: City) -> str:
    def text(need: Need) -> str:
        details = [f"{need.share:.0%} of calls"] * (need.share < 1)
        if "scene_minutes" in need.model_fields_set:
            details.append(f"stays {np.mean(need.scene_minutes):.0f} min")
        return " or ".join(need.types) + f" ({', '.join(details)})" * bool(details)

    return _by_priority(city, [" + ".join(map(text, one.needs)) for one in _responses(city)])


def _clock(city: City, asked: Asked) -> Provenance:
    given = (asked.given.response or {}).values()
    is_given = any("stops_clock" in one.model_fields_set for one in given)
    values = [f"the first on scene of {' or '.join(one.stops_clock)}" for one in _responses(city)]
    values = [value + " type" * value.endswith(" any") for value in values]
    return Provenance(CLOCK, "given" if is_given else "assumed", _by_priority(city, values))


def _cancelled(city: City) -> str:
    assert city.workings.cancelled
    shares = _by_priority(city, [f"{share:.1%} of calls" for share in city.cancelled_shares])
    return f"{shares}; each keeps a unit for {np.mean(city.workings.cancelled.minutes):.1f} min"


def _diversion(city: City) -> str:
    settings = city.workings.diversion
    assert settings
    to = ", ".join(settings.to or city.priority_names[:1])
    away_from = ", ".join(settings.away_from or ["any less urgent"])
    return f"to {to} from {away_from}, if that saves {settings.saves_minutes:g} min"


def _bays(city: City) -> str:
    limits = [f"{name}: {n}" for name, n in zip(city.hospitals, city.bays, strict=True) if n]
    rest = ["no limit" + " elsewhere" * bool(limits)] * (len(limits) < len(city.hospitals))
    return "; ".join(limits + rest)


def _breaks(city: City) -> str:
    breaks = city.workings.breaks
    assert breaks
    return (
        f"{breaks.minutes:g} min, begun {breaks.window[0]:g} to {breaks.window[1]:g} hours into a "
        f"shift, interrupted by {', '.join(breaks.interrupted_by) or 'no call'}; "
        f"{breaks.at_once:.0%} of units at once"
    )


def _move_up(city: City) -> str:
    moves = city.workings.move_up
    assert moves
    return f"up to {moves.moves_per_shift} moves a shift, each to cover {moves.gain:.0%} more calls"


_VALUES: dict[str, Callable[[City], str]] = dict(
    zip(TITLES, (_types, _needs, _cancelled, _diversion, _bays, _breaks, _move_up), strict=True)
)
