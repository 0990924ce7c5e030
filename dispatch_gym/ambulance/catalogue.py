"""The named rules: their arguments, and how `centrality:weight=0.8` becomes one."""

import inspect
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from dispatch_gym.ambulance import state
from dispatch_gym.ambulance.observation_spec import decision_in, legal_choices
from dispatch_gym.ambulance.rules import centrality, zone
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.state import MAX_PRIORITIES, OFFER, PAIR, STATION, UNIT, ZONE
from dispatch_gym.core import validation
from dispatch_gym.core.baseline import BaselineSpec
from dispatch_gym.core.settings import name_in, parse_named, parse_value
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError

CHOICES = {"zone": ZONE, "unit": UNIT, "pair": PAIR, "station": STATION}
_WANTED = {ZONE: "a zone with a waiting call", UNIT: "an idle unit", STATION: "a station"}
TIES = {"random": zone.RANDOM, "oldest": zone.OLDEST}
MEASURES = {
    "degree": centrality.DEGREE,
    "distance": centrality.DISTANCE,
    "betweenness": centrality.BETWEENNESS,
}
WELFARE = {
    "misery": state.MISERY,
    "sen": state.SEN,
    "dagum": state.DAGUM,
    "average": state.AVERAGE,
}
FACTORS = {"equal": False, "halving": True}

PAPER_WEIGHTS = (0.001, 0.2, 0.4, 0.6, 0.8, 1, 1.5, 2, 2.5, 3)
PAPER_THRESHOLDS = (1, 3, 5, math.inf)

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Rule:
    kind: int
    option: int = 0
    weight: float = 0.0
    threshold: tuple[float, ...] = (math.inf,) * MAX_PRIORITIES
    halving: bool = False
    busy: float | None = None  # this and the next are of station rules; None is the city's own
    radius: float | None = None
    function: Callable[..., Any] | None = field(default=None, compare=False)
    name: str = ""
    arguments: str = ""  # a Python rule's, so that equal rules compare equal

    def ask(self, observation: dict[str, Array], scenario: Scenario) -> int:
        """A Python rule's choice, which must be legal."""
        assert self.function
        answer = self.function(observation, scenario)
        legal = legal_choices(observation)
        wanted = _WANTED.get(decision_in(observation), "a legal action")
        if not hasattr(answer, "__index__") or answer not in np.flatnonzero(legal):
            raise InputError(
                f"Rule {self.name!r} returned {answer!r}. It must return {wanted}: "
                f"one of {np.flatnonzero(legal).tolist()}."
            )
        return operator.index(answer)


def _choose(name: str, value: object, options: Mapping[str, Any]) -> Any:
    return options[validation.one_of(name, value, options)]


def _nearest(ties: str) -> Rule:
    return Rule(state.NEAREST, _choose("ties", ties, TIES))


def _centrality(weight: float, measure: str) -> Rule:
    weight = validation.number("weight", weight, 0, 1000)
    return Rule(state.CENTRALITY, _choose("measure", measure, MEASURES), weight)


def _thresholds(given: object) -> tuple[float, ...]:
    """One, or one for each priority as in 3/8. The last holds for any further priorities."""
    parts = given.split("/") if isinstance(given, str) else [given]
    values = [
        validation.number("threshold", parse_value(p) if isinstance(p, str) else p, 0)
        for p in parts
    ]
    return (*values, *values[-1:] * MAX_PRIORITIES)[:MAX_PRIORITIES]


def _covering(kind: int, busy: object, radius: object) -> Rule:
    return Rule(
        kind,
        busy=None if busy == "auto" else validation.number("busy", busy, 0.001, 0.999),
        radius=None if radius == "auto" else validation.number("radius", radius, 0),
    )


def _prepared(kind: int, threshold: object, factors: str, welfare: str = "misery") -> Rule:
    return Rule(
        kind,
        _choose("welfare", welfare, WELFARE),
        threshold=_thresholds(threshold),
        halving=_choose("factors", factors, FACTORS),
    )


def _matching(weight: float) -> Rule:
    return Rule(state.MATCHING, weight=validation.number("weight", weight, 0, 10))


def _rollout(base: str, futures: int, depth: int) -> Rule:
    from dispatch_gym.ambulance.search.rollout import Rollout  # which imports this module

    futures = validation.whole_number("futures", futures, 2, 100_000)
    function = Rollout(str(base), futures, validation.whole_number("depth", depth, 1, 10_000))
    return Rule(
        state.PYTHON, function=function, name="rollout", arguments=f"{base, futures, depth}"
    )


def _optimal(cap: int) -> Rule:
    from dispatch_gym.ambulance.search.optimum import optimal_zone  # SciPy is slow to import

    function = partial(optimal_zone, cap=validation.whole_number("cap", cap, 4, 1_000))
    return Rule(state.PYTHON, function=function, name="optimal", arguments=str(cap))


_PREPAREDNESS_DEFAULTS = {"threshold": math.inf, "factors": "equal"}
_COVERING_DEFAULTS = {"busy": "auto", "radius": "auto"}

CATALOGUE: dict[str, BaselineSpec] = {
    "nn": BaselineSpec(
        "zone", "the nearest zone with a call; ties: random, oldest", _nearest, {"ties": "random"}
    ),
    "dnn": BaselineSpec(
        "zone",
        "among the nearest zones, the one with most calls",
        partial(Rule, state.NEAREST, zone.DENSEST),
    ),
    "centrality": BaselineSpec(
        "zone",
        "the maximum of c^weight / (1 + t); measure: degree, distance, betweenness",
        _centrality,
        {"weight": 1, "measure": "degree"},
    ),
    "fcfs": BaselineSpec("zone", "the oldest call", partial(Rule, state.FIRST_COME)),
    "closest": BaselineSpec("unit", "the closest idle unit", partial(Rule, state.CLOSEST)),
    "preparedness": BaselineSpec(
        "unit",
        "the unit whose loss leaves the highest minimum preparedness; factors: equal, halving",
        partial(_prepared, state.PREPAREDNESS),
        _PREPAREDNESS_DEFAULTS,
    ),
    "composite": BaselineSpec(
        "unit",
        "the maximum of welfare left / (1 + t); welfare: misery, sen, dagum, average",
        partial(_prepared, state.COMPOSITE),
        {"welfare": "misery", **_PREPAREDNESS_DEFAULTS},
    ),
    **{
        f"composite-{welfare}": BaselineSpec(
            "unit",
            f"composite:welfare={welfare}",
            partial(_prepared, state.COMPOSITE, welfare=welfare),
            _PREPAREDNESS_DEFAULTS,
        )
        for welfare in WELFARE
    },
    "assignment": BaselineSpec(
        "pair",
        "the best matching of idle and busy units to waiting calls",
        _matching,
        {"weight": 0},
    ),
    "home": BaselineSpec("station", "the unit's home station", partial(Rule, state.HOME)),
    **{
        name: BaselineSpec("station", summary, partial(_covering, kind), _COVERING_DEFAULTS)
        for name, kind, summary in (
            ("mexclp", state.MEXCLP, "a fixed station, placed for the most expected coverage"),
            ("dmexclp", state.DMEXCLP, "the station that adds the most expected coverage now"),
            ("compliance", state.COMPLIANCE, "the nearest gap in a nested compliance table"),
        )
    },
    "rollout": BaselineSpec(
        "any",
        "the best choice over sampled futures of `depth` calls, played by a base rule",
        _rollout,
        {"base": "usual", "futures": 200, "depth": 12},
    ),
    "optimal": BaselineSpec(
        "zone", "the exact optimum, for one unit and a few zones", _optimal, {"cap": 30}
    ),
    "random": BaselineSpec("any", "any legal action", partial(Rule, state.RANDOM_CHOICE)),
}
_BUILT_IN = frozenset(CATALOGUE)


def register(name: str, *, chooses: str) -> Callable[[Function], Function]:
    """Decorate `function(observation, scenario, **arguments)` to make it a named rule.

    `chooses` is "zone", "unit", "pair" or "station". The function returns a legal one's index.
    Its arguments with defaults can be set as in `name:key=value`.
    """
    validation.one_of("chooses", chooses, CHOICES)
    if name in _BUILT_IN or not re.fullmatch(r"[\w-]+", name):
        raise InputError(f"A rule needs a new name of letters, digits, - and _, not {name!r}.")

    def add(function: Function) -> Function:
        def build(**arguments: Any) -> Rule:
            bound = partial(function, **arguments)
            return Rule(state.PYTHON, function=bound, name=name, arguments=repr(arguments))

        parameters = list(inspect.signature(function).parameters.values())[2:]
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        summary = (inspect.getdoc(function) or "a rule in Python").splitlines()[0]
        CATALOGUE[name] = BaselineSpec(chooses, summary, build, defaults)
        return function

    return add


def parse_rule(text: str, chooses: int) -> Rule:
    name, (entry, arguments) = name_in(text), parse_named(text, CATALOGUE)
    if not _fits(name, chooses):
        fitting = [other for other in CATALOGUE if _fits(other, chooses)]
        other = {STATION: "dispatch", OFFER: "redeploy"}.get(chooses)
        raise InputError(
            f"{name!r} chooses a {entry.chooses}, which this environment does not ask for. "
            f"Choose from: {', '.join(fitting)}."
            + (f" The argument `{other}` sets the rule for the other decision." if other else "")
        )
    return entry.build(**arguments)


def _fits(name: str, chooses: int) -> bool:
    """The compiled rules for zones and units also run where pairs are chosen or offered."""
    own = CHOICES.get(CATALOGUE[name].chooses)
    if own is None:
        return name == "random" or chooses <= PAIR
    is_compiled = name in _BUILT_IN and name != "optimal" and own != STATION
    return (
        own == chooses
        or (chooses in (PAIR, OFFER) and is_compiled)
        or (own, chooses) == (UNIT, OFFER)
    )


def rule_table(rules: Sequence[Rule]) -> Array:
    records = [(r.kind, r.option, r.weight, r.threshold, r.halving) for r in rules]
    return np.array(records, state.RULE)
