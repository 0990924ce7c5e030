"""A plan as the files that other commands take."""

from dispatch_gym.city.logs.roster_table import roster_csv
from dispatch_gym.city.plan import Plan, plan_toml
from dispatch_gym.city.types import City


def plan_files(plan: Plan, planned: City) -> dict[str, str]:
    """The content of each, by its name. `planned` is the city under the plan."""
    return {
        "plan.toml": plan_toml(plan),
        "roster.csv": roster_csv(planned.roster, planned.stations),
    }
