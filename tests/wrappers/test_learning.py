import json
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from episodes import assert_equal, same, trace_of
from stable_baselines3 import PPO
from stable_baselines3.common import env_util

from dispatch_gym import InputError, baselines, evaluate
from dispatch_gym.registry import problem_of
from dispatch_gym.sb3 import make_vec_env
from dispatch_gym.wrappers import as_policy, for_learning

GRID, PREPAREDNESS = "AmbulanceGrid-v0", "AmbulancePreparedness-v0"
ASSIGNMENT = "AmbulanceAssignment-v0"


class Always:
    def __init__(self, index):
        self.index = index

    def predict(self, observation):
        return np.full(observation.shape[:-1], self.index), None


def rows_of(env_id, steps=60, **arguments):
    """The problem, and flat observations that random play meets."""
    envs = gym.make_vec(env_id, 8, **arguments)
    problem, policy = problem_of(envs), baselines.make("random", envs)
    observations, rows = envs.reset(seed=0)[0], []
    for _ in range(steps):
        rows.append(problem.env.observation_spec.join(observations))
        observations = envs.step(policy.predict(observations)[0])[0]
    return problem, np.concatenate(rows)


@pytest.mark.parametrize("env_id", [GRID, "AmbulanceGridRule-v0", PREPAREDNESS, ASSIGNMENT])
def test_the_few_features_are_those_of_the_agents(env_id):
    problem, rows = rows_of(env_id, units=4, pattern="cornered")
    few, many = problem.stock_extractor(), problem.feature_extractor()
    ours, theirs = few(rows), many(rows)
    matches = ours.actions[:, :, None] == theirs.actions[:, None]
    row, our, their = np.nonzero(matches & ours.present()[..., None] & theirs.present()[:, None])
    assert len(row) > 1.5 * len(rows)
    columns = [many.names.index(name) for name in few.names]
    wanted = theirs.features[row, their][:, columns]
    np.testing.assert_allclose(ours.features[row, our], wanted, rtol=1e-5, atol=1e-5)


def test_zones_come_in_the_order_of_centrality():
    problem, rows = rows_of(GRID)
    candidates, travel = problem.stock_extractor()(rows), problem.env.scenario.travel
    for index, row in enumerate(rows):
        seen = problem.env.observation_spec.split(row)
        zones = np.flatnonzero(seen["waiting"])
        score = (1 / (1 + travel) @ seen["waiting"] - 1).clip(0) ** 0.6 / (1 + seen["zone_travel"])
        listed = candidates.actions[index, : candidates.counts[index]]
        assert score[listed] == pytest.approx(np.sort(score[zones])[::-1][:6], rel=1e-5)


def test_an_observation_is_the_first_candidate_and_the_differences_from_it():
    env, plain = for_learning(gym.make(PREPAREDNESS, units=4)), gym.make(PREPAREDNESS, units=4)
    scaling = env.view.scaling
    (flat, _), (observation, info) = env.reset(seed=0), plain.reset(seed=0)
    for step in range(50):
        idle = np.flatnonzero(info["action_mask"])
        _, distinct = np.unique(observation["unit_zone"][idle], return_index=True)
        units = sorted(idle[distinct], key=lambda unit: (observation["unit_travel"][unit], unit))
        drives, named = (
            observation["unit_travel"][units],
            dict(zip(env.feature_names, flat, strict=True)),
        )
        assert named["drive"] == pytest.approx(
            (drives[0] - scaling.mean[0]) / scaling.spread[0], abs=1e-5
        )
        differences = np.pad(drives[1:] - drives[0], (0, 6 - len(units)))
        found = [named[f"drive[{index}]"] for index in range(1, 6)]
        assert found == pytest.approx(differences / scaling.difference_spread[0])

        index = step % 6  # a missing candidate means the first
        flat, reward, *_ = env.step(index)
        observation, minutes, _, _, info = plain.step(units[index if index < len(units) else 0])
        centred = minutes + scaling.average_cost * info["assigned"]
        assert reward == pytest.approx(centred / scaling.reward_spread)


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        (GRID, {}),
        (GRID, {"pattern": "centered", "priorities": [0.3, 0.7], "targets": [5, 15]}),
        ("AmbulanceGridRule-v0", {"pattern": "cornered"}),
        (ASSIGNMENT, {"units": 4}),
    ],
)
def test_the_shaping_adds_nothing_on_average_under_good_play_or_poor(env_id, arguments):
    envs = gym.make_vec(env_id, 64, **arguments)
    shaping = problem_of(envs).stock_shaping(envs)
    for rule in ("dnn", "nn:ties=oldest"):
        policy, (observations, _) = baselines.make(rule, envs), envs.reset(seed=0)
        shaping.after_reset()
        cost, bonus, squares = np.zeros((3, 64))
        for _ in range(1_500):
            observations, rewards, ended, _, _ = envs.step(policy.predict(observations)[0])
            added = shaping.rewards(rewards, None, None, ended) - rewards
            cost, bonus, squares = cost - rewards, bonus + added, squares + added**2
        work, crowding = envs.backlog()[:2]  # the potential that is left
        bonus += shaping._work_weight * work**2 / 2 + shaping._crowding_weight * crowding
        assert abs(bonus.mean()) < 4 * bonus.std() / 8
        assert squares.sum() > cost.sum()


def test_the_backlog_of_a_case_on_paper():
    # One unit in the corner has 8 minutes of work. Two calls wait in zone 1, and one in zone 4.
    trace = trace_of(
        (0, 0, 1, 0), (0.1, 1, 8, 0), (0.2, 1, 1, 0), (0.3, 1, 1, 0), (0.4, 4, 1, 0), (50, 0, 1, 0)
    )
    env = gym.make(GRID, start=[0], trace=trace, service_mean=2, hospital_prob=0)
    env.reset(seed=0)
    assert env.backlog()[:2] == pytest.approx([4 * 2, 3**2 + 1 + 2 * 3 / 4])
    env.step(1)
    assert env.backlog()[:3] == pytest.approx([3 * 2, 2**2 + 1 + 2 * 2 / 4, 1 + 1 + 8 + 3 * 2])


def test_only_a_steady_grid_is_truncated():
    def ending(env_id, **arguments):
        env, steps = for_learning(gym.make(env_id, **arguments)), 1
        env.reset(seed=0)
        while not any(flags := env.step(0)[2:4]):
            steps += 1
        return steps > 1_000, *flags

    assert ending(GRID) == (False, False, True)
    assert ending(GRID, calls=200) == (False, True, False)
    changes = [{"after": 1_500, "pattern": "centered"}]
    assert ending(GRID, calls=3_000, changes=changes) == (True, True, False)
    assert ending("AmbulanceCity-v0", days=20) == (True, True, False)


def test_the_scaling_depends_on_the_scenario_alone():
    def scaling(**arguments):
        return for_learning(gym.make(GRID, **arguments)).view.scaling

    np.random.seed(1)
    assert same(scaling(), scaling(calls=50, within=3, render_mode="ansi"))
    assert same(scaling(), scaling(trace=trace_of((0, 0, 1, 0))))
    assert same(scaling(), for_learning(gym.make_vec(GRID, 5)).view.scaling)
    assert not same(scaling(), scaling(units=4))


@pytest.mark.slow
def test_a_model_learns_and_plays_the_same_in_a_new_process(tmp_path):
    torch.set_num_threads(1)  # threads only fight over the cores with the other tests
    envs = make_vec_env(GRID, 16, seed=10**5, wrapper_class=for_learning)
    settings = {"n_steps": 64, "batch_size": 256, "n_epochs": 4, "learning_rate": 0.002}
    model = PPO("MlpPolicy", envs, seed=10**5, gamma=0.97, gae_lambda=0.3, **settings)
    model.learn(60_000).save(tmp_path / "model")
    result = evaluate(GRID, ["nn", model], 20, env_kwargs={"calls": 1_000})
    assert result.change("PPO").high < -5
    program = (
        "import dispatch_gym, gymnasium, stable_baselines3\n"
        f"model, env = stable_baselines3.PPO.load('model'), gymnasium.make('{GRID}')\n"
        "policy = dispatch_gym.wrappers.as_policy(model, env)\n"
        f"result = dispatch_gym.evaluate('{GRID}', [policy], 20, env_kwargs={{'calls': 1000}})\n"
        "print(result.values('PPO').tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)
    assert json.loads(printed) == result.values("PPO").tolist()


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_gymnasiums_own_batches_can_be_wrapped(mode):
    ours = for_learning(gym.make_vec(GRID, 2, calls=30))
    theirs = for_learning(gym.make_vec(GRID, 2, vectorization_mode=mode, calls=30))
    assert_equal(ours.reset(seed=1), theirs.reset(seed=1))
    for step in range(60):
        assert_equal(ours.step([step % 3, 0]), theirs.step([step % 3, 0]))
    assert ours.metrics() == theirs.metrics()
    theirs.close()


def test_every_way_to_a_stable_baselines3_batch_gives_the_same(tmp_path):
    short = {"calls": 30}
    first, *others = batches = [
        make_vec_env(GRID, 2, 3, wrapper_class=for_learning, env_kwargs=short),
        for_learning(make_vec_env(GRID, 2, 3, **short)),
        make_vec_env(GRID, 2, 3, monitor_dir=str(tmp_path), wrapper_class=for_learning, **short),
        env_util.make_vec_env(GRID, 2, 3, wrapper_class=for_learning, env_kwargs=short),
    ]
    assert len({envs.reset().tobytes() for envs in batches}) == 1
    assert first.get_attr("action_space") == [gym.spaces.Discrete(6)] * 2
    endings = 0
    for _ in range(60):
        wanted = first.step(np.array([1, 0]))
        for envs in others:
            step = envs.step(np.array([1, 0]))
            assert_equal(step[:3], wanted[:3], rtol=1e-5)
            if wanted[2][0] and envs is not others[-1]:
                endings += 1
                assert step[3][0]["mean_response"] == wanted[3][0]["mean_response"]
    assert endings >= 2
    assert (tmp_path / "1.monitor.csv").read_text().count("\n") > 2


def test_a_policy_acts_on_a_batch_as_on_each_alone():
    envs = gym.make_vec(PREPAREDNESS, 4)
    policy, (observations, _) = as_policy(Always(1), envs), envs.reset(seed=0)
    each = [{name: values[index] for name, values in observations.items()} for index in range(4)]
    assert policy.predict(observations)[0].tolist() == [policy.predict(one)[0] for one in each]


def test_refusals():
    env = gym.make(GRID)
    for wrapped in (for_learning(env), gym.wrappers.FlattenObservation(env)):
        with pytest.raises(InputError, match="Apply for_learning first, and only once"):
            for_learning(wrapped)
    with pytest.raises(InputError, match="Expected a dispatch-gym environment"):
        for_learning(gym.make("CartPole-v1"))
    for other in (GRID, env_util.make_vec_env(GRID)):
        with pytest.raises(InputError, match="wrapper_class=for_learning"):
            for_learning(other)
    with pytest.raises(InputError, match="must have a predict method"):
        as_policy("model.zip", env)
    with pytest.raises(InputError, match="Always must choose a whole number from 0 to 5"):
        as_policy(Always(6), env).predict(env.reset(seed=0)[0])
    with pytest.raises(InputError, match="units is given both by name and in env_kwargs"):
        make_vec_env(GRID, units=2, env_kwargs={"units": 3})
