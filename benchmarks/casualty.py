"""Measure the mass-casualty policies' fatalities and speed. Run it on an idle machine.

Usage: `python benchmarks/casualty.py [ROAD_FILE]`. With a road file, it also measures how much
time a crew would save by knowing how those roads are disrupted.
"""

import sys
import time

import numpy as np

import dispatch_gym
from dispatch_gym import baselines, roads
from dispatch_gym.casualty.streets import Streets, disrupted
from dispatch_gym.evaluation.statistics import estimate, percent_change
from dispatch_gym.io.export import finding, paragraph
from dispatch_gym.registry import make_env

ENV_ID = "MassCasualty-v0"
# Each scenario's episodes, and the iterations that give local-search at least the planner's time.
SCENARIOS = {"five-sites": (100, 1_200), "three-sites": (30, 3_500)}
# The journey and the disruption of the 2014 paper's §3.2.
JOURNEY_MINUTES = 2.92
DISRUPTION_RATE = 0.5
JOURNEYS, DISRUPTIONS = 50, 10


def decision_milliseconds(name: str, scenario: str) -> list[float]:
    """How long the baseline takes over each decision of one episode."""
    env = make_env(ENV_ID, {"scenario": scenario})
    policy = baselines.make(name, env)
    observation, _ = env.reset(seed=0)
    milliseconds, terminated = [], False
    while not terminated:
        started = time.perf_counter()
        action, _ = policy.predict(observation)
        milliseconds.append(1000 * (time.perf_counter() - started))
        observation, _, terminated, _, _ = env.step(action)
    return milliseconds


def compare_policies(scenario: str, episodes: int, iterations: int) -> str:
    """A table of each baseline's fatalities and speed in one scenario."""
    references = "triage-greedy", "planner"
    names = ["triage-greedy", "nearest-task", f"local-search:iterations={iterations}", "planner"]
    result = dispatch_gym.evaluate(ENV_ID, names, episodes, 0, {"scenario": scenario})
    rows = [["policy", "deaths", *(f"vs {name}" for name in references), "ms: mean, most"]]
    for name in names:
        deaths, milliseconds = result.values(name), decision_milliseconds(name, scenario)
        changes = [
            "" if other == name else percent_change(deaths, result.values(other)).text(1, unit="%")
            for other in references
        ]
        speed = f"{np.mean(milliseconds):.1f}, {max(milliseconds):.1f}"
        rows.append([name.partition(":")[0], f"{deaths.mean():.1f}", *changes, speed])
    best = min(names, key=lambda name: result.values(name).mean())
    sentence = f"In {episodes} episodes of {scenario}, {best} has the fewest deaths."
    key = f"The times are for one decision, and local-search has {iterations:,} iterations."
    return finding(sentence, rows, note=key)


def value_of_knowing_the_disruption(network: roads.Network) -> str:
    """Say how much quicker the best route is than the one that was shortest before disruption."""
    generator, nodes = np.random.default_rng(0), np.arange(len(network.places))
    savings, link_counts = [], []
    for start in generator.choice(nodes, JOURNEYS):
        minutes = roads.median_minutes(network.distances(np.array([start]), nodes)[0])
        end = abs(minutes - JOURNEY_MINUTES).argmin()
        streets = Streets(network, network.places[[start, end]])
        route = streets.undisrupted_routes[0][1]
        lengths = [disrupted(streets.km, DISRUPTION_RATE, generator) for _ in range(DISRUPTIONS)]
        static = roads.median_minutes([km[route].sum() for km in lengths])
        best = roads.median_minutes([streets.shortest_km(km)[0, 1] for km in lengths])
        savings.append(np.mean(static - best))
        link_counts.append(len(route))
    return paragraph(
        f"Knowing the disruption saves {estimate(savings).text(2, sign='')} min, on journeys of "
        f"{np.mean(link_counts):.0f} links."
    )


def main(road_files: list[str]) -> None:
    for path in road_files:
        print(value_of_knowing_the_disruption(roads.read(path).connected()), end="\n\n", flush=True)
    for scenario, (episodes, iterations) in SCENARIOS.items():
        print(compare_policies(scenario, episodes, iterations), end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
