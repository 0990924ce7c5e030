import json
from pathlib import Path

import numpy as np
import pytest
from printed import assert_readable

from dispatch_gym.experiments.adaptation import _calls_to_majority


def test_the_learner_finds_the_good_rule_among_bad_ones(command):
    status, printed, _ = command(
        "online --env AmbulancePreparednessRule-v0 --runs 4 --set calls=6000 --json --out o",
        *("--set", 'rules=["random","preparedness","closest"]'),
        *("--set", 'changes=[{"after":3000,"call_rate":0.5}]'),
    )
    report = json.loads(printed)
    assert status == 0
    assert report["best_rule_by_phase"] == ["closest", "closest"]
    assert report["percent_change"]["preparedness"]["high"] < -15
    assert (
        report["percent_change"]["closest"] == report["percent_change"]["best rule of each phase"]
    )
    assert np.mean([row["closest"] < row["random"] for row in report["table"]]) > 0.9
    assert {path.name for path in Path("o").iterdir()} == {"online.json", "online.png", "table.csv"}
    assert "exists" in command("online --out o")[2]


def test_the_tables_are_readable_with_a_dozen_rules(command):
    _, printed, _ = command(
        "online --env AmbulanceGridRule-v0 --runs 2 --set calls=600",
        *("--set", 'changes=[{"after":300,"pattern":"cornered"}]'),
    )
    assert printed.startswith("The learner's mean response")
    assert_readable(printed)


def test_adapting_ends_where_the_votes_turn():
    assert _calls_to_majority([np.repeat([-1, 1], [30, 70]), np.zeros(50)]) == 30
    assert _calls_to_majority([np.full(100, -1)]) is None


def test_an_environment_without_rules_is_refused(command):
    status, _, said = command("online --env AmbulanceGrid-v0")
    assert status == 2
    assert "Rule id" in said


def test_replaying_pays_nothing_to_explore(command):
    status, printed, _ = command(
        "online --env AmbulancePreparednessRule-v0 --learner replay --runs 4 --set calls=3000",
        *("--set", 'rules=["closest","random","preparedness"]', "--block", 100, "--json"),
    )
    report = json.loads(printed)
    assert status == 0
    assert report["percent_change"]["closest"]["mean"] == 0
    assert [row["runs"] for row in report["table"]] == [4, 0, 0]
    assert report["settings"] == {"block": 100, "half_life": 8}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--block 50", "--block needs --learner replay"),
        ("--learner replay --exploration 0.1", "--exploration needs --learner tabular"),
        ("--learner replay --block 1", "block must be"),
        ("--learner replay --half-life 0", "half-life must be"),
    ],
)
def test_a_setting_of_the_other_learner_or_out_of_range_is_refused(command, flags, message):
    status, _, said = command(f"online {flags}")
    assert status == 2
    assert message in said
