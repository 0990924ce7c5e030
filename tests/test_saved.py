"""What earlier versions saved. These files are never rewritten."""

import json
import shutil
from pathlib import Path

import pytest

import dispatch_gym


@pytest.fixture(
    autouse=True, params=sorted(Path(__file__).parent.glob("saved/*")), ids=lambda p: p.name
)
def saved(request, command):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return json.loads(Path("rows.json").read_text())


@pytest.mark.parametrize(
    ("name", "env_id", "arguments"),
    [
        ("agent", "AmbulancePreparednessRule-v0", {"pattern": "centered"}),
        ("city", "AmbulanceRedeploy-v0", {"city": "city"}),
    ],
)
def test_it_plays_as_it_did(saved, name, env_id, arguments):
    rows = dispatch_gym.evaluate(env_id, [saved[name][0]["policy"]], 2, 0, arguments).rows
    for row, then in zip(rows, saved[name], strict=True):
        assert {key: row[key] for key in then} == pytest.approx(then)


def test_the_agent_resumes(command):
    assert command("train --resume agent --steps 40000 --episodes 2")[0] == 0
    assert json.loads(Path("agent/agent.json").read_text())["steps"] >= 40_000


def test_the_sweep_needs_no_job_again(command):
    tables = Path("sweep/episodes.csv").read_text()
    records = {path: path.read_bytes() for path in Path("sweep/jobs").iterdir()}
    assert command("sweep sweep.toml --out sweep")[0] == 0
    assert {path: path.read_bytes() for path in Path("sweep/jobs").iterdir()} == records
    assert Path("sweep/episodes.csv").read_text() == tables
