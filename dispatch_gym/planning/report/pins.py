"""What stands on a map: stations with their units, hospitals, and names that do not collide."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from dispatch_gym.city.types import City
from dispatch_gym.planning.report import wording
from dispatch_gym.planning.report.ground import Ground

# Sizes on the page. A letter's is a generous mean, since the reader's font is not known.
MARKER, LETTER, LINE, CHIP_LETTER, CHIP_HEIGHT, CHIPS_A_ROW = 7, 7.6, 14, 6.6, 16, 3
LONGEST_NAME, LONGEST_CHIP = 24, 6

State = Literal["", "new", "changed", "closed"]
Box = tuple[float, float, float, float]  # left, top, right, bottom


class Chip(NamedTuple):
    """A unit. Its corner is given from its station."""

    unit: int  # in the planned roster
    text: str
    note: str
    state: State
    x: float
    y: float
    width: float


class Label(NamedTuple):
    text: str
    x: float  # this and the next are from its pin
    y: float
    anchor: str
    is_crowded: bool  # it is shown only once the map is enlarged


@dataclass
class Pin:
    name: str
    x: float
    y: float
    state: State
    station: int | None  # an index into `all_stations`; None for a hospital
    chips: list[Chip] = field(default_factory=list)
    label: Label | None = None


def all_stations(city: City, planned: City) -> list[str]:
    """Today's, whether or not the plan closes them, and then those that it opens."""
    return list(dict.fromkeys([*city.stations, *planned.stations]))


def pins_of(ground: Ground, planned: City) -> list[Pin]:
    city, pins = ground.city, []
    for number, name in enumerate(all_stations(city, planned)):
        owner = planned if name in planned.stations else city
        x, y = ground.points(owner.places[owner.station_zones[owner.stations.index(name)]])
        state: State = "closed" if owner is not planned else "" if name in city.stations else "new"
        pins.append(Pin(name, x, y, state, number))
    homes, texts = planned.roster.main_homes, _chip_texts(planned.roster.names)
    for pin in pins:
        units = [unit for unit, home in enumerate(homes) if planned.stations[home] == pin.name]
        pin.chips = list(_chips(city, planned, units, texts))
    for name, (x, y) in zip(
        city.hospitals, ground.points(city.places[city.hospital_zones]), strict=True
    ):
        pins.append(Pin(name, x, y, "", None))
    _place_labels(ground, pins)
    return pins


def moves_of(ground: Ground, planned: City, pins: Sequence[Pin]) -> list[str]:
    """A curved SVG path for each pair of stations between which a unit moves."""
    city, at = ground.city, {p.name: np.array([p.x, p.y]) for p in pins if p.station is not None}
    today = dict(
        zip(city.roster.names, np.take(city.stations, city.roster.main_homes), strict=True)
    )
    pairs = {
        (today[name], planned.stations[home])
        for name, home in zip(planned.roster.names, planned.roster.main_homes, strict=True)
        if today.get(name, planned.stations[home]) != planned.stations[home]
    }
    paths = []
    for start, end in ((at[old], at[new]) for old, new in sorted(pairs)):
        bend = (start + end) / 2 + 0.12 * (end - start)[::-1] * [1, -1]
        end = end + (bend - end) * min(1.6 * MARKER / max(math.dist(bend, end), 1e-9), 1)
        paths.append("M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}".format(*start, *bend, *end))
    return paths


def _chips(city: City, planned: City, units: list[int], texts: list[str]) -> Iterator[Chip]:
    """In rows under the station."""
    for row, first in enumerate(range(0, len(units), CHIPS_A_ROW)):
        in_row = units[first : first + CHIPS_A_ROW]
        widths = [8 + CHIP_LETTER * len(texts[unit]) for unit in in_row]
        x = -(sum(widths) + len(widths) - 1) / 2
        for unit, width in zip(in_row, widths, strict=True):
            name, duty = planned.roster.names[unit], wording.duty(planned, unit)
            state: State = "new"
            if name in city.roster.names:
                state = (
                    "changed" if duty != wording.duty(city, city.roster.names.index(name)) else ""
                )
            y = MARKER + 2 + row * (CHIP_HEIGHT + 1)
            yield Chip(unit, texts[unit], f"{name}: {duty}", state, x, y, width)
            x += width + 1


def _chip_texts(names: list[str]) -> list[str]:
    """Long call signs mostly differ at their ends."""
    short = [re.sub(r"^new (\d+)$", r"+\1", name).replace(" second shift", "b") for name in names]
    short = [re.sub(r"^(unit|ambulance|medic)\W+", "", name, flags=re.I) or name for name in short]
    return [name if len(name) <= LONGEST_CHIP else f"…{name[1 - LONGEST_CHIP :]}" for name in short]


def _short_names(names: list[str]) -> list[str]:
    """Without opening words that most of them share, as in "Springfield Fire Station 4"."""
    middle = sorted(names)[len(names) // 4 : len(names) - len(names) // 4]
    words = zip(*(name.split(" ") for name in middle), strict=False) if len(middle) > 2 else ()
    shared = [same[0] for same in itertools.takewhile(lambda each: len(set(each)) == 1, words)]
    kept = [name.removeprefix(" ".join([*shared[:-1], ""])) for name in names]
    return [name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…" for name in kept]


def _place_labels(ground: Ground, pins: list[Pin]) -> None:
    """Each takes the first side that is free. Stations that a plan touches choose first."""
    taken: list[Box] = [(p.x - MARKER, p.y - MARKER, p.x + MARKER, p.y + MARKER) for p in pins]
    taken += [
        (p.x + c.x, p.y + c.y, p.x + c.x + c.width, p.y + c.y + CHIP_HEIGHT)
        for p in pins
        for c in p.chips
    ]
    stations = [pin for pin in pins if pin.station is not None]
    texts = _short_names([pin.name for pin in stations])
    texts += _short_names([pin.name for pin in pins[len(stations) :]])

    def is_free(box: Box) -> bool:
        left, top, right, bottom = box
        is_inside = left > 0 and top > 0 and right < ground.width and bottom < ground.height
        return is_inside and not any(
            left < r and right > l and top < b and bottom > t
            for l, t, r, b in taken  # noqa: E741
        )

    def precedence(number: int) -> tuple[bool, bool]:
        pin = pins[number]
        is_touched = bool(pin.state) or any(chip.state for chip in pin.chips)
        return not is_touched, pin.station is not None and not pin.chips

    for number in sorted(range(len(pins)), key=precedence):
        pin, text, gap = pins[number], texts[number], MARKER + 3
        width, below = LETTER * len(text), max([gap, *(c.y + CHIP_HEIGHT for c in pin.chips)])
        pin.label = Label(text, 0, -gap - 1, "middle", is_crowded=True)
        for x, y, anchor, share in (
            (0, -gap - 1, "middle", 0.5),
            (gap, 4, "start", 0),
            (-gap, 4, "end", 1),
            (0, below + LINE - 1, "middle", 0.5),
            (2, -gap - 1, "start", 0),
            (-2, -gap - 1, "end", 1),
        ):
            left, base = pin.x + x - share * width, pin.y + y
            if is_free(box := (left, base - LINE + 3, left + width, base + 3)):
                pin.label = Label(text, x, y, anchor, is_crowded=False)
                taken.append(box)
                break
