import gymnasium as gym
import numpy as np
import pytest

from dispatch_gym import InputError, evaluate

GRID, CITY = "AmbulanceGrid-v0", "AmbulanceCity-v0"


def scenario(env_id=GRID, **arguments):
    return gym.make(env_id, **arguments).unwrapped.scenario


@pytest.mark.parametrize("size", [1, 2, 5, 30])
def test_a_random_map_is_a_distribution_that_its_seed_fixes(size):
    maps = [scenario(pattern=f"random:seed={seed}", size=size).demand for seed in (1, 1, 2, 3)]
    assert np.sum(maps, axis=1) == pytest.approx(1)
    assert np.min(maps) > 0
    assert len({demand.tobytes() for demand in maps}) == (3 if size > 1 else 1)


def test_the_load_of_the_papers_grid_by_hand():
    minutes = 0.5 + 2 * 0.4 * 2.4 + 0.6 * 3.2 / 3
    assert scenario(load=0.9, units=4).call_rate == pytest.approx(0.9 * 4 / minutes)


def test_with_no_driving_the_load_is_the_utilisation():
    arguments = {"size": 1, "units": 4, "service_mean": 3, "load": 0.6}
    result = evaluate(GRID, "dnn", 4, 0, arguments)
    assert result.mean("dnn", "utilisation") == pytest.approx(0.6, abs=0.01)


def test_a_phase_that_sets_no_rate_has_the_loads():
    found = scenario(load=0.5, changes=[{"after": 5, "pattern": "random:seed=2"}])
    assert [phase.call_rate for phase in found.changes.phases] == [found.call_rate] * 2


def test_a_random_town_has_what_its_name_says():
    env = gym.make(CITY, city="random:seed=5,km=8,stations=4,calls=40,swing=9").unwrapped
    by_hour = env.city.demand.sum(axis=1)
    assert (len(env.city.stations), by_hour.sum()) == (4, pytest.approx(40))
    assert by_hour[15] > 10 * by_hour[3]
    assert 8 < env.city.km.max() < 24
    other = scenario(CITY, city="random:seed=6,km=8,stations=4,calls=40,swing=9")
    assert not np.allclose(other.demand, env.scenario.demand)


@pytest.mark.parametrize(
    ("env_id", "arguments", "message"),
    [
        (GRID, {"pattern": "random"}, "needs a seed"),
        (GRID, {"pattern": "random:sed=1"}, "Did you mean 'seed'"),
        (GRID, {"pattern": "random:seed=-1"}, "seed must be"),
        (GRID, {"load": 0}, "load must be"),
        (GRID, {"load": 1, "call_rate": 1}, "Leave one of them out"),
        (GRID, {"load": 1, "size": 1, "service_mean": 0}, "Set call_rate instead"),
        (CITY, {"city": "random"}, "seed must be"),
        (CITY, {"city": "random:seed=1,km=900"}, "km must be"),
    ],
)
def test_what_cannot_be_drawn_is_refused(env_id, arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(env_id, **arguments)
