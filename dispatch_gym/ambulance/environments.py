"""The Gymnasium environments on Lee's grids."""

import operator
from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from dispatch_gym import checks
from dispatch_gym.ambulance import grid
from dispatch_gym.ambulance.episode import Episode
from dispatch_gym.ambulance.fields import FIELDS
from dispatch_gym.ambulance.rules import PAPER_WEIGHTS, WELFARE, Rule, parse_rule
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.simulator import Simulator
from dispatch_gym.ambulance.state import PAIR, UNIT, ZONE
from dispatch_gym.checks import InputError
from dispatch_gym.compiled import Array
from dispatch_gym.randomness import new_key

Observation = dict[str, Array]

MAX_RULES = 64
MAX_PAIRINGS = 2_500_000
PAPERS = {"centrality": grid.CENTRALITY_PAPER, "preparedness": grid.PREPAREDNESS_PAPER}
ARGUMENTS = {
    **grid.ARGUMENTS,
    "within": "minutes, or a list of them: `within_5` is the share of calls reached in 5",
    "paper": "centrality or preparedness: whose settings the other arguments default to",
    "rules": f"the baselines to choose among, up to {MAX_RULES}",
}


class AmbulanceEnv(gym.Env[Observation, int]):
    metadata = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 4}  # noqa: RUF012
    main_metric = "mean_response"
    argument_help: ClassVar = ARGUMENTS
    chooses: ClassVar[int]
    defaults: ClassVar[Mapping[str, Any]]

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        checks.only_known("argument", arguments, self.defaults)
        if render_mode is not None:
            checks.one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.scenario = self._scenario(arguments)
        self.within = _minutes(arguments.get("within", self.defaults["within"]))
        names = arguments.get("rules")
        self.rule_names = self.defaults.get("rules", []) if names is None else _rule_names(names)
        self.rules: list[Rule] = [parse_rule(name, self.chooses) for name in self.rule_names]

        self._simulator = Simulator(self.scenario, self.chooses, self.rules)
        self.layout = self._simulator.layout
        self.observation_space = self.layout.space  # type: ignore[assignment]
        self.action_space = gym.spaces.Discrete(self._simulator.actions)  # type: ignore[assignment]
        self._begun = False
        self._mask = np.ones(self._simulator.actions, np.int8)
        self._window: Any = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=None if seed is None else checks.whole_number("seed", seed, 0))
        row, mask = self._simulator.blank()
        _, _, invalid, elapsed, assigned = self._simulator.begin(
            0, new_key(self.np_random), row, mask
        )
        self._begun = True
        return self._report(row, mask, invalid, elapsed, assigned)

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        simulator = self._simulator
        try:
            index = operator.index(action)
        except TypeError:
            index = -1
        if not 0 <= index < simulator.actions:
            raise InputError(
                f"The action must be a whole number from 0 to {simulator.actions - 1}, "
                f"not {action!r}."
            )
        self._require_reset()
        row, mask = simulator.blank()
        reward, terminated, invalid, elapsed, assigned = simulator.step(0, index, row, mask)
        observation, info = self._report(row, mask, invalid, elapsed, assigned)
        return observation, reward, terminated, False, info

    @property
    def usual_baselines(self) -> list[str]:
        if self.chooses == PAIR:
            return ["closest", "dnn", "centrality", "composite-sen", "assignment"]
        if self.chooses == ZONE:
            return self.rule_names or ["nn", "nn:ties=oldest", "dnn", "centrality"]
        return self.rule_names or ["closest", "preparedness", *(f"composite-{w}" for w in WELFARE)]

    @property
    def field_help(self) -> dict[str, tuple[str, str]]:
        """What there is one value for, and its meaning."""
        return {name: (FIELDS[name].per, FIELDS[name].meaning) for name in self.layout.slices}

    @property
    def episode(self) -> Episode:
        return Episode(self._simulator, 0, self.within)

    def action_masks(self) -> Array:
        return self._mask.astype(bool)

    def metrics(self) -> dict[str, float]:
        """Over the calls that have a unit so far."""
        return self.episode.metrics()

    def response_times(self) -> Array:
        """Minutes, in order of arrival, of the calls that have a unit so far."""
        return self.episode.response_times()

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("Nothing to render: pass render_mode to gym.make.")
            return None
        self._require_reset()
        if self.render_mode != "human":
            return self.frame(self._simulator, 0, self.render_mode)
        if self._window is None:
            from dispatch_gym.window import Window

            self._window = Window(self.metadata["render_fps"])
        self._window.show(self.frame(self._simulator, 0, "rgb_array"))
        return None

    def frame(self, simulator: Simulator, index: int, mode: str) -> Any:
        from dispatch_gym.ambulance import view

        scene = view.Scene.of(simulator, index)
        return view.as_text(scene) if mode == "ansi" else view.as_picture(scene)

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_window": None}

    def _scenario(self, arguments: Mapping[str, Any]) -> Scenario:
        return grid.grid_scenario(self.defaults, arguments)

    def _require_reset(self) -> None:
        if not self._begun:
            raise gym.error.ResetNeeded("Call env.reset() first.")

    def _report(
        self, row: Array, mask: Array, invalid: bool, elapsed: float, assigned: int
    ) -> tuple[Observation, dict[str, Any]]:
        self._mask = mask.copy()
        if self.render_mode == "human":
            self.render()
        info = {
            "action_mask": mask,
            "invalid_action": invalid,
            "elapsed": elapsed,
            "assigned": assigned,
        }
        return self.layout.split(row), info


def ambulance_env(env: Any) -> AmbulanceEnv:
    """The environment inside any wrappers, or one like those in a vector environment."""
    inner = getattr(env, "unwrapped", env)
    inner = inner.envs[0].unwrapped if hasattr(inner, "envs") else getattr(inner, "single", inner)
    if not isinstance(inner, AmbulanceEnv):
        raise InputError(f"Expected a dispatch-gym environment from gym.make, not {env!r}.")
    return inner


def _minutes(within: Any) -> tuple[float, ...]:
    values = within if isinstance(within, list | tuple) else [within]
    return tuple(checks.number("within", value, 0) for value in values)


def _rule_names(names: Any) -> list[str]:
    if not isinstance(names, list | tuple) or not 1 <= len(names) <= MAX_RULES:
        raise InputError(
            f'rules must be a list of 1 to {MAX_RULES} baselines, such as ["nn", "dnn"] or '
            f'["closest", "composite-sen"], not {names!r}.'
        )
    return list(names)


class GridEnv(AmbulanceEnv):
    """Choose the zone whose oldest waiting call a freed unit serves."""

    chooses = ZONE
    defaults: ClassVar = {**grid.CENTRALITY_PAPER, "within": 5}


class GridRuleEnv(AmbulanceEnv):
    """Choose the rule or centrality weight that picks a freed unit's zone."""

    chooses = ZONE
    defaults: ClassVar = {
        **GridEnv.defaults,
        "rules": ["nn:ties=oldest", "dnn", *(f"centrality:weight={w}" for w in PAPER_WEIGHTS)],
    }


class PreparednessEnv(AmbulanceEnv):
    """Choose the idle unit for a new call."""

    chooses = UNIT
    defaults: ClassVar = {**grid.PREPAREDNESS_PAPER, "within": 5}


class PreparednessRuleEnv(AmbulanceEnv):
    """Choose the welfare function that picks the unit for a new call."""

    chooses = UNIT
    defaults: ClassVar = {
        **PreparednessEnv.defaults,
        "rules": ["closest", *(f"composite-{welfare}" for welfare in WELFARE)],
    }


class AssignmentEnv(AmbulanceEnv):
    """Pair an idle unit with a waiting zone, or hold for a busy unit."""

    chooses = PAIR
    defaults: ClassVar = {**GridEnv.defaults, "paper": "centrality"}

    def _scenario(self, arguments: Mapping[str, Any]) -> Scenario:
        paper = checks.one_of("paper", arguments.get("paper", self.defaults["paper"]), PAPERS)
        scenario = grid.grid_scenario(PAPERS[paper], arguments)
        if scenario.units**2 * scenario.zones > MAX_PAIRINGS:
            raise InputError(
                f"units² × zones may be {MAX_PAIRINGS:,} at most. Lower units or size."
            )
        return scenario
