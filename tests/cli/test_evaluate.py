import json
from pathlib import Path

import pytest
from printed import assert_readable

from dispatch_gym.ambulance.catalogue import CATALOGUE
from dispatch_gym.registry import ENVIRONMENTS

SHORT = "evaluate AmbulanceGrid-v0 --set calls=200 --episodes 3"


def test_the_list_names_everything(command):
    _, table, _ = command("list")
    assert [
        name for name in [*ENVIRONMENTS, *CATALOGUE, "hospital_prob"] if name not in table
    ] == []
    assert_readable(table, tables=2)
    listing = json.loads(command("list --json")[1])
    assert [env["id"] for env in listing["environments"]] == list(ENVIRONMENTS)


def test_the_table_and_the_json_agree(command):
    line = f"{SHORT} --policy dnn --reference nn --within 8"
    summary = json.loads(command(line, "--json")[1])["summary"]
    assert [row["policy"] for row in summary] == ["nn", "dnn"]
    row, others = [row for row in command(line)[1].splitlines() if row.startswith("dnn  ")]
    assert f"{summary[1]['mean_response']:.3f}" in row
    assert f"{summary[1]['within_8']:.1%}" in others


@pytest.mark.parametrize("episodes", [1, 3])
def test_tables_fit_with_long_names_and_large_numbers(command, episodes):
    long_name = f"centrality:measure=betweenness,weight=0.{'1' * 90}"
    line = f"{SHORT} --episodes {episodes} --policy fcfs --policy dnn --policy {long_name}"
    assert_readable(command(line, *[f"--within={n}" for n in range(12)])[1], tables=2)


def test_results_are_overwritten_only_by_force(command):
    Path("a.csv").write_text("mine")
    assert command(SHORT, "--out", "b.json", "--out", "a.csv")[0] == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
    assert command(SHORT, "--out", "a.csv", "--force")[0] == 0
    assert Path("a.csv").read_text().startswith("policy,episode,mean_response")


def test_a_plugin_adds_a_rule(command, restored_catalogue):
    Path("mine.py").write_text(
        "from dispatch_gym import baselines\n"
        "@baselines.register('oldest', chooses='zone')\n"
        "def oldest(observation, scenario): return observation['oldest_rank'].argmax()\n"
    )
    _, printed, _ = command(f"{SHORT} --plugin mine.py --policy fcfs --policy oldest --json")
    assert json.loads(printed)["summary"][1]["percent_change"]["mean"] == 0


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--set units=0", "units must be"),
        ("--set hospital_prob=1.5", "hospital_prob must be"),
        ("--set unit=3", "Did you mean 'units'"),
        ("--set units", "key=value"),
        ("--set pattern=nowhere.csv", "nowhere.csv"),
        ("--policy runs/none", "neither a baseline nor"),
        ("--policy planner", "a baseline of other environments. Choose from: nn"),
        ("--policy .", "agent.json"),
        ("--out a.xls", ".csv"),
        ("--plugin none.py", "none.py"),
    ],
)
def test_bad_input_is_one_clear_line(command, more, message):
    status, printed, said = command(f"{SHORT} {more}")
    assert (status, printed, said.count("\n")) == (2, "", 1)
    assert message in said
