import json
from pathlib import Path

import pytest
from isolation import run_isolated

SWEEP = """
env = "AmbulanceGrid-v0"
policies = ["nn", "dnn", "centrality"]
episodes = 120
vary = { units = [1, 2, 3, 4, 5] }
"""


@pytest.mark.slow
def test_a_cluster_that_loses_its_worker_gives_the_local_results(command, tmp_path):
    pytest.importorskip("ray")
    Path("s.toml").write_text(SWEEP)
    assert command("sweep s.toml --out local")[0] == 0

    done = run_isolated(Path(__file__).with_name("ray_cluster.py"), tmp_path)
    assert done.returncode == 0, done.stderr
    report = json.loads(Path("report.json").read_text())
    assert "No Ray head at 127.0.0.1:6379" in report["no_head"]
    assert report["status"] == 0, done.stderr
    assert 2 <= report["at_loss"] < 15
    assert Path("ray/episodes.csv").read_text() == Path("local/episodes.csv").read_text()
