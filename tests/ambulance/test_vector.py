import gymnasium as gym
import pytest
from episodes import same

from dispatch_gym import InputError, baselines


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        ("AmbulanceGrid-v0", "centrality:weight=0.6"),
        ("AmbulanceGridRule-v0", "dnn"),
        ("AmbulancePreparedness-v0", "composite-sen"),
        ("AmbulancePreparednessRule-v0", "composite-sen"),
    ],
)
def test_batch_predict_equals_one_at_a_time(env_id, name):
    envs = gym.make_vec(env_id, 4, calls=30)
    batch, single = baselines.make(name, envs), baselines.make(name, gym.make(env_id, calls=30))
    observations, _ = envs.reset(seed=0)
    for _ in range(50):
        actions, _ = batch.predict(observations)
        each = [{key: value[i] for key, value in observations.items()} for i in range(4)]
        assert actions.tolist() == [single.predict(observation)[0] for observation in each]
        observations, _, _, _, info = envs.step(actions)
        assert not info["invalid_action"].any()


def test_a_list_of_seeds():
    observations, _ = gym.make_vec("AmbulanceGrid-v0", 2, calls=50).reset(seed=[2**63, 4])
    for index, seed in enumerate([2**63, 4]):
        wanted, _ = gym.make("AmbulanceGrid-v0", calls=50).reset(seed=seed)
        assert same({key: value[index] for key, value in observations.items()}, wanted)


def test_rendering_gives_each_environment_its_frame():
    envs = gym.make_vec("AmbulanceGrid-v0", 2, render_mode="ansi", calls=50)
    envs.reset(seed=0)
    single = gym.make("AmbulanceGrid-v0", render_mode="ansi", calls=50)
    single.reset(seed=1)
    assert envs.render()[0] != envs.render()[1] == single.render()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_envs": 0}, "num_envs"),
        ({"num_envs": 60_000}, "num_envs × calls"),
        ({"autoreset_mode": "NextSep"}, "Did you mean 'NextStep'"),
        ({"unit": 3}, "Did you mean 'units'"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec("AmbulanceGrid-v0", **arguments)
