"""A recipe's `vary`: lists and ranges of the environment's arguments, to draw scenarios from."""

import contextlib
import math
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from dispatch_gym.core import validation
from dispatch_gym.core.problem import Problem
from dispatch_gym.core.settings import name_in
from dispatch_gym.core.validation import InputError
from dispatch_gym.registry import make_problem, problem_type

RANDOM = "random"  # a value that is given a new seed in each scenario
MAX_CHOICES = 200
TRIAL_SCENARIOS = 20  # which `check` makes, to find values that do not go together
DIGITS = 3  # significant ones, of a drawn number
_FORMS = "a list such as [3, 5], or a range such as { min = 3, max = 8 }"


class Range(NamedTuple):
    """Any number from `low` to `high`."""

    low: float
    high: float
    is_logarithmic: bool  # each doubling is as likely as the next
    is_whole: bool = False

    def draw(self, generator: np.random.Generator) -> float:
        end = self.high + self.is_whole
        if self.is_logarithmic:
            drawn = self.low * (end / self.low) ** generator.random()
        else:
            drawn = self.low + (end - self.low) * generator.random()
        rounded = math.floor(drawn) if self.is_whole else float(f"{drawn:.{DIGITS}g}")
        return min(max(rounded, self.low), self.high)


class Variation:
    """Draws scenarios: each argument in `vary` by itself, beside the fixed `settings`."""

    def __init__(self, env_id: str, settings: Mapping[str, Any], vary: Mapping[str, Any]) -> None:
        self._env_id, self._settings = env_id, dict(settings)
        self._seeded = problem_type(env_id).seeded_arguments
        if both := [key for key in vary if key in settings]:
            raise InputError(f"{both[0]} is under both set and vary. Keep it in one of them.")
        self._options = {key: _read(key, given) for key, given in vary.items()}
        lowest = self._lowest()
        self._problem(lowest)
        for key, options in self._options.items():
            if isinstance(options, Range) and self._is_whole(key, options, lowest):
                self._options[key] = options._replace(is_whole=True)

    def draw(self, generator: np.random.Generator) -> dict[str, Any]:
        """The environment's arguments in one scenario."""
        drawn = {
            key: options.draw(generator)
            if isinstance(options, Range)
            else options[generator.integers(len(options))]
            for key, options in self._options.items()
        }
        return self._with_seeds(drawn, int(generator.integers(1_000, 2**31)))

    def draw_problem(self, generator: np.random.Generator) -> Problem[Any]:
        """The same, as a new environment."""
        return self._problem(self.draw(generator))

    def check(self) -> None:
        """Refuse now a value that would otherwise stop the training when it was first drawn."""
        lowest = self._lowest()
        for key, options in self._options.items():
            for value in [options.high] if isinstance(options, Range) else options:
                self._problem(self._with_seeds({**lowest, key: value}, 0))
        generator = np.random.default_rng(0)
        for _ in range(TRIAL_SCENARIOS):
            self.draw_problem(generator)

    def _lowest(self) -> dict[str, Any]:
        """The scenario with the low end of each range, and the first value of each list."""
        return self._with_seeds({key: options[0] for key, options in self._options.items()}, 0)

    def _with_seeds(self, drawn: Mapping[str, Any], seed: int) -> dict[str, Any]:
        arguments = {**self._settings, **drawn}
        for key in self._seeded:
            value = drawn.get(key)
            if isinstance(value, str) and name_in(value) == RANDOM and "seed" not in value:
                arguments[key] = f"{value}{',' if ':' in value else ':'}seed={seed}"
        return arguments

    def _is_whole(self, key: str, options: Range, lowest: Mapping[str, Any]) -> bool:
        """Only the environment can tell: the ends 0 and 1 of a chance are whole numbers too."""
        if options.low % 1 or options.high % 1:
            return False
        try:
            make_problem(self._env_id, {**lowest, key: min(options.low + 0.5, options.high)})
        except InputError:
            return True
        return False

    def _problem(self, arguments: Mapping[str, Any]) -> Problem[Any]:
        with self._naming(arguments):
            return make_problem(self._env_id, arguments)

    @contextlib.contextmanager
    def _naming(self, arguments: Mapping[str, Any]) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            drawn = ", ".join(f"{key}={reprlib.repr(arguments[key])}" for key in self._options)
            raise InputError(f"vary can draw {drawn}, which will not do. {error}") from None


def _read(key: str, given: Any) -> Range | list[Any]:
    name = f"vary.{key}"
    if isinstance(given, list | tuple) and given:
        validation.whole_number(f"The number of values in {name}", len(given), 1, MAX_CHOICES)
        return list(given)
    if not isinstance(given, Mapping):
        raise InputError(
            f"{name} must be {_FORMS}, not {reprlib.repr(given)}. A fixed value goes under set."
        )
    validation.only_known(f"key of {name}", given, ("min", "max", "log"))
    is_logarithmic = given.get("log", False)
    if not isinstance(is_logarithmic, bool):
        raise InputError(f"{name}.log must be true or false, not {is_logarithmic!r}.")
    validation.number(f"{name}.min", given.get("min"), 1e-9 if is_logarithmic else -1e9, 1e9)
    validation.number(f"{name}.max", given.get("max"), given["min"], 1e9)
    return Range(given["min"], given["max"], is_logarithmic)
