import gymnasium as gym
import numpy as np
import pytest
from episodes import play, responses, same

from dispatch_gym import InputError, baselines

TWINS = [
    ("AmbulanceGrid", "by-age", "fcfs", "dnn"),
    ("AmbulancePreparedness", "by-drive", "closest", "composite-sen"),
]


def by_age(observation, scenario, newest=False):
    zones = np.flatnonzero(observation["waiting"])
    ranks = observation["oldest_rank"][zones]
    return zones[ranks.argmin() if newest else ranks.argmax()]


def by_drive(observation, scenario):
    scene = observation["call_zone"].argmax()
    drives = scenario.travel[observation["unit_zone"].astype(int), scene]
    return np.where(observation["unit_status"] == 0, drives, np.inf).argmin()


@pytest.fixture(autouse=True)
def registered(restored_catalogue):
    baselines.register("by-age", chooses="zone")(by_age)
    baselines.register("by-drive", chooses="unit")(by_drive)


@pytest.mark.parametrize(("problem", "mine", "built_in", "other"), TWINS)
def test_a_python_rule_plays_like_its_compiled_twin(problem, mine, built_in, other):
    wanted = responses(f"{problem}-v0", built_in, calls=200)
    assert same(responses(f"{problem}-v0", mine, calls=200), wanted)
    for rules in ([mine], [other, mine]):
        assert same(responses(f"{problem}Rule-v0", mine, rules=rules, calls=200), wanted)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("problem", "mine", "built_in", "other"), TWINS)
def test_a_rule_environment_takes_the_same_steps_with_either(problem, mine, built_in, other, seed):
    def steps(rule):
        env = gym.make(f"{problem}Rule-v0", rules=[other, rule], calls=100)
        return play(env, "random", seed)

    for actual, wanted in zip(steps(mine), steps(built_in), strict=True):
        assert same(actual[0], wanted[0])
        assert actual[1:4] == pytest.approx(wanted[1:4])
        assert actual[4]["elapsed"] == pytest.approx(wanted[4]["elapsed"])
        assert actual[4]["assigned"] == wanted[4]["assigned"]


def test_rewards_add_up_when_python_rules_leave_no_choice():
    env = gym.make("AmbulanceGridRule-v0", rules=["by-age", "fcfs"], calls=100)
    (step,) = play(env, "by-age")
    assert step[1] == pytest.approx(-env.unwrapped.response_times().sum())


def test_python_rules_in_a_vector_environment():
    def rewards(rule):
        envs = gym.make_vec("AmbulanceGridRule-v0", 3, rules=["dnn", rule], calls=30)
        observations, _ = envs.reset(seed=0)
        policy = baselines.make(rule, envs)
        return [envs.step(policy.predict(observations)[0])[1] for _ in range(60)]

    np.testing.assert_allclose(rewards("by-age"), rewards("fcfs"))


def test_arguments_reach_the_function():
    def run(name):
        return responses("AmbulanceGrid-v0", name, calls=100).tolist()

    assert run("by-age:newest=false") == run("by-age") != run("by-age:newest=true")
    with pytest.raises(InputError, match="Did you mean 'newest'"):
        run("by-age:newst=true")


def test_rendering_does_not_ask_a_rule_again():
    asked = []

    @baselines.register("counted", chooses="zone")
    def counted(observation, scenario):
        asked.append(observation)
        return by_age(observation, scenario)

    env = gym.make("AmbulanceGridRule-v0", rules=["dnn", "counted"], render_mode="ansi")
    env.reset(seed=0)
    before = len(asked)
    env.render()
    assert len(asked) == before > 0


@pytest.mark.parametrize("answer", [None, -1, 25, 1.5, "3"])
def test_an_illegal_answer_names_the_rule(answer):
    baselines.register("broken", chooses="zone")(lambda observation, scenario: answer)
    with pytest.raises(InputError, match="'broken' returned"):
        responses("AmbulanceGrid-v0", "broken", calls=100)


@pytest.mark.parametrize(("name", "chooses"), [("nn", "zone"), ("a:b", "zone"), ("new", "call")])
def test_bad_registrations_are_refused(name, chooses):
    with pytest.raises(InputError, match=r"new name|chooses"):
        baselines.register(name, chooses=chooses)
