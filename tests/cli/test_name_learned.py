"""A user's own folder or rule that is called `learned` is not lost to the packaged agent."""

import csv
import shutil
from pathlib import Path

import pytest

from dispatch_gym import baselines, evaluate

ID, ARGUMENTS = "AmbulanceGrid-v0", {"calls": 300}
OWN_AGENT = str(Path(__file__).parents[2] / "agents" / "grid")
SWEEP = f'env = "{ID}"\nepisodes = 2\nset = {{ calls = 300 }}\npolicies = "learned"\n'


def responses(policy):
    return evaluate(ID, [policy], 2, 0, ARGUMENTS).values(policy).tolist()


def swept(command, path):
    Path(path).write_text(SWEEP)
    assert command("sweep --workers 1 --out swept", path)[0] == 0
    rows = csv.DictReader(Path("swept/episodes.csv").read_text().splitlines())
    return [float(row["mean_response"]) for row in rows]


def test_an_agents_folder_comes_first_and_that_is_said(command):
    shutil.copytree(OWN_AGENT, "learned")
    with pytest.warns(UserWarning, match="not the packaged agent"):
        assert responses("learned") == responses(OWN_AGENT)
    status, _, err = command(f"evaluate {ID} --policy ./learned --episodes 2 --set calls=50")
    assert (status, "packaged" in err) == (0, False)


def test_a_sweep_finds_the_folder_beside_its_file(command):
    shutil.copytree(OWN_AGENT, "study/learned")
    assert swept(command, "study/s.toml") == responses(OWN_AGENT)


@pytest.mark.slow
def test_a_folder_without_an_agent_changes_nothing(command):
    packaged = responses("learned")
    Path("learned").mkdir()
    assert swept(command, "s.toml") == responses("learned") == packaged != responses(OWN_AGENT)


def test_the_benchmark_asks_which_is_meant(command):
    shutil.copytree(OWN_AGENT, "learned")
    status, _, err = command("benchmark --policy learned --track grid")
    assert (status, "Write ./learned" in err) == (2, True)


def test_a_rule_may_take_the_name(restored_catalogue):
    def longest_queue(observation, scenario):
        return observation["waiting"].argmax()

    for name in ("learned", "longest-queue"):
        baselines.register(name, chooses="zone")(longest_queue)
    assert responses("learned") == responses("longest-queue")
