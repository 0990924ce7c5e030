"""The mass-casualty policies, and the value of knowing a disruption. Run it on an idle machine.

`python benchmarks/casualty.py [ROAD_FILE]`
"""

import sys
import time

import numpy as np

import dispatch_gym
from dispatch_gym import baselines, roads
from dispatch_gym.casualty.streets import Streets, disrupted
from dispatch_gym.evaluation.statistics import estimate, percent_change
from dispatch_gym.io.export import markdown
from dispatch_gym.registry import make_env

ID = "MassCasualty-v0"
# Each scenario's episodes, and iterations that give local-search at least the planner's time.
CASES = {"five-sites": (100, 1_200), "three-sites": (30, 3_500)}
JOURNEY_MINUTES, RATE = 2.92, 0.5


def decision_times(name: str, scenario: str) -> list[float]:
    """Milliseconds, in one episode."""
    env = make_env(ID, {"scenario": scenario})
    policy, (observation, _), over, times = baselines.make(name, env), env.reset(seed=0), False, []
    while not over:
        start = time.perf_counter()
        action, _ = policy.predict(observation)
        times.append(1000 * (time.perf_counter() - start))
        observation, _, over, _, _ = env.step(action)
    return times


def policies() -> str:
    rows = [
        (
            "Scenario",
            "Policy",
            "Fatalities",
            "Against `triage-greedy`",
            "Against `planner`",
            "ms: mean, most",
        )
    ]
    for scenario, (episodes, iterations) in CASES.items():
        names = [
            "triage-greedy",
            "nearest-task",
            f"local-search:iterations={iterations}",
            "planner",
        ]
        result = dispatch_gym.evaluate(ID, names, episodes, 0, {"scenario": scenario})
        for name in names:
            deaths, times = result.values(name), decision_times(name, scenario)
            rule, planner = (
                percent_change(deaths, result.values(n)).text(1, unit="%") * (n != name)
                for n in (names[0], "planner")
            )
            rows.append(
                (
                    scenario,
                    f"`{name}`",
                    f"{deaths.mean():.1f}",
                    rule,
                    planner,
                    f"{np.mean(times):.1f}, {max(times):.1f}",
                )
            )
    return markdown(rows)


def value_of_knowing(network: roads.Network) -> str:
    """Over 50 journeys of about the paper's length, with 10 disruptions each."""
    generator, savings, links = np.random.default_rng(0), [], []
    nodes = np.arange(len(network.places))
    for start in generator.choice(nodes, 50):
        minutes = roads.median_minutes(network.distances(np.array([start]), nodes)[0])
        streets = Streets(network, network.places[[start, abs(minutes - JOURNEY_MINUTES).argmin()]])
        route, maps = (
            streets.undisrupted_routes[0][1],
            [disrupted(streets.km, RATE, generator) for _ in range(10)],
        )
        usual, best = roads.median_minutes(
            [(km[route].sum(), streets.shortest_km(km)[0, 1]) for km in maps]
        ).T
        savings.append(np.mean(usual - best))
        links.append(len(route))
    saved = estimate(savings).text(2, "")
    return f"Knowing the disruption saves {saved} min, on {np.mean(links):.0f} links."


if __name__ == "__main__":
    for path in sys.argv[1:]:
        print(value_of_knowing(roads.read(path).connected()), flush=True)
    print(policies())
