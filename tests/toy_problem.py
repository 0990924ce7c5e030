"""A whole problem in one file. Run it as a plugin to use it with any command:

    dispatch-gym train --env Couriers-v0 --plugin tests/toy_problem.py

Each parcel goes with one of three couriers, at the quoted price plus 2 for each kilometre of the
courier's detour. No choice affects a later one, so the optimum takes the least sum each time.
"""

from typing import ClassVar

from dispatch_gym.core import validation
from dispatch_gym.core.baseline import BaselineSpec
from dispatch_gym.core.bins import Axis
from dispatch_gym.core.env import SteppedEnvironment
from dispatch_gym.core.features import FieldFeatures
from dispatch_gym.core.observation_spec import ObservationSpec
from dispatch_gym.core.problem import Problem
from dispatch_gym.registry import register

COURIERS = 3
COST_PER_KM = 2


class Deliveries:
    """One episode. It follows the protocol `core.episode.SteppableEpisode`."""

    def __init__(self, parcels, generator):
        self.prices, self.detours = generator.uniform(0, 4, (2, parcels, COURIERS))
        self.costs = self.prices + COST_PER_KM * self.detours
        self.cost = 0.0
        self.now = self.assigned = 0

    def legal(self):
        return [self.assigned < len(self.costs)] * COURIERS

    def act(self, action):
        self.cost += float(self.costs[self.assigned, action])
        self.now = self.assigned = self.assigned + 1

    def default_action(self):
        return 0

    def observe(self):
        parcel = min(self.assigned, len(self.costs) - 1)
        return {"price": self.prices[parcel], "detour": self.detours[parcel]}

    def metrics(self):
        return {"cost": self.cost, "optimum": float(self.costs.min(axis=1).sum())}


class CouriersEnv(SteppedEnvironment):
    """Give each parcel to a courier."""

    main_metric = "cost"
    defaults: ClassVar = {"parcels": 20}

    def __init__(self, render_mode=None, **arguments):
        super().__init__(render_mode, arguments)
        parcels = {**self.defaults, **arguments}["parcels"]
        self.parcels = validation.whole_number("parcels", parcels, 1, 1_000)
        fields = {"price": (COURIERS, 4), "detour": (COURIERS, 4)}
        self._set_spaces(ObservationSpec(fields), actions=COURIERS)

    def new_episode(self, generator):
        return Deliveries(self.parcels, generator)


def least(field):
    """Make the `build` of a baseline that takes the courier for whom a field is least."""
    return lambda env, generator: lambda observation: observation[field].argmin()


class CouriersProblem(Problem):
    baselines: ClassVar = {
        "cheapest": BaselineSpec("courier", "the lowest price", least("price")),
        "nearest": BaselineSpec("courier", "the shortest detour", least("detour")),
    }
    recipe_defaults: ClassVar = {"steps": 30_000, "horizon": 1.0, "learning_rate": 0.02}

    def episode_cost(self):
        return 500 * self.env.parcels

    def feature_extractor(self):
        return FieldFeatures(self.env.observation_spec, ["price", "detour"])

    def axes(self):
        return (
            Axis("lowest price", (0, 1), lambda batch: batch["price"].min(axis=1)),
            Axis("shortest detour", (0, 1), lambda batch: batch["detour"].min(axis=1)),
        )


register("Couriers-v0", CouriersEnv, CouriersProblem)
