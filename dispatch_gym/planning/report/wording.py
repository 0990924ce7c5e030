"""Plans and their effects in plain words."""

import math
from collections.abc import Iterator

from dispatch_gym.city.hours import as_shifts
from dispatch_gym.city.logs.names import NameIndex
from dispatch_gym.city.plan import Plan
from dispatch_gym.city.roster import OFF
from dispatch_gym.city.types import City
from dispatch_gym.city.workings.settings import Workings
from dispatch_gym.core.estimate import Estimate
from dispatch_gym.core.types import Array
from dispatch_gym.io.export import counted, listed

MOST_SHIFTS = 3  # that are spelt out for one unit
PARTS = {
    "types": "unit types",
    "response": "the units that each call gets",
    "cancelled": "cancelled calls",
    "diversion": "diversion to more urgent calls",
    "bays": "handover bays",
    "breaks": "breaks",
    "move_up": "move-up",
}


def effect(subject: str, weekly: Estimate) -> str:
    """A sentence on a change in late calls a week."""
    if not (weekly.high < 0 or weekly.low > 0):
        return f"{subject} would make no clear difference to late calls."
    count, way = calls(abs(weekly.mean)), "more" if weekly.mean > 0 else "fewer"
    return f"{subject} would mean about {count} {way} late call{'s' * (count != '1')} a week."


def shares(today: float, planned: float, change: Estimate, weekly: Estimate) -> str:
    """The figures behind `effect`."""
    said = f"Late calls go from {today:.1%} to {planned:.1%}, a change of {points(change)}."
    if math.isnan(weekly.low):
        return said
    low, high = map(more_or_fewer, weekly[1:])
    ends = (low, high) if weekly.mean > 0 else (high, low)
    return f"{said} In calls a week, that is between {ends[0]} and {ends[1]}."


def calls(count: float) -> str:
    """With a decimal only where the number is small."""
    return f"{count:,.0f}" if abs(count) >= 9.95 else f"{count:z.1f}".removesuffix(".0")


def more_or_fewer(change: float) -> str:
    return f"{calls(abs(change))} {'more' if change > 0 else 'fewer'}"


def points(change: Estimate) -> str:
    """A change in a share, with its interval."""
    mean, low, high = (f"{100 * value:+z.2f}" for value in change)
    return f"{mean} points" + f" (likely {low} to {high})" * (not math.isnan(change.low))


def gist(plan: Plan) -> str:
    """The changes to units and stations, as the subject of a sentence."""
    second_shifts = sum(bool(addition.unit) for addition in plan.add)
    rehomed = sum(move.station is not None for move in plan.move)
    parts = (
        ("opening {}", len(plan.open), "station"),
        ("adding {}", len(plan.add) - second_shifts, "unit"),
        ("removing {}", len(plan.remove), "unit"),
        ("moving {}", rehomed, "unit"),
        ("changing the hours of {}", len(plan.move) - rehomed, "unit"),
    )
    return listed([text.format(counted(count, noun)) for text, count, noun in parts if count])


def hours(is_on: Array) -> str:
    """Such as "08:00–20:00 Mon-Fri"."""
    shifts = as_shifts(is_on)
    if len(shifts) > MOST_SHIFTS:
        return f"{is_on.sum() / 60:,.0f} hours a week, in shifts that vary"
    times = (f"{start}–{end}" if start else "round the clock" for start, end, _ in shifts)
    return listed(
        [f"{time} {days}".strip() for time, (*_, days) in zip(times, shifts, strict=True)]
    )


def home(city: City, unit: int) -> str:
    homes = city.roster.homes[unit]
    stations = listed([city.stations[station] for station in dict.fromkeys(homes[homes != OFF])])
    return f"roaming from {stations}" if city.roster.roams[unit] else stations


def duty(city: City, unit: int) -> str:
    return f"{home(city, unit)}, {hours(city.roster.homes[unit] != OFF)}"


def steps(plan: Plan, city: City, planned: City) -> list[str]:
    """A sentence for each change. `planned` is the city under the plan."""
    said = [f"Open a station at {opening.name}." for opening in plan.open]
    said += [f"Close {city.stations[n]}." for n in NameIndex(city.stations).find(plan.close)]
    return [*said, *_unit_steps(plan, city, planned), *_conditions(plan)]


def _unit_steps(plan: Plan, city: City, planned: City) -> Iterator[str]:
    today, then = city.roster, planned.roster
    removed = set(NameIndex(today.names).find(plan.remove).tolist())
    moved = NameIndex(today.names).find([move.unit for move in plan.move]).tolist()
    moves = dict(zip(moved, plan.move, strict=True))
    kept = [unit for unit in range(len(today)) if unit not in removed]
    for new, old in enumerate(kept):
        name, was, now = today.names[old], home(city, old), home(planned, new)
        was_on, is_on = today.homes[old] != OFF, then.homes[new] != OFF
        if was != now and today.roams[old] and not then.roams[new]:
            yield f"Base {name}, which now roams, at {now}."
        elif was != now:
            yield f"Move {name} from {was} to {now}."
        if (was_on != is_on).any():
            if later := moves[old].hours_later:
                way = "later" if later > 0 else "earlier"
                yield f"Start each shift of {name} {abs(later):g} h {way}."
            else:
                yield f"Have {name} work {hours(is_on)}, instead of {hours(was_on)}."
        if today.types[old] != then.types[new]:
            yield f"Make {name} a unit of type {then.types[new]}."
    for new, addition in enumerate(plan.add, len(kept)):
        unit = addition.unit or f"a {addition.type} unit".replace("  ", " ")
        yield f"Add {unit} at {duty(planned, new)}."
    for old in sorted(removed):
        yield f"Remove {today.names[old]} ({duty(city, old)})."


def _conditions(plan: Plan) -> Iterator[str]:
    if plan.demand != 1:
        percent = f"{abs(100 * (plan.demand - 1)):.3g}%"
        yield f"There are {percent} {'more' if plan.demand > 1 else 'fewer'} calls."
    for what, minutes in ("handover", plan.handover_minutes), ("time on scene", plan.scene_minutes):
        if minutes:
            yield f"Each {what} is {abs(minutes):g} min {'longer' if minutes > 0 else 'shorter'}."
    for hospital in plan.close_hospitals:
        yield f"{hospital} takes no patients."
    if plan.destinations:
        yield f"Patients from around {listed(list(plan.destinations))} go to other hospitals."
    for part in Workings.model_fields:
        if part in plan.model_fields_set:
            yield f"{'Turn off' if getattr(plan, part) is None else 'Change'} {PARTS[part]}."
