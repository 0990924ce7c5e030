"""The Gymnasium environments on Lee's grids."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from dispatch_gym.ambulance.catalogue import PAPER_WEIGHTS, WELFARE, parse_rule
from dispatch_gym.ambulance.engine.base import BaseRecord, BaseSimulator
from dispatch_gym.ambulance.engine.record import EpisodeRecord
from dispatch_gym.ambulance.engine.simulator import Simulator
from dispatch_gym.ambulance.engine.steps import BEGIN
from dispatch_gym.ambulance.generator import grid
from dispatch_gym.ambulance.observation_spec import FIELDS, AmbulanceObservationSpec
from dispatch_gym.ambulance.scenario import Scenario
from dispatch_gym.ambulance.types import PAIR, UNIT, ZONE, Rule
from dispatch_gym.core import validation
from dispatch_gym.core.env import Environment, FlatStep, Report
from dispatch_gym.core.observation_spec import Observation
from dispatch_gym.core.types import Array
from dispatch_gym.core.validation import InputError
from dispatch_gym.jit.rng import new_key

MAX_RULES = 64
MAX_PAIRINGS = 2_500_000
PAPERS = {"centrality": grid.CENTRALITY_PAPER, "preparedness": grid.PREPAREDNESS_PAPER}
ARGUMENTS = {
    **grid.ARGUMENTS,
    "within": "minutes, or a list of them: `within_5` is the share of calls reached in 5",
    "paper": "centrality or preparedness: whose settings the other arguments default to",
    "rules": f"the baselines to choose among, up to {MAX_RULES}",
}


class AmbulanceEnv(Environment):
    """The Gymnasium adapter around the simulator. A subclass sets the decision and the defaults.

    Args:
        render_mode: "human", "rgb_array", "ansi" or None.
        **arguments: Any of the class's `defaults`; `argument_help` gives their meanings and units.
    """

    main_metric = "mean_response"
    argument_help: ClassVar = ARGUMENTS
    decision: ClassVar[int]
    observation_spec: AmbulanceObservationSpec

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        super().__init__(render_mode, arguments)
        self.scenario = self._scenario(arguments)
        if self.scenario.trace is not None:
            self._warn_if_overruled({"calls": self.scenario.calls}, "trace", "calls")
        self.within = _minutes(arguments.get("within", self.defaults["within"]))
        names = arguments.get("rules")
        self.rule_names = self.defaults.get("rules", []) if names is None else _rule_names(names)
        self.rules: list[Rule] = [parse_rule(name, self.decision) for name in self.rule_names]

        self._simulator = self.new_simulator(self.rules)
        self._set_spaces(self._simulator.observation_spec, self._simulator.actions)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Report:
        self._seed(seed)
        self._simulator.draw(0, new_key(self.np_random))
        row, mask, (_, _, _, elapsed, assigned) = self._simulator.step_one(BEGIN)
        return self._report(row, mask, False, elapsed, int(assigned))

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        row, reward, terminated, info = self.step_flat(action)
        return self.observation_spec.split(row), reward, terminated, False, info

    def step_flat(self, action: int) -> FlatStep:
        """Step, and leave the observation as one row, which is quicker for `for_learning`."""
        row, mask, outcomes = self._simulator.step_one(self._index(action))
        reward, terminated, masked, elapsed, assigned = outcomes
        return row, reward, terminated > 0, self._info(mask, masked > 0, elapsed, int(assigned))

    @property
    def field_help(self) -> dict[str, tuple[str, str]]:
        return {
            name: (FIELDS[name].per, FIELDS[name].meaning) for name in self.observation_spec.slices
        }

    @property
    def episode(self) -> Any:
        return self.record(self._simulator, 0)

    def new_simulator(self, rules: Sequence[Rule], episodes: int = 1) -> BaseSimulator:
        """A simulator of this environment's scenario and decision, with these rules for that."""
        return Simulator(self.scenario, self.decision, rules, episodes)

    def record(self, simulator: Any, index: int) -> BaseRecord:
        """One episode of a simulator that `new_simulator` made."""
        return EpisodeRecord(simulator, index, self.within)

    def response_times(self) -> Array:
        """List the response times of the episode so far.

        Returns:
            For each call that has been given a unit, in the order in which the calls came, the
            minutes from the call to that unit's arrival.

        Example:
            >>> share_within_eight_minutes = (env.unwrapped.response_times() <= 8).mean()
        """
        return self.episode.response_times()

    def backlog(self) -> list[float]:
        """The work on hand, by `engine.backlog.MEASURES`. It shows more than a dispatcher knows."""
        return self._simulator.backlog().ravel().tolist()

    def frame(self, simulator: BaseSimulator, index: int, mode: str) -> Array | str:
        """A picture or text of one episode of a batch."""
        from dispatch_gym.ambulance.viewer import grid as viewer

        scene = viewer.Scene.of(simulator, index)
        return viewer.as_text(scene) if mode == "ansi" else viewer.as_picture(scene)

    def _frame(self, mode: str) -> Array | str:
        return self.frame(self._simulator, 0, mode)

    def _scenario(self, arguments: Mapping[str, Any]) -> Scenario:
        return grid.grid_scenario(self.defaults, arguments)


def _minutes(within: Any) -> tuple[float, ...]:
    values = within if isinstance(within, list | tuple) else [within]
    return tuple(validation.number("within", value, 0) for value in values)


def _rule_names(names: Any) -> list[str]:
    if not isinstance(names, list | tuple) or not 1 <= len(names) <= MAX_RULES:
        raise InputError(
            f'rules must be a list of 1 to {MAX_RULES} baselines, such as ["nn", "dnn"] or '
            f'["closest", "composite-sen"], not {names!r}.'
        )
    return list(names)


class GridEnv(AmbulanceEnv):
    """Choose the zone whose oldest waiting call a freed unit serves."""

    decision = ZONE
    defaults: ClassVar = {**grid.CENTRALITY_PAPER, "within": 5}


class GridRuleEnv(AmbulanceEnv):
    """Choose the rule or centrality weight that picks a freed unit's zone."""

    decision = ZONE
    defaults: ClassVar = {
        **GridEnv.defaults,
        "rules": ["nn:ties=oldest", "dnn", *(f"centrality:weight={w}" for w in PAPER_WEIGHTS)],
    }


class PreparednessEnv(AmbulanceEnv):
    """Choose the idle unit for a new call."""

    decision = UNIT
    defaults: ClassVar = {**grid.PREPAREDNESS_PAPER, "within": 5}


class PreparednessRuleEnv(AmbulanceEnv):
    """Choose the welfare function that picks the unit for a new call."""

    decision = UNIT
    defaults: ClassVar = {
        **PreparednessEnv.defaults,
        "rules": ["closest", *(f"composite-{welfare}" for welfare in WELFARE)],
    }


class AssignmentEnv(AmbulanceEnv):
    """Pair an idle unit with a waiting zone, or hold for a busy unit."""

    decision = PAIR
    defaults: ClassVar = {**GridEnv.defaults, "paper": "centrality"}

    def _scenario(self, arguments: Mapping[str, Any]) -> Scenario:
        paper = validation.one_of("paper", arguments.get("paper", self.defaults["paper"]), PAPERS)
        scenario = grid.grid_scenario(PAPERS[paper], arguments)
        if scenario.units**2 * scenario.zones > MAX_PAIRINGS:
            raise InputError(
                f"units² × zones may be {MAX_PAIRINGS:,} at most. Lower units or size."
            )
        return scenario
