"""How much is left to gain: the exact optimum of a small case, and look-ahead."""

import tempfile
from pathlib import Path
from typing import Any

import dispatch_gym
from dispatch_gym import agents
from dispatch_gym.agents.recipe import Recipe
from dispatch_gym.ambulance.search.optimum import solve
from dispatch_gym.evaluation.tuning import tune
from dispatch_gym.io.export import markdown
from dispatch_gym.registry import make_env
from dispatch_gym.training import run

GRID = "AmbulanceGrid-v0"
SMALL = {"pattern": [[6, 0, 1], [0, 0, 0], [0, 0, 2]], "units": 1, "call_rate": 0.25}
# For each shipped agent: how many episodes to play, and the look-ahead baseline.
LOOK_AHEAD = {
    "grid": (20, "rollout"),
    "preparedness": (20, "rollout"),
    "assignment": (6, "rollout:futures=50,depth=6"),
}
SHIPPED = Path(__file__).parents[1] / "agents"


def optimum() -> str:
    """Compare rules and a trained agent with the exact optimum of a small case, in Markdown."""
    scenario = make_env(GRID, SMALL).scenario
    values = ", ".join(
        f"{solve(scenario, cap).mean_response:.4f} with a cap of {cap}" for cap in (30, 40)
    )
    with tempfile.TemporaryDirectory() as folder:
        ((_, (best, _)),) = run.train(Recipe.of({"env": GRID, "set": SMALL}), Path(folder))
        rules = dict.fromkeys(["optimal", "fcfs", "nn", "nn:ties=oldest", "dnn", best, "rollout"])
        policies = {**{f"`{name}`": name for name in rules}, "Q-learning": folder}
        result = dispatch_gym.evaluate(GRID, policies, 40, 0, {**SMALL, "calls": 2_500})
    rows = [(n, f"{result.mean(n):.3f}", result.change(n).text(2, unit="%")) for n in policies]
    return f"Computed: {values}.\n\n{markdown([('Policy', 'Mean response', 'Gap'), *rows])}"


def look_ahead() -> str:
    """Compare shipped agents and `rollout` with the best fixed rule, in Markdown."""
    rows = [("Shipped agent", "Best fixed rule", "The agent", "`rollout`")]
    for name, (episodes, rollout_name) in LOOK_AHEAD.items():
        card = agents.load(SHIPPED / name).card
        env_id, arguments = card["env_id"], {**card["env_kwargs"], "calls": 1_000}
        best = tune(env_id, card["env_kwargs"]).best
        policies: dict[str, Any] = {"rule": best, "agent": SHIPPED / name, "rollout": rollout_name}
        result = dispatch_gym.evaluate(env_id, policies, episodes, 0, arguments)
        agent, rollout = (result.change(label).text(1, unit="%") for label in ("agent", "rollout"))
        rows.append((f"`{name}`", f"`{best}`", agent, rollout))
    return markdown(rows)


if __name__ == "__main__":
    print(optimum(), flush=True)
    print(look_ahead())
