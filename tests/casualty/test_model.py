import json
import math
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from episodes import play, same
from printed import assert_readable
from problems import incident

from dispatch_gym import InputError, baselines
from dispatch_gym.casualty.checker import ScheduledTask, faults
from dispatch_gym.casualty.health import Health, transition_matrices
from dispatch_gym.casualty.parameters import DATA, read_parameters
from dispatch_gym.casualty.routing import STRATEGIES, Journey
from dispatch_gym.casualty.streets import disrupted
from dispatch_gym.casualty.tasks import TASK_NAMES
from dispatch_gym.io.config import read_toml
from dispatch_gym.roads import median_minutes

ID, PARAMETERS = "MassCasualty-v0", read_parameters({})


def new_health(start, error=0, every=None, delay=0):
    return Health(np.asarray(start), PARAMETERS, error, every, delay, np.random.default_rng(0))


@pytest.mark.parametrize("state", range(3))
def test_predicted_health_matches_simulated_frequencies(state):
    health, expected = new_health([state] * 40_000), np.eye(4)[state]
    for surroundings, minutes in enumerate((7, 12, 6, 5)):
        expected = expected @ np.linalg.matrix_power(
            transition_matrices(PARAMETERS)[surroundings], minutes
        )
        for _ in range(minutes):
            health.advance_minute(np.full(40_000, surroundings))
    assert health.belief[0] == pytest.approx(expected)
    assert np.bincount(health.state, minlength=4) / 40_000 == pytest.approx(expected, abs=0.01)


def test_triage_errs_as_in_table_2():
    labels = (
        new_health(np.repeat(range(4), 20_000), error=0.6).belief.reshape(4, -1, 4).mean(axis=1)
    )
    table = [[0.7, 0.3, 0, 0], [0.2, 0.6, 0.2, 0], [0, 0.3, 0.7, 0], [0, 0, 0, 1]]
    assert labels == pytest.approx(np.array(table), abs=0.015)


def test_a_delayed_report_arrives_late_and_is_carried_forward():
    health, step = new_health([1] * 500, every=10, delay=3), transition_matrices(PARAMETERS)[0]
    for minute in range(1, 14):
        assert (health.belief == health.belief[0]).all()
        health.advance_minute(np.zeros(500, int))
        if minute == 10:
            then = health.state.copy()
    assert health.belief == pytest.approx(np.linalg.matrix_power(step, 3)[then])


def routing(name, rate=0.5):
    streets = gym.make(ID).unwrapped.scenario.streets
    km = disrupted(streets.km, rate, np.random.default_rng(0))
    return STRATEGIES[name](streets, km, PARAMETERS, 0.9, 0)


def test_disruption_has_the_given_rate():
    assert disrupted(np.ones(100_000), 0.5, np.random.default_rng(0)).mean() == pytest.approx(
        3, rel=0.01
    )


def test_the_bayesian_update_equals_the_closed_form():
    strategy, times = routing("sr"), [9.0, 11.5, 10.2]
    prior, prior_precision, precision = math.log(strategy.predicted[0, 5]), 4, 1 / 0.00227
    for minutes in times:
        strategy.learn(Journey(0, 5, minutes))
    mean = (prior_precision * prior + precision * np.log(times).sum()) / (
        prior_precision + 3 * precision
    )
    assert strategy.predicted[0, 5] == pytest.approx(math.exp(mean))


def test_journeys_are_lognormal_about_the_disrupted_median():
    strategy, noise = routing("sr"), np.random.default_rng(0).standard_normal(5_000)
    logs = np.log([strategy.drive(0, 0, 5, z).minutes for z in noise])
    km = strategy.true_km[strategy.streets.undisrupted_routes[0][5]].sum()
    assert (logs.mean(), logs.var()) == pytest.approx(
        (math.log(median_minutes(km)), 0.00227), rel=0.05
    )


@pytest.mark.parametrize(("name", "shared"), [("aiar", False), ("acar", True)])
def test_autonomous_crews_learn_down_to_the_best_route(name, shared):
    strategy = routing(name)
    times = [strategy.drive(0, 0, 5, 0).minutes for _ in range(20)]
    best = median_minutes(strategy.streets.shortest_km(strategy.true_km))[0, 5]
    assert (times[0], times[-1]) == (strategy.static_medians[0, 5], best)
    assert strategy.drive(1, 0, 5, 0).minutes == (best if shared else times[0])
    before = strategy.predicted[0, 5]
    strategy.learn(Journey(0, 5, 20.0))
    assert strategy.predicted[0, 5] == pytest.approx((before + 20) / 2)


def test_central_routing_tries_other_routes_and_learns_their_times():
    strategy, routes = routing("car"), set()
    for _ in range(60):
        strategy.learn(journey := strategy.drive(0, 0, 5, 0))
        routes.add(tuple(journey.route))
    assert len(routes) > 5
    assert strategy.predicted[0, 5] == pytest.approx(journey.minutes, rel=0.1)


@pytest.mark.parametrize("routing_name", STRATEGIES)
@pytest.mark.parametrize(
    "policy",
    [
        "random",
        "triage-greedy",
        "nearest-task",
        "local-search:iterations=20",
        "planner:iterations=20",
    ],
)
def test_what_happens_passes_the_checker(policy, routing_name):
    env = gym.make(
        ID, routing=routing_name, disruption_rate=1, triage_error=0.3, update_delay=2.5
    ).unwrapped
    assert not any(step[4]["invalid_action"] for step in play(env, policy))
    tasks, episode = env.episode.tasks, env.episode
    done = [
        ScheduledTask(
            task["crew"],
            c,
            TASK_NAMES[t],
            task["hospital"] if t == 3 else None,
            *task[["leaves", "starts", "ends"]].item(),
        )
        for (c, t), task in np.ndenumerate(tasks)
        if task["crew"] >= 0
    ]
    assert faults(env.scenario, done) == []
    alive = episode.health.state != 3
    assert ((tasks["crew"] >= 0) == (tasks["estimate"] > 0))[alive].all()


def test_the_checker_finds_each_kind_of_fault():
    scenario = gym.make(ID).unwrapped.scenario
    rescue, transport = (
        ScheduledTask(15, 0, "rescue", None, 0, 1, 5),
        ScheduledTask(5, 0, "transport", 0, 0, 5, 9),
    )
    assert faults(scenario, [rescue, transport]) == []
    for schedule, fault in (
        ([rescue._replace(crew=5)], "cannot rescue"),
        ([rescue, transport._replace(starts=4)], "out of order"),
        ([rescue, rescue._replace(casualty=1)], "at once"),
        ([ScheduledTask(5, n, "transport", 0, n, n, n + 1) for n in range(41)], "capacity"),
    ):
        assert fault in faults(scenario, schedule)[0]


def test_observations_hold_nothing_hidden():
    env, twin = (gym.make(ID, update_every=None, disruption_rate=1).unwrapped for _ in range(2))
    observation, _ = env.reset(seed=0)
    twin.reset(seed=0)
    twin.episode.health.state[:] = 3
    twin.episode.tasks["duration"] *= 3
    twin.episode.routing.static_medians *= 2
    policy = baselines.make("triage-greedy", env)
    for _ in range(15):  # every crew's first task
        action = policy.predict(observation)[0]
        step = env.step(action)
        assert same(twin.step(action), step)
        observation = step[0]


def test_every_parameter_names_its_source():
    sources = {
        entry["source"] for entry in read_toml(DATA / "parameters.toml", "parameter").values()
    }
    assert sources == {"paper", "assumed", "calibrated"}


@pytest.mark.parametrize("sites", [1, 2, 3])
def test_three_sites_spreads_its_casualties_evenly(sites):
    scenario = gym.make(ID, scenario="three-sites", sites=sites).unwrapped.scenario
    assert np.bincount(scenario.casualty_site).tolist() == [210 // sites] * sites
    assert ((scenario.crew_kind > 0).sum(), (scenario.crew_kind == 0).sum()) == (53, 27)


def test_any_road_file_will_do(data):
    env = gym.make(
        ID, roads=str(data / "london/westminster_osmnx.graphml"), routing="car"
    ).unwrapped
    play(env, "triage-greedy")
    assert 20 < env.metrics()["fatalities"] < 70


@pytest.mark.parametrize(
    ("casualties", "more", "cause"),
    [
        ("t1 = 2\ntrapped = 3", "", "trapped"),
        ("t1 = 1000", "", "capacity"),
        ("t1 = 5000", "", "1,000"),
        ("T1 = 2", "", "Did you mean 't1'"),
        ("t1 = 2", "[parameters]\nworsening_trapped = [2, 0, 0]", "worsening_trapped"),
        ("t1 = 2", "[[site]]\nlat = 51\nlon = 0", "in one way"),
        ("t1 = ", "", "not valid TOML"),
    ],
)
def test_bad_scenarios_are_named(command, casualties, more, cause):
    status, _, errors = command("casualty plan", incident("s.toml", casualties, more=more))
    assert (status, cause in errors) == (2, True)


@pytest.mark.parametrize(
    "arguments",
    [
        {"routing": "gps"},
        {"triage_error": 2},
        {"update_every": 0},
        {"disruption_rate": 0},
        {"sites": 6},
        {"scenario": "five"},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        gym.make(ID, **arguments)


def test_the_plan_command(command):
    status, out, _ = command("casualty plan five-sites --iterations 2000 --json --out p")
    plan = json.loads(out)
    assert status == 0
    assert 35 < plan["expected_fatalities"] < 60
    assert sum(row["task"] == "transport" for row in plan["schedule"]) == 90
    assert Path("p/gantt.png").exists()


@pytest.mark.parametrize("padding", ["", " of the county" * 9, "x" * 150])
def test_the_schedule_and_the_state_are_readable_whatever_the_names(command, padding):
    text = (DATA / "five-sites.toml").read_text()
    Path("s.toml").write_text(text.replace("Site", f"Site{padding}").replace("Hospital", padding))
    status, out, _ = command("casualty plan s.toml --iterations 10")
    assert status == 0
    assert_readable(out, tables=1)
    assert "of the 90 casualties are expected to die" in out.splitlines()[0]
    env = gym.make(ID, scenario="s.toml", render_mode="ansi")
    env.reset(seed=0)
    assert_readable(env.render(), tables=1)


def test_the_parameters_in_the_file_are_those_of_the_model():
    assert read_toml(DATA / "parameters.toml", "parameter").keys() == vars(PARAMETERS).keys()
