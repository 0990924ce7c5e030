"""The Gymnasium environments on a city."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from dispatch_gym.ambulance.catalogue import parse_rule
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.environments import ARGUMENTS, AmbulanceEnv
from dispatch_gym.ambulance.generator.priorities import read_targets
from dispatch_gym.ambulance.scenario import MAX_UNITS, Scenario
from dispatch_gym.ambulance.types import CALL_BY_CALL, STATION
from dispatch_gym.city import storage
from dispatch_gym.city.generator import CallGenerator
from dispatch_gym.city.scenario import city_scenario
from dispatch_gym.city.synthetic.random_towns import RANDOM, random_town
from dispatch_gym.city.synthetic.town import town
from dispatch_gym.city.types import City
from dispatch_gym.core import validation
from dispatch_gym.core.settings import name_in
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.io import files

MAX_DAYS = 3_660
_DEFAULTS = {"city": None, "days": 7, "replay": False, "units": None, "targets": None, "within": 10}


class CityBasedEnv(AmbulanceEnv):
    """An ambulance environment whose scenario comes from a city."""

    argument_help: ClassVar = {
        **ARGUMENTS,
        "city": (
            "a folder from `dispatch-gym city build`; with none, a synthetic town; "
            "random:seed=N,km=12,stations=6,calls=70 draws another"
        ),
        "days": f"in an episode, up to {MAX_DAYS:,}",
        "replay": "false samples new days; true replays the city's log; or other logs' paths",
        "units": "the fleet at its peak; the difference from the city's applies to every hour",
        "targets": "each priority's response target, in place of the city's",
        "redeploy": "the baseline that chooses a freed unit's station",
        "dispatch": "the baseline that chooses the unit for a call",
    }
    # The decision that a fixed rule makes: the argument that names the rule, and its type.
    other_decision: ClassVar[tuple[str, int]]

    def frame(self, simulator: Simulator, index: int, mode: str) -> Array | str:
        from dispatch_gym.city import viewer

        draw = viewer.as_text if mode == "ansi" else viewer.as_picture
        return draw(self.city, viewer.Scene.of(simulator, index))

    def _scenario(self, arguments: Mapping[str, Any]) -> Scenario:
        given = {**self.defaults, **arguments}
        self.city = city = _city(given["city"])
        targets = [priority.target for priority in city.priorities]
        targets = targets if given["targets"] is None else given["targets"]
        source = CallGenerator(
            city,
            validation.number("days", given["days"], 0.001, MAX_DAYS),
            read_targets(targets, len(city.priorities)),
            replayed_calls(city, given["replay"]),
        )
        name, decision = self.other_decision
        rule = parse_rule(given[name], decision)
        if rule.function:
            raise InputError(f"{name} must be a built-in baseline, not {given[name]!r}.")
        units = given["units"]
        units = None if units is None else validation.whole_number("units", units, 1, MAX_UNITS)
        return city_scenario(source, rule, units)


def _city(given: Any) -> City:
    if given is None:
        return town().city
    if isinstance(given, str) and name_in(given) == RANDOM and not os.path.exists(given):
        return random_town(given)
    return storage.load(given)


def replayed_calls(city: City, replay: Any) -> Array | None:
    """The calls that the `replay` argument asks for; None if new days are to be sampled."""
    if replay is None or isinstance(replay, bool):
        return city.calls if replay else None
    paths = replay if isinstance(replay, list | tuple) else [replay]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"replay must be true, false, or the paths of call logs, not {replay!r}.")
    return _read_calls(city, tuple(paths), files.signature(*map(Path, paths)))


@functools.lru_cache(maxsize=4)
def _read_calls(city: City, paths: tuple[str, ...], signature: object) -> Array:
    from dispatch_gym.city.fit.build import calls_in
    from dispatch_gym.city.logs.call_log import read_log

    return calls_in(city, read_log(paths, city.log_options))


class CityEnv(CityBasedEnv):
    """Choose the unit for a call in a city, or pass."""

    decision = CALL_BY_CALL
    other_decision = "redeploy", STATION
    defaults: ClassVar = {**_DEFAULTS, "redeploy": "home"}


class RedeployEnv(CityBasedEnv):
    """Choose the station for a freed unit in a city."""

    decision = STATION
    main_metric = "late_fraction"
    other_decision = "dispatch", CALL_BY_CALL
    defaults: ClassVar = {**_DEFAULTS, "dispatch": "closest"}
