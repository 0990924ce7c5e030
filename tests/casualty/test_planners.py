import itertools
import json

import gymnasium as gym
import numpy as np
import pytest
from problems import incident

import dispatch_gym
from dispatch_gym.casualty.health import transition_matrices
from dispatch_gym.casualty.solvers import offline

ID = "MassCasualty-v0"
SECOND = "[[site]]\nx = 3\ny = 2\nt2 = 1\n[[hospital]]\nx = 3\ny = 3\ncapacity = 1\n"


def exhaustive(episode):
    """The least expected fatalities over every order, crew and hospital."""
    scenario, travel, parameters = (
        episode.scenario,
        episode.routing.predicted,
        episode.scenario.parameters,
    )
    estimates, steps = episode.tasks["estimate"], transition_matrices(parameters)
    able = {0: [2], 1: [0], 2: [1, 2], 3: [1, 2]}

    def death(casualty, *moments):
        state, minutes = episode.health.belief[casualty], [0, *(int(m + 0.5) for m in moments)]
        for step, (start, end) in zip(steps, itertools.pairwise(minutes), strict=False):
            state = state @ np.linalg.matrix_power(step, end - start)
        return state[3]

    def least(left, crews, ready, rescued, room):
        costs = []
        for c, tasks in left.items():
            task, site = tasks[0], scenario.casualty_site[c]
            rest = {k: v for k, v in {**left, c: tasks[1:]}.items() if v}
            for crew, (place, free) in crews.items():
                if scenario.crew_kind[crew] not in able[task]:
                    continue
                end = max(free + travel[place, site], ready.get(c, 0)) + estimates[c, task]
                freed = {**rescued, c: end} if task == 1 else rescued
                if task < 3:
                    costs.append(
                        least(rest, {**crews, crew: (site, end)}, {**ready, c: end}, freed, room)
                    )
                for h in np.flatnonzero(room) if task == 3 else ():
                    there = end + travel[site, scenario.site_count + h]
                    after = {
                        **crews,
                        crew: (scenario.site_count + h, there + parameters.handover_minutes),
                    }
                    beds = room - (np.arange(len(room)) == h)
                    costs.append(
                        death(c, rescued.get(c, 0), end, there)
                        + least(rest, after, ready, rescued, beds)
                    )
        return min(costs, default=0)

    tasks = {c: np.flatnonzero(row).tolist() for c, row in enumerate(estimates)}
    crews = {crew: (base, 0) for crew, base in enumerate(scenario.crew_base)}
    return least(tasks, crews, {}, {}, scenario.capacity)


@pytest.mark.parametrize("seed", range(6))
def test_on_tiny_cases_the_planner_equals_exhaustive_search(seed, tmp_path):
    scenario = incident(tmp_path / "s.toml", "t1 = 1\nt3 = 1\ntrapped = 1", 2, SECOND)
    episode = gym.make(ID, scenario=scenario).unwrapped.new_episode(np.random.default_rng(seed))
    found = offline.plan(episode, "planner", 20_000, 0).expected_fatalities
    assert found == pytest.approx(exhaustive(episode), abs=1e-4)


def test_the_planner_saves_more_than_the_rule_and_repeats():
    policies = {
        "rule": "triage-greedy",
        "one": "planner:iterations=100",
        "two": "planner:iterations=100",
    }
    result = dispatch_gym.evaluate(ID, policies, 12, env_kwargs={"update_every": 1})
    assert result.change("one").high < 0
    assert result.values("one", "suffering").tolist() == result.values("two", "suffering").tolist()


def test_local_search_improves_on_its_start():
    episode = gym.make(ID).unwrapped.new_episode(np.random.default_rng(0))
    start, end = (
        offline.plan(episode, "local-search", n, 0).expected_fatalities for n in (0, 20_000)
    )
    assert end < start - 0.5


@pytest.mark.slow
def test_an_agent_trains_and_is_scored_beside_the_planners(command):
    scenario = incident("s.toml", "t1 = 4\nt2 = 6\ntrapped = 4", 2)
    line = f"train --env {ID} --set scenario={scenario} --steps 1 --episodes 2 --json --out agent"
    status, out, _ = command(line)
    assert status == 0
    assert {"agent", "triage-greedy", "planner"} <= {
        row["policy"] for row in json.loads(out)["summary"]
    }
