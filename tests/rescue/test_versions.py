import gymnasium as gym
import numpy as np
import pytest
from episodes import play, same

from dispatch_gym import agents, rescue


def instance():
    return {**rescue.generate(3, 5, seed=1), "deadline": [0, None, 30, None, 45.5]}


@pytest.mark.filterwarnings("ignore:.*out of date")
@pytest.mark.parametrize("baseline", ["greedy", "best:iterations=200"])
@pytest.mark.parametrize(
    ("name", "arguments"),
    [("RescueCollaboration", {}), ("RescueScheduling", {"instance": instance()})],
)
def test_the_versions_differ_only_in_how_they_show_deadlines(name, arguments, baseline):
    old, new = (play(gym.make(f"{name}-v{v}", **arguments), baseline) for v in (0, 1))
    for (before, *rest_before), (after, *rest_after) in zip(old, new, strict=True):
        has_deadline = after.pop("has_deadline") == 1
        assert has_deadline.tolist() == (before["deadline"] < 1e14).tolist()
        before["deadline"] = np.where(has_deadline, before["deadline"], 0)
        assert same((before, rest_before), (after, rest_after))


def test_the_bounds_are_near_what_one_unit_doing_everything_reaches():
    alone = {**instance(), "capabilities": [list(rescue.generator.CAPABILITIES)] * 3}
    env = gym.make("RescueScheduling-v1", instance=alone)
    env.reset(seed=0)
    observations = [env.step(incident)[0] for incident in range(5)]
    assert all(observation in env.observation_space for observation in observations)
    for name, space in env.observation_space.items():
        assert max(observation[name].max() for observation in observations) > space.high[0] / 3


def test_an_instance_overrules_the_sizes_with_a_warning():
    with pytest.warns(UserWarning, match="units has no effect, since instance sets it to 3"):
        gym.make("RescueScheduling-v1", instance=instance(), units=4)


@pytest.mark.filterwarnings("ignore:.*out of date")
def test_an_agent_plays_either_version(tmp_path):
    from released.measure import untrained_agent

    folder = untrained_agent("RescueScheduling-v0", tmp_path)
    envs = [gym.make(f"RescueScheduling-v{version}") for version in (0, 1)]
    old, new = ([step[1] for step in play(env, agents.load(folder, env))] for env in envs)
    assert old == new
