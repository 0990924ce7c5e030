"""What a generalist sees and is trained on. Each kind of decision compiles an extractor."""

import gymnasium as gym
import numpy as np
import pytest
from episodes import facing, play, trace_of

from dispatch_gym.ambulance.features.typical import price_of_work, typical_response
from dispatch_gym.registry import make_problem, problem_of


def options(env, observation):
    """{action: {feature: value}}"""
    extractor = problem_of(env).general_extractor()
    (count,), (actions,), (features,) = extractor(extractor.observation_spec.join(observation))
    named = [dict(zip(extractor.names, row.tolist(), strict=True)) for row in features]
    return dict(zip(actions[:count].tolist(), named, strict=False))


@pytest.mark.slow
def test_a_queue_worked_by_hand():
    found = options(*facing([1, 1, 3, 24], here=0))
    assert list(found) == [1, 3, 24]
    wanted = {
        "drive": 3,
        "extra_drive": 2,
        "log_degree": np.log1p(2 / 3 + 1 / 6),
        "log_neighbours": np.log1p(2 * (1 - 2 / 3) ** 3),
        "log_own_degree": np.log1p(2 / 3 + 1 / 6),  # there is no other unit
        "scene_units_near": 0,
        "zone_width": 1 / 3.2,
        "load": 1.5,
    }
    assert {name: found[3][name] for name in wanted} == pytest.approx(wanted, rel=1e-5)


@pytest.mark.slow
def test_a_map_at_twice_the_scale_looks_the_same():
    def seen(scale):
        size = 2 * scale + 1
        pattern = np.zeros((size, size))
        pattern[::scale, ::scale] = [[1, 2, 3], [0, 1, 0], [4, 0, 1]]
        zones = [(row * size + column) * scale for row, column in ((0, 1), (0, 2), (2, 0), (2, 0))]
        trace = trace_of((0, 0, 1, 0), (0, 0, 9, 0), *((0.5, zone, 1, 0) for zone in zones))
        arguments = {"service_mean": scale / 2, "call_rate": 0.5 / scale, "start": [0, 0]}
        env = gym.make("AmbulanceGrid-v0", pattern=pattern.tolist(), trace=trace, **arguments)
        found = options(env, env.reset(seed=0)[0])
        return [found[zone] for zone in zones]

    of_the_grid = ("zone_width", "log_concentration", "scene_log_demand")
    for small, large in zip(seen(1), seen(2), strict=True):
        for name in small.keys() - of_the_grid:
            assert name.startswith("extra_") or small[name] == pytest.approx(large[name], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("zones", "held_drive"),
    [
        ([2], 2.5),  # half a minute later than the idle unit, which is 2 minutes away
        ([2, 3], 3.5),  # the second call would lose 2.5 minutes, so it stands for holding
        ([2, 4], None),  # the second call would lose 4.5 minutes, and the limit is 2.8
        ([2, 2, 2], None),  # there are more calls than busy units
    ],
    ids=str,
)
def test_holding_is_offered_only_if_every_call_can_afford_it(zones, held_drive):
    """Two units are on scene in zone 0, and are expected to be free in half a minute."""
    trace = trace_of((0, 0, 9, 0), (0, 0, 9, 0), *((0.1, zone, 1, 0) for zone in zones))
    env = gym.make("AmbulanceAssignment-v0", start=[0, 0, 4], hospital_prob=0, trace=trace)
    observation, _ = env.reset(seed=0)
    hold = 75
    for action in (0, 25, *[hold] * (len(zones) - 1)):
        observation, *_ = env.step(action)
    assert observation["waiting"].sum() == len(zones)
    assert env.action_masks()[hold]
    assert options(env, observation).get(hold, {}).get("drive") == held_drive


@pytest.mark.slow
def test_differences_that_sum_over_the_fleet_do_not_grow_with_it():
    def spreads(units):
        env = gym.make("AmbulanceAssignment-v0", size=10, units=units, load=0.7, calls=600)
        extractor, seen = problem_of(env).general_extractor(), []
        for observation, *_ in play(env, "assignment")[:-1]:
            (count,), _, (features,) = extractor(extractor.observation_spec.join(observation))
            seen.append(features[:count])
        return dict(zip(extractor.names, np.concatenate(seen).std(axis=0), strict=True))

    small, large = spreads(12), spreads(48)
    for name in ("extra_origin_units_far", "extra_origin_demand_far", "extra_next_drives"):
        assert 0.5 < large[name] / small[name] < 2


def test_the_price_of_work_is_pollaczek_and_khinchines():
    """With one unit and one zone the wait is λ E[S²] / 2(1 − λ E[S]), which is 1 at λ = 1/2."""
    arguments = {"size": 1, "units": 1, "service_mean": 1, "call_rate": 0.5}
    scenario = make_problem("AmbulanceGrid-v0", arguments).env.scenario
    response = typical_response(scenario, 400_000)
    assert response == pytest.approx(1, rel=0.03)
    # The derivative of λ s² / (1 − λ s) by the mean service s.
    assert price_of_work(scenario, 400_000, response) == pytest.approx(3, rel=0.08)
