from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from episodes import facing, play, responses, trace_of

from dispatch_gym import InputError, baselines, evaluate


@pytest.mark.parametrize(
    ("name", "zones", "wanted"),
    [
        ("fcfs", [24, 11, 13], 24),
        ("nn:ties=oldest", [24, 13, 11, 11], 13),
        ("dnn", [24, 24, 24, 13, 11, 11], 11),
        ("dnn", [24, 13, 11], 13),
        # Zone 11 scores (3 / 4) / 2, and zone 14 scores (2 + 1 / 4) / 3.
        ("centrality", [11, 14, 14, 14], 14),
        ("centrality:weight=0.001", [14, 14, 14, 11], 11),
        ("centrality:measure=betweenness", [0, 2, 4, 4], 2),
        ("centrality:measure=betweenness", [0, 13], 13),
        ("centrality:weight=1000", [11] + [14] * 50, 14),
        ("centrality:weight=1000,measure=distance", [0] + [24] * 50, 24),
    ],
)
def test_zone_chosen_from_the_centre(name, zones, wanted):
    env, observation = facing(zones, here=12)
    assert baselines.make(name, env).predict(observation) == (wanted, None)


@pytest.mark.parametrize(("name", "wanted"), [("closest", 2), ("preparedness", 0)])
def test_preparedness_spares_the_unit_that_is_alone(name, wanted):
    env = gym.make("AmbulancePreparedness-v0", start=[0, 0, 24], trace=trace_of((1, 18, 1, 0)))
    assert baselines.make(name, env).predict(env.reset(seed=0)[0])[0] == wanted


@pytest.mark.parametrize(("name", "options"), [("nn", {7, 11, 13}), ("random", {0, 7, 11, 13})])
def test_random_choices_are_even_among_zones_however_many_calls_wait(name, options):
    env, observation = facing([0, 7, 7, 7, 7, 11, 13], here=12)
    policy = baselines.make(name, env)
    counts = Counter(int(policy.predict(observation)[0]) for _ in range(3000))
    assert set(counts) == options
    assert list(counts.values()) == pytest.approx([3000 / len(options)] * len(options), rel=0.12)


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        ("AmbulanceGrid-v0", "nn"),
        ("AmbulanceGrid-v0", "random"),
        ("AmbulanceGridRule-v0", "random"),
        ("AmbulancePreparedness-v0", "random"),
        ("AmbulancePreparednessRule-v0", "random"),
    ],
)
def test_random_baselines_are_legal_and_follow_their_own_seed(env_id, name):
    env = gym.make(env_id, calls=200)

    def rewards(seed):
        steps = play(env, baselines.make(name, env, seed=seed))
        assert not any(step[4]["invalid_action"] for step in steps)
        return [step[1] for step in steps]

    assert rewards(1) == rewards(1) != rewards(2)


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        ("AmbulanceGridRule-v0", {}),
        ("AmbulanceGridRule-v0", {"rules": ["nn", "random", "fcfs"]}),
        ("AmbulancePreparednessRule-v0", {}),
    ],
)
def test_evaluating_random_among_rules_makes_the_choices_of_stepping_it(env_id, arguments):
    arguments = {"calls": 4_000, **arguments}
    env, stepped = gym.make(env_id, **arguments), []
    for seed in (3, 4):
        play(env, baselines.make("random", env, seed=seed), seed)
        stepped.append(env.metrics()["mean_response"])
    assert evaluate(env_id, "random", 2, 3, arguments).values("random").tolist() == stepped


def test_a_random_rule_in_a_rule_environment_follows_the_episode_seed():
    def run(name):
        return responses("AmbulanceGridRule-v0", name, rules=["nn", "nn:ties=oldest"], calls=300)

    assert run("nn").tolist() == run("nn").tolist() != run("nn:ties=oldest").tolist()


def test_predict_reads_the_observation_and_not_the_environment():
    env = gym.make("AmbulanceGrid-v0", calls=200)
    policy = baselines.make("centrality", gym.wrappers.RecordEpisodeStatistics(env))
    observations = [step[0] for step in play(env, policy)[:-1]]
    forwards = [policy.predict(observation)[0] for observation in observations]
    assert [policy.predict(observation)[0] for observation in observations[::-1]] == forwards[::-1]


def test_a_rule_is_found_under_any_spelling():
    env = gym.make("AmbulancePreparednessRule-v0", rules=["closest", "composite-sen"])
    policy = baselines.make("composite:welfare=sen, threshold=inf", env)
    assert policy.predict(env.reset(seed=0)[0])[0] == 1


@pytest.mark.parametrize(
    ("env_id", "name", "message"),
    [
        ("AmbulanceGrid-v0", "centralty", "'centralty'.*Did you mean 'centrality'"),
        ("AmbulanceGrid-v0", "centrality:wieght=1", "'wieght'.*Did you mean 'weight'"),
        ("AmbulanceGrid-v0", "centrality:weight=-1", "weight.*-1"),
        ("AmbulanceGrid-v0", "centrality:weight=nan", "weight.*nan"),
        ("AmbulanceGrid-v0", "centrality:weight", "key=value"),
        ("AmbulanceGrid-v0", "centrality:measure=degre", "Did you mean 'degree'"),
        ("AmbulanceGrid-v0", "closest", "'closest' chooses a unit"),
        ("AmbulancePreparedness-v0", "nn", "'nn' chooses a zone"),
        ("AmbulancePreparedness-v0", "composite:welfare=senn", "Did you mean 'sen'"),
        ("AmbulancePreparedness-v0", "preparedness:threshold=-1", "threshold"),
        ("AmbulanceGridRule-v0", "fcfs", "'fcfs' is not among"),
        ("CartPole-v1", "nn", "dispatch-gym environment"),
    ],
)
def test_bad_names_are_refused(env_id, name, message):
    with pytest.raises(InputError, match=message):
        baselines.make(name, gym.make(env_id))


def test_an_observation_of_another_shape_is_refused():
    policy = baselines.make("dnn", gym.make("AmbulanceGrid-v0"))
    other, _ = gym.make("AmbulanceGrid-v0", size=4).reset(seed=0)
    for observation in (other, np.zeros(5)):
        with pytest.raises(InputError, match="does not fit"):
            policy.predict(observation)
