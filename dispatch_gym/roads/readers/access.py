"""What OpenStreetMap's tags allow an ambulance. See Key:access, Key:oneway and Key:barrier."""

import functools
import re
from collections.abc import Iterator, Mapping

from dispatch_gym.roads import speeds

Tags = Mapping[str, str]

# A private road is driven only to reach a place on it or behind it.
CLOSED, PRIVATE, OPEN = range(3)

_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
_MINOR = ("unclassified", "residential", "living_street", "service", "road", "busway")
ROADS = {*_MAIN, *(f"{kind}_link" for kind in _MAIN), *_MINOR}
PATHS = {kind.replace(" ", "_") for kind in speeds.PATH_KPH}  # closed unless a tag opens them
_NEVER_DRIVEN = {"steps", "corridor", "elevator", "platform", "construction", "proposed"}
_NO_ROADS = PATHS | _NEVER_DRIVEN

MODES = ("emergency", "motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_LEVELS = {
    value: level
    for level, values in {
        OPEN: "yes true designated permissive official public emergency destination discouraged",
        PRIVATE: "private permit customers delivery residents employees",
        CLOSED: "no false agricultural forestry military psv bus taxi hgv use_sidepath dismount",
    }.items()
    for value in values.split()
}
# Whether a way may be driven with, and against, the order of its nodes.
ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),  # its direction goes by a timetable
}
_RESTRICTIONS = (*MODES, "oneway")
_ONE_WAY_KEYS = {mode: f"oneway:{mode}" for mode in MODES[:-1]}
_BLOCKING = {
    *("block", "bollard", "bus_trap", "chain", "cycle_barrier", "debris", "ditch", "fence"),
    *("full-height_turnstile", "guard_rail", "hedge", "horse_stile", "jersey_barrier"),
    *("kissing_gate", "log", "motorcycle_barrier", "planter", "retaining_wall", "rope", "stile"),
    *("sump_buster", "tank_trap", "turnstile", "wall", "wicket_gate"),
}


def way_levels(tags: Tags) -> tuple[int, int]:
    """How open a way is with, and against, the order of its nodes."""
    highway = tags["highway"]
    if not (highway in ROADS or highway in PATHS) or tags.get("area") == "yes":
        return CLOSED, CLOSED
    if tags.get("service") == "emergency_access":
        tags = {"emergency": "designated", **tags}
    return _way_level(tags, 0, highway in PATHS), _way_level(tags, 1, highway in PATHS)


def edge_level(data: Tags) -> int:
    """How open an edge of a graph or a table is, by its `highway` and its `MODES`.

    Its direction is given apart, and a class that is not OpenStreetMap's is a road.
    """
    classes = _classes(data.get("highway", ""))
    if classes and classes <= _NEVER_DRIVEN:
        return CLOSED
    return _admitted(data, "", is_no_road(data))


def is_no_road(data: Tags) -> bool:
    """Whether an edge is a path, or is not built for driving at all."""
    return bool(classes := _classes(data.get("highway", ""))) and classes <= _NO_ROADS


def barrier_level(tags: Tags) -> int:
    """How open a node with a `barrier` tag is."""
    level = _level(tags, MODES)
    if level is None:
        level = CLOSED if tags["barrier"] in _BLOCKING else OPEN
    if tags.get("locked") == "yes" and _level(tags, MODES[:1]) is None:
        return min(level, PRIVATE)
    return level


def is_implied_one_way(tags: Tags) -> bool:
    """Whether a way with no `oneway` tag is one-way all the same."""
    return tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")


def not_read(tags: Tags) -> Iterator[str]:
    """The tags that could restrict an ambulance, but that the rules do not follow."""
    for key, value in tags.items():
        if not key.startswith(_RESTRICTIONS):
            continue
        mode, _, rest = key.removeprefix("oneway:").removeprefix("access:").partition(":")
        if mode not in (*_RESTRICTIONS, "conditional") or value == "unknown":
            continue
        if key.endswith(":conditional"):
            yield key
        elif rest in ("", "forward", "backward"):
            is_known = value in ONE_WAY if key.startswith("oneway") else _meaning(value) is not None
            if not is_known:
                yield f"{key}={value[:40]}"


@functools.lru_cache(maxsize=2**10)
def _classes(highway: str) -> set[str]:
    """OSMnx writes those of merged ways as ['footway', 'steps']."""
    return set(re.findall(r"\w+", highway.lower()))


def _way_level(tags: Tags, direction: int, is_path: bool) -> int:
    side = (":forward", ":backward")[direction]
    return _admitted(tags, side, is_path) if _is_with_the_flow(tags, direction, side) else CLOSED


def _admitted(tags: Tags, side: str, is_path: bool) -> int:
    if is_path:  # `access=yes` on a footway is meant for those who may use footways
        return OPEN if _level(tags, MODES[:-1], side) == OPEN else CLOSED
    level = _level(tags, MODES, side)
    return OPEN if level is None else level


def _is_with_the_flow(tags: Tags, direction: int, side: str) -> bool:
    """`oneway=yes` means `vehicle:backward=no`, so a tag for one side can lift it."""
    for mode, key in _ONE_WAY_KEYS.items():
        if mode + side in tags and _meaning(tags[mode + side]) is not None:
            return True
        if tags.get(key) in ONE_WAY:
            return ONE_WAY[tags[key]][direction]
    usual = ONE_WAY["yes" if is_implied_one_way(tags) else "no"]
    return ONE_WAY.get(tags.get("oneway", ""), usual)[direction]


def _level(tags: Tags, modes: tuple[str, ...], side: str = "") -> int | None:
    """What the most specific tag for these modes says, or None if none does."""
    for key in _keys(modes, side):
        if key in tags and (level := _meaning(tags[key])) is not None:
            return level
    return None


@functools.cache
def _keys(modes: tuple[str, ...], side: str) -> list[str]:
    return [key for mode in modes for key in (mode + side, mode, f"access:{mode}")]


@functools.lru_cache(maxsize=2**10)
def _meaning(value: str) -> int | None:
    """The level of a value. A list such as `forestry;emergency` admits each of its members."""
    parts = re.findall(r"\w+", value.lower())
    return max((_LEVELS[part] for part in parts if part in _LEVELS), default=None)
