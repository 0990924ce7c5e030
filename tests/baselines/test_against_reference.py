from functools import cache

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
import reference
from episodes import facing, play, responses

from dispatch_gym import baselines

UNIFORM = [[1] * 5] * 5
UNEVEN = [[0, 1, 4, 2], [3, 9, 1, 1], [1, 2, 0, 5], [7, 1, 1, 2]]


def drawn(pattern, calls, gap, service, transport, whole_minutes=False):
    generator = np.random.default_rng(7)
    weights = np.ravel(pattern)
    rounded = np.floor if whole_minutes else np.asarray
    return {
        "time": rounded(generator.exponential(gap, calls).cumsum()).tolist(),
        "zone": generator.choice(len(weights), calls, p=weights / weights.sum()).tolist(),
        "service": rounded(generator.exponential(service, calls)).tolist(),
        "transport": (generator.random(calls) < transport).tolist(),
    }


def case(pattern, start, *shape, **options):
    return {"pattern": pattern, "start": start, "trace": drawn(pattern, *shape, **options)}


ZONE_CASES = {
    "busy": case(UNIFORM, [0, 12, 24], 150, 1, 0.5, 0.4),
    "overload": case(UNIFORM, [3], 70, 0.3, 1, 0.6),
    "simultaneous": case(UNIFORM, [6, 6, 18], 100, 0.7, 1.5, 0.4, whole_minutes=True),
    "zero service": case([[1] * 3] * 3, [4, 0], 100, 0.4, 0, 0.3, whole_minutes=True),
    "no demand": case(UNEVEN, [0, 10], 100, 1, 0.5, 0.2),
}
UNIT_CASES = {
    "quiet": case(UNIFORM, [0, 1, 2, 3, 4, 5], 100, 1.5, 1, 0),
    "overload": case(UNIFORM, list(range(0, 25, 3)), 120, 0.5, 2, 0.5),
    "simultaneous": case(UNIFORM, [0, 4, 12, 12, 20, 24], 100, 1, 1.5, 0.3, whole_minutes=True),
    "zero service": case([[1] * 3] * 3, [4, 0, 8, 4], 100, 0.6, 0, 0.3, whole_minutes=True),
    "no demand": case(UNEVEN, [0, 10, 3, 15, 6], 100, 1.2, 1, 0.2),
}
PROBLEMS = {
    "AmbulanceGrid": (ZONE_CASES, reference.ZONE_RULES, "zone_rule"),
    "AmbulancePreparedness": (UNIT_CASES, reference.UNIT_RULES, "unit_rule"),
}
EVERY_CASE = [(problem, name) for problem in PROBLEMS for name in PROBLEMS[problem][0]]
EVERY_RULE = [
    (problem, name, rule) for problem, name in EVERY_CASE for rule in PROBLEMS[problem][1]
]


@cache
def expected(problem, name, rule):
    cases, rules, role = PROBLEMS[problem]
    pattern, start, trace = cases[name].values()
    return reference.simulate(reference.City(pattern), start, trace, **{role: rules[rule]})


@pytest.mark.parametrize(("problem", "name", "rule"), EVERY_RULE)
def test_direct_environment_matches_call_by_call(problem, name, rule):
    actual = responses(f"{problem}-v0", rule, **PROBLEMS[problem][0][name])
    np.testing.assert_allclose(actual, expected(problem, name, rule), atol=1e-9)


@pytest.mark.parametrize(("problem", "name", "rule"), EVERY_RULE)
def test_rule_environment_matches_among_other_rules_and_alone(problem, name, rule):
    cases, rules, _ = PROBLEMS[problem]
    for offered in (list(rules), [rule]):
        actual = responses(f"{problem}Rule-v0", rule, rules=offered, **cases[name])
        np.testing.assert_allclose(actual, expected(problem, name, rule), atol=1e-9)


@pytest.mark.parametrize(("problem", "name"), EVERY_CASE)
def test_the_cases_tell_rules_apart(problem, name):
    assert len({tuple(expected(problem, name, rule)) for rule in PROBLEMS[problem][1]}) >= 6


@pytest.mark.parametrize("problem", PROBLEMS)
def test_switching_rules_in_an_episode_equals_sending_their_picks(problem):
    arguments = PROBLEMS[problem][0]["simultaneous"]
    _, rules, role = PROBLEMS[problem]
    env = gym.make(f"{problem}Rule-v0", rules=list(rules), **arguments)
    generator = np.random.default_rng(0)

    def mixture(*state):
        picks = [rule(*state) for rule in rules.values()]
        return picks[generator.integers(len(picks)) if len(set(picks)) > 1 else 0]

    class Mixture:
        generator = np.random.default_rng(0)

        def predict(self, observation):
            return self.generator.integers(len(rules)), None

    play(env, Mixture())
    pattern, start, trace = arguments.values()
    wanted = reference.simulate(reference.City(pattern), start, trace, **{role: mixture})
    np.testing.assert_allclose(env.unwrapped.response_times(), wanted, atol=1e-9)


def test_betweenness_agrees_with_networkx_where_zones_are_distinct():
    generator, city = np.random.default_rng(0), reference.City(UNIFORM)
    for _ in range(150):
        zones = generator.choice(25, generator.integers(2, 13), replace=False).tolist()
        here, weight = int(generator.integers(25)), generator.choice([0.2, 1, 3])
        graph = nx.Graph()
        graph.add_weighted_edges_from(
            (a, b, city.travel(a, b)) for a in zones for b in zones if a < b
        )
        by_zone = nx.betweenness_centrality(graph, weight="weight", normalized=False)
        values = [2 * by_zone[zone] for zone in zones]  # networkx counts unordered pairs
        calls = [reference.Call(number, 0, zone, 0, 0) for number, zone in enumerate(zones)]
        assert reference.betweenness(city, calls) == pytest.approx(values)

        wanted = reference.centrality(lambda *_, c=values: c, weight)(city, here, calls).zone
        env, observation = facing(zones, here)
        policy = baselines.make(f"centrality:measure=betweenness,weight={weight}", env)
        assert policy.predict(observation)[0] == wanted
