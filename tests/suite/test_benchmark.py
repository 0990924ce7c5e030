import csv
import json
from pathlib import Path

import numpy as np
import pytest
from printed import assert_readable

import dispatch_gym
from dispatch_gym import InputError, baselines, benchmark, evaluate, suite
from dispatch_gym.suite import play, references, scores

RESCUE = "rescue-scheduling"
BRIEF = f"benchmark --track {RESCUE} --episodes 2"


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(scores, "RESAMPLES", 100)


class FirstLegal:
    def predict(self, observation, action_masks):
        return action_masks.argmax(), None


class AlwaysZero:
    def predict(self, observation):
        return 0, None


def gains(result, track):
    return {
        task["name"]: task["gain_by_run"] for task in result.as_dict()["tracks"][track]["tasks"]
    }


def test_a_gain_is_what_evaluate_finds_on_the_tasks_seeds():
    result = benchmark(lambda env: baselines.make("dnn", env), "grid", episodes=2)
    found = gains(result, "grid")
    for task in suite.tasks("grid")[::6]:
        policies = [references.references("grid")[task.name].rule, "dnn"]
        wanted = evaluate(task.env_id, policies, 2, task.seeds[0], task.env_kwargs).rows
        rule, dnn = np.reshape([row["mean_response"] for row in wanted], (2, 2)).mean(axis=1)
        assert found[task.name] == pytest.approx([100 * (1 - dnn / rule)])
    middle = sorted(found[task.name][0] for task in suite.tasks("grid", "shifted"))[3:9]
    assert result.score("AmbulanceGrid-v0").mean == pytest.approx(np.mean(middle))
    assert result.name == "dnn"


def test_the_tuned_rule_scores_exactly_nothing_and_plays_only_its_tracks():
    result = dispatch_gym.benchmark("ratio", episodes=2)
    assert list(result.tracks) == [RESCUE, "rescue-collaboration"]
    assert result.score(RESCUE) == (0, 0, 0)
    assert "does not play these tracks: grid," in str(result)
    assert "partial run" in str(result)


def test_each_training_seed_is_a_run_and_none_leaves_a_track_out():
    def maker(name):
        return lambda env: name if env.spec.id == "RescueScheduling-v1" else None

    result = benchmark([maker("ratio"), maker("greedy")], episodes=2, name="mine")
    assert list(result.tracks) == [RESCUE]
    ratio, greedy = np.transpose(list(gains(result, RESCUE).values()))
    assert (ratio == 0).all()
    assert greedy.mean() < -10
    assert "mine scores" in str(result)
    assert "over 2 training seeds" in str(result)


def test_a_policy_is_made_once_for_each_task():
    made = []
    benchmark(lambda env: made.append(env.arguments) or FirstLegal(), RESCUE, episodes=2)
    assert made == [task.env_kwargs for task in suite.tasks(RESCUE)]


def test_masked_actions_are_not_passed_off_as_the_policys_own():
    with pytest.warns(UserWarning, match="masked"):
        result = benchmark(AlwaysZero(), RESCUE, episodes=2)
    assert result.as_dict()["tracks"][RESCUE]["tasks"][0]["masked_share"] > 0.5


def test_other_episodes_than_the_stored_ones_are_reported(monkeypatch):
    stored = dict(references.references(RESCUE))
    stored["4x8"] = stored["4x8"]._replace(rule_mean=1.0)
    monkeypatch.setattr(play, "references", lambda _: stored)
    with pytest.warns(UserWarning, match="result in 4x8 is not the stored one"):
        benchmark("ratio", RESCUE)


def test_a_fault_in_a_users_policy_names_the_task():
    with pytest.raises(KeyError) as raised:
        benchmark(lambda env: env.observation_space.spaces["waiting"] and FirstLegal())
    assert "of the preparedness track" in raised.value.__notes__[0]


@pytest.mark.parametrize(
    ("policy", "tracks", "message"),
    [
        ("ratio", "grid", "cannot play the grid track"),
        ("dnm", None, "Did you mean 'dnn'"),
        ("dnn:ties=1", None, "Unknown dnn argument"),
        (["nn", "dnn"], None, "once for each method"),
        ([], None, "training seeds"),
        (lambda env: None, None, "returned None"),
        (lambda env: 3, "grid", "an object with predict"),
        ("dnn", [], "at least one track"),
    ],
)
def test_what_cannot_be_played_is_refused(policy, tracks, message):
    with pytest.raises(InputError, match=message):
        benchmark(policy, tracks)


def test_the_command_saves_a_file_that_a_second_run_bears_out(command):
    status, printed, _ = command(BRIEF, "--policy", "greedy")
    assert status == 0
    assert_readable(printed, tables=3)
    path = Path("runs/benchmark-greedy.json")
    assert command(BRIEF, "--policy", "greedy", "--json", "--workers", 1)[1] == path.read_text()
    assert command("benchmark --check", path)[0] == 0

    content = json.loads(path.read_text())
    content["tracks"][RESCUE]["score"]["mean"] += 0.01
    del content["tracks"][RESCUE]["tasks"][0]["rule"]
    Path("edited.json").write_text(json.dumps(content))
    status, printed, said = command("benchmark --check edited.json")
    assert status == 2
    assert "rescue-scheduling.score.mean is" in printed
    assert "2 figures" in said
    assert command("benchmark --policy ratio --check", path)[0] == 2


def test_other_files_are_written_and_none_is_overwritten(command):
    line = f"{BRIEF} --policy greedy --out a.json --out a.csv --out a.png --name"
    assert command(line, "$x^$")[0] == 0
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    saved = json.loads(Path("a.json").read_text())["tracks"][RESCUE]["tasks"]
    assert [float(row["gain"]) for row in rows] == [task["gain_by_run"][0] for task in saved]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert not Path("runs").exists()
    assert "a.json exists" in command(line, "again")[2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "Cannot read"),
        ('{"format": 1}', "not a benchmark's result"),
        ('{"format": 9}', "Upgrade"),
        ('{"format": 1, "suite": 2}', "version 2"),
        ('{"format": 1, "suite": 1, "name": "x", "tracks": []}', "no tracks"),
        (
            '{"format": 1, "suite": 1, "name": "", "tracks": {}, "policies": null, "episodes": 2}',
            "Add --policy",
        ),
    ],
)
def test_a_file_that_cannot_be_checked_is_refused(command, content, message):
    Path("r.json").write_text(content)
    status, _, said = command("benchmark --check r.json")
    assert status == 2
    assert message in said


def test_the_tasks_are_listed(command):
    assert_readable(command("benchmark --list")[1], tables=10)
    (first, *_) = json.loads(command("benchmark --list --track casualty --json")[1])["casualty"]
    assert (first["name"], first["seeds"]) == ("five-sites", [3_000_000, 3_000_004])
    assert "no use with --list" in command("benchmark --list --policy nn")[2]
    assert "--policy learned" in command("benchmark")[2]


def test_the_rules_are_found_again(command, monkeypatch):
    monkeypatch.setattr("dispatch_gym.evaluation.tuning.FINAL_BUDGET", 10_000)
    monkeypatch.setattr("dispatch_gym.evaluation.tuning.SCREENING_BUDGET", 1)
    status, printed, _ = command(f"benchmark --tune --track {RESCUE}")
    assert status == 0
    assert "finds the stored rule in 12 of 12 tasks" in printed
