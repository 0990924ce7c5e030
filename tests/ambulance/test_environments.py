import gymnasium as gym
import numpy as np
import pytest
from episodes import play, responses, same, trace_of

from dispatch_gym import InputError

IDS = [f"Ambulance{name}{rule}-v0" for name in ("Grid", "Preparedness") for rule in ("", "Rule")]


@pytest.mark.parametrize(
    ("env_id", "wanted", "actions"),
    [
        ("AmbulanceGrid-v0", (3, 0.5, 0.4, 12_500), 25),
        ("AmbulanceGridRule-v0", (3, 0.5, 0.4, 12_500), 12),
        ("AmbulancePreparedness-v0", (6, 1, 0, 1000), 6),
        ("AmbulancePreparednessRule-v0", (6, 1, 0, 1000), 5),
    ],
)
def test_defaults_are_the_papers(env_id, wanted, actions):
    env = gym.make(env_id)
    scenario = env.unwrapped.scenario
    assert (scenario.units, scenario.service_mean, scenario.hospital_prob, scenario.calls) == wanted
    assert (scenario.zones, scenario.call_rate, scenario.hospitals.tolist()) == (25, 1, [12])
    assert env.action_space.n == actions


def test_preparedness_units_start_in_the_first_zones():
    observation, _ = gym.make("AmbulancePreparedness-v0").reset(seed=0)
    assert observation["unit_zone"].tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("env_id", ["AmbulanceGrid-v0", "AmbulancePreparednessRule-v0"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"units": 0}, "units.*not 0"),
        ({"units": 2.5}, r"units.*2\.5"),
        ({"units": True}, "units.*True"),
        ({"units": "3"}, "units.*'3'"),
        ({"units": 1001}, "units.*1,000"),
        ({"hospital_prob": 1.5}, r"hospital_prob.*1\.5"),
        ({"hospital_prob": float("nan")}, "hospital_prob.*nan"),
        ({"hospital_porb": 0.5}, "'hospital_porb'.*Did you mean 'hospital_prob'"),
        ({"call_rate": 0}, "call_rate"),
        ({"call_rate": float("inf")}, "call_rate"),
        ({"service_mean": -1}, "service_mean.*-1"),
        ({"size": 0}, "size"),
        ({"size": 51}, "size.*50"),
        ({"calls": 0}, "calls"),
        ({"calls": 5_000_001}, "calls.*5,000,000"),
        ({"start": [0, 25]}, "start.*25"),
        ({"start": []}, "units|start"),
        ({"start": [0, 1], "units": 3}, "start.*3 units"),
        ({"start": "randm"}, "Did you mean 'random'"),
        ({"within": -1}, "within"),
    ],
)
def test_bad_arguments_are_refused_by_name(env_id, arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(env_id, **arguments)


@pytest.mark.parametrize("rules", [[], "dnn", ["dnn"] * 65, ["dnnn"], ["closest"]])
def test_bad_rules_are_refused(rules):
    with pytest.raises(InputError, match=r"rules must|Did you mean 'dnn'|chooses a unit"):
        gym.make("AmbulanceGridRule-v0", rules=rules)


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(
    "arguments",
    [
        {"size": 1, "call_rate": 5},
        {"size": 2, "pattern": "cornered", "units": 9, "service_mean": 0},
        {"call_rate": 0.001, "service_mean": 10_000},
        {"size": 12, "units": 300, "call_rate": 1000, "hospital_prob": 1, "calls": 400},
    ],
)
def test_extreme_arguments_play_to_the_end(env_id, arguments):
    env = gym.make(env_id, **{"calls": 60, **arguments})
    steps = play(env, "random")
    minutes = env.unwrapped.response_times()
    assert len(minutes) == env.unwrapped.scenario.calls
    assert sum(step[1] for step in steps) == pytest.approx(-minutes.sum())
    assert all(step[0] in env.observation_space for step in steps)


@pytest.mark.parametrize("env_id", IDS)
def test_assigned_and_elapsed_add_up(env_id):
    calls = [(n / 2, n * 7 % 25, 1, 0) for n in range(40)] + [(1000, 0, 1, 0)]
    env = gym.make(env_id, trace=trace_of(*calls), units=4)
    infos = [env.reset(seed=0)[1], *(step[4] for step in play(env, "random"))]
    assert sum(info["assigned"] for info in infos) == 41
    assert sum(info["elapsed"] for info in infos) == pytest.approx(1000)


@pytest.mark.parametrize("env_id", ["AmbulanceGridRule-v0", "AmbulancePreparednessRule-v0"])
def test_rules_disagree_at_every_step(env_id):
    steps = play(gym.make(env_id, calls=400), "random")[:-1]
    assert min(len(set(step[0]["rule_pick"])) for step in steps) > 1


def test_what_a_seed_draws_does_not_depend_on_the_order_of_dispatch():
    """A unit that always returns to the hospital clears a queue in the same time in any order."""
    arguments = {"pattern": [[1, 0, 0], [0, 0, 0], [0, 0, 1]], "start": [4], "hospital_prob": 1}
    arguments |= {"call_rate": 0.15, "calls": 2000}
    one, other = (responses("AmbulanceGrid-v0", name, **arguments) for name in ("fcfs", "random"))
    assert one.tolist() != other.tolist()
    found_the_unit_idle = np.isclose(one, 2, atol=1e-9, rtol=0)
    assert found_the_unit_idle.sum() > 300
    assert same(found_the_unit_idle, np.isclose(other, 2, atol=1e-9, rtol=0))
