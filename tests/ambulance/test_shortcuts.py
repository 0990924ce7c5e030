"""The quick paths for small maps, large maps and several threads give what the plain ones do."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
import reference
from episodes import assert_equal, play, responses

from dispatch_gym import InputError, baselines, evaluate
from dispatch_gym.ambulance import runners
from dispatch_gym.ambulance.engine import threads
from dispatch_gym.ambulance.rules import preparedness

GRID, PREPAREDNESS = "AmbulanceGrid-v0", "AmbulancePreparedness-v0"
SMALL_MAP_RULES = [
    *("nn", "nn:ties=oldest", "dnn"),
    *(f"centrality:weight={weight}" for weight in (0.0001, 0.001, 0.4, 1, 30)),
]


def random_trace(generator, zones, calls, gap, service, whole_minutes):
    rounded = np.floor if whole_minutes else np.asarray
    return {
        "time": rounded(generator.exponential(gap, calls).cumsum()).tolist(),
        "zone": generator.integers(zones, size=calls).tolist(),
        "service": rounded(generator.exponential(service, calls)).tolist(),
        "transport": (generator.random(calls) < 0.3).tolist(),
    }


def assert_whole_episodes_equal_stepping(rule, episodes, arguments):
    rows = evaluate(GRID, [rule], episodes, 5, arguments, workers=1).rows
    env = gym.make(GRID, **arguments)
    for episode, row in enumerate(rows):
        play(env, baselines.make(rule, env, seed=5 + episode), 5 + episode)
        assert row == {"policy": rule, "episode": episode, **env.unwrapped.metrics()}


@pytest.mark.parametrize("rule", SMALL_MAP_RULES)
@pytest.mark.parametrize("seed", range(6))
def test_episodes_side_by_side_equal_stepping(rule, seed):
    generator = np.random.default_rng(seed)
    size = int(generator.integers(2, 6))
    arguments = {"size": size, "units": int(generator.integers(1, 7))}
    if seed % 2:
        arguments["trace"] = random_trace(generator, size**2, 80, 0.5, 1.5, whole_minutes=True)
    else:
        arguments |= {"pattern": f"random:seed={seed}", "calls": 80, "hospital_prob": 0.3}
        arguments["load"] = generator.uniform(0.5, 3)
    assert_whole_episodes_equal_stepping(rule, 6, arguments)


def test_a_lottery_that_two_zones_win_is_left_to_the_grid_loop(monkeypatch):
    usual_form, played_alone = runners.small_map_form, []

    def with_equal_lots(*arguments):
        rule = usual_form(*arguments)
        rule.fingerprints[:] = 0
        return rule

    def one_by_one(self, seeds, usual=runners.RuleRunner._one_by_one):
        played_alone.extend(seeds)
        return usual(self, seeds)

    monkeypatch.setattr(runners, "small_map_form", with_equal_lots)
    monkeypatch.setattr(runners.RuleRunner, "_one_by_one", one_by_one)
    assert_whole_episodes_equal_stepping("nn", 3, {"calls": 200, "load": 2})
    assert played_alone == [5, 6, 7]


def quick_gini(levels):
    levels = np.array(levels)
    return np.abs(levels[:, None] - levels).sum() / (2 * len(levels) * levels.sum())


@pytest.mark.parametrize(
    "rule", [*(f"composite-{name}" for name in reference.WELFARE), "composite-sen:threshold=2"]
)
@pytest.mark.parametrize(("size", "units"), [(9, 12), (14, 5)])
def test_pruning_on_a_large_map_keeps_the_references_choices(rule, size, units, monkeypatch):
    assert preparedness.LARGE_AREA < 9**2 - 9 < preparedness.FEW_LEVELS < 14**2 - 14
    monkeypatch.setattr(reference, "gini", quick_gini)
    generator = np.random.default_rng(size)
    pattern = generator.lognormal(0, 1.5, (size, size))
    pattern[0] = 0
    start = generator.integers(size**2, size=units).tolist()
    trace = random_trace(generator, size**2, 60, 30 / units, 3, whole_minutes=False)
    city = reference.City(pattern.tolist())
    wanted = reference.simulate(city, start, trace, unit_rule=reference.UNIT_RULES[rule])
    arguments = {"pattern": pattern.tolist(), "start": start, "trace": trace}
    np.testing.assert_allclose(responses(PREPAREDNESS, rule, **arguments), wanted, atol=1e-9)
    (row,) = evaluate(PREPAREDNESS, [rule], 1, 0, arguments).rows
    assert row["mean_response"] == pytest.approx(np.mean(wanted))


@pytest.mark.parametrize("welfare", reference.WELFARE)
@pytest.mark.parametrize("seed", range(3))
def test_pruning_changes_no_choice_in_a_long_episode(welfare, seed):
    """Beside `preparedness`, which ignores the drive, no unit may be ruled out."""
    rule = f"composite-{welfare}"
    arguments = {"size": 9 + 3 * seed, "units": 4 + 6 * seed, "calls": 1_500, "load": 0.6}
    arguments["pattern"] = f"random:seed={seed}"
    unpruned = responses(
        "AmbulancePreparednessRule-v0", rule, rules=[rule, "preparedness"], **arguments
    )
    pruned, closest = evaluate(PREPAREDNESS, [rule, "closest"], 1, 0, arguments).rows
    assert pruned["mean_response"] == pytest.approx(np.mean(unpruned), rel=1e-12)
    assert pruned["mean_response"] != closest["mean_response"]


def random_steps(envs, count):
    generator = np.random.default_rng(0)
    actions = generator.integers(envs.single_action_space.n, size=(count, envs.num_envs))
    return [envs.step(batch) for batch in actions]


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        (GRID, {"calls": 40}),
        (GRID, {"calls": 40, "autoreset_mode": "SameStep", "max_episode_steps": 25}),
        ("AmbulanceGridRule-v0", {"calls": 80}),
        ("AmbulancePreparednessRule-v0", {"calls": 200}),
        ("AmbulancePreparednessRule-v0", {"calls": 200, "size": 9, "rules": ["composite-sen"]}),
        pytest.param("AmbulanceAssignment-v0", {"calls": 40}, marks=pytest.mark.slow),
        pytest.param("AmbulanceRedeploy-v1", {"days": 1}, marks=pytest.mark.slow),
    ],
)
def test_threads_change_no_result(env_id, arguments, monkeypatch):
    monkeypatch.setattr(threads, "SHORT_PAUSE", 0)  # so that the helpers are always called
    monkeypatch.setattr(threads, "REST", 0)
    one, several = (gym.make_vec(env_id, 50, threads=count, **arguments) for count in (1, 3))
    assert_equal(several.reset(seed=0), one.reset(seed=0))
    wanted = random_steps(one, 120)
    assert_equal(random_steps(several, 120), wanted)
    assert any((step[2] | step[3]).any() for step in wanted)


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_batch_on_threads_has_an_independent_twin(twin_of):
    envs = gym.make_vec(GRID, 8, threads=2, calls=60)
    envs.reset(seed=0)
    random_steps(envs, 10)
    twin = twin_of(envs)
    assert_equal(random_steps(twin, 80), random_steps(envs, 80))


@pytest.mark.parametrize("count", [0, -1, 1.5, "two"])
def test_an_impossible_number_of_threads_is_refused(count):
    with pytest.raises(InputError, match="threads"):
        gym.make_vec(GRID, 4, threads=count)
