import gymnasium as gym
import numpy as np
import pytest
import torch
from episodes import facing, trace_of

from dispatch_gym.agents.learners.torch_network import CostNetwork
from dispatch_gym.core.features import MAX_CANDIDATES
from dispatch_gym.registry import problem_of


def options(env, observation):
    """{action: {feature: value}}"""
    extractor = problem_of(env).feature_extractor()
    (count,), (actions,), (features,) = extractor(extractor.observation_spec.join(observation))
    named = [dict(zip(extractor.names, row.tolist(), strict=True)) for row in features]
    return dict(zip(actions[:count].tolist(), named, strict=False))


def test_a_queue_worked_by_hand():
    found = options(*facing([1, 1, 3, 24], here=0))
    assert list(found) == [1, 3, 24]
    wanted = {
        "drive": 3,
        "job_minutes": 0.5 + 0.4 * 3,
        "busy_minutes": 3 + 0.5 + 0.4 * 3,
        "log_waiting": np.log1p(3),
        "log_occupied": np.log1p(2),
        "log_degree": np.log1p(2 / 3 + 1 / 6),
        "gap": 2,
        "hospital_gap": 3,
        "log_left_behind": 0,
        "next_drives": 0.6 * 2 + 0.4 * 3,
    }
    assert {name: found[3][name] for name in wanted} == pytest.approx(wanted)


def test_cover_is_the_mean_of_sorted_drives():
    start = [0, 7, 7, 18, 24]
    env = gym.make("AmbulancePreparedness-v0", start=start, pattern="cornered")
    found = options(env, env.reset(seed=0)[0])
    assert sorted(found) == [0, 1, 3, 4]  # units 1 and 2 stand together
    scenario = env.unwrapped.scenario
    for unit, features in found.items():
        wanted = np.sort(scenario.travel[np.delete(start, unit)], axis=0)[:3] @ scenario.demand
        assert [features[f"idle_cover_{rank}"] for rank in (1, 2, 3)] == pytest.approx(wanted)


def test_mirror_images_look_the_same():
    def mirror(zone):
        return zone // 5 * 5 + 4 - zone % 5

    zones = [2, 9, 9, 16, 20]
    one, other = options(*facing(zones, 6)), options(*facing(map(mirror, zones), mirror(6)))
    for zone in zones:
        assert one[zone] == pytest.approx(other[mirror(zone)], rel=1e-5)


def test_only_the_shortest_drives_are_weighed():
    found = options(*facing(range(1, 25), here=0))
    assert [features["drive"] for features in found.values()] == [1, 1, 2, 2, 2, 3][:MAX_CANDIDATES]


def test_rules_that_agree_make_one_option():
    rules = ["closest", "closest", "preparedness"]
    trace = trace_of((0, 12, 1, 0))
    env = gym.make("AmbulancePreparednessRule-v0", start=[0, 1, 12], rules=rules, trace=trace)
    assert list(options(env, env.reset(seed=0)[0])) == [0, 2]


def test_the_compiled_network_gives_torchs_costs_but_for_a_constant():
    torch.manual_seed(0)
    generator = np.random.default_rng(0)
    scorer = CostNetwork(generator.normal(size=7), generator.uniform(0.5, 2, 7))
    for parameter in scorer.parameters():
        parameter.data.normal_(std=0.5)
    features = generator.normal(size=(5, MAX_CANDIDATES, 7)).astype(np.float32)
    wanted = scorer.costs(torch.from_numpy(features)).detach().numpy()
    assert np.ptp(scorer.network().costs(np.full(5, MAX_CANDIDATES), features) - wanted) < 1e-3
    assert np.ptp(wanted) > 1
