import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

# Only loopback, and a process namespace, which takes every Ray process with it when it ends.
ISOLATED = [
    "unshare",
    "--map-root-user",
    "--net",
    "--pid",
    "--fork",
    "--mount-proc",
    "--kill-child",
]
SWEEP = """
env = "AmbulanceGrid-v0"
policies = ["nn", "dnn", "centrality"]
episodes = 120
vary = { units = [1, 2, 3, 4, 5] }
"""


def test_a_cluster_that_loses_its_worker_gives_the_local_results(command, tmp_path):
    pytest.importorskip("ray")
    tools = shutil.which("unshare") and shutil.which("ip")
    if not tools or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("needs Linux namespaces, unshare and ip")
    Path("s.toml").write_text(SWEEP)
    assert command("sweep s.toml --out local")[0] == 0

    # Without this file a head asks cloud metadata services where it is, statistics or not.
    Path("ray_bootstrap_config.yaml").write_text("{}")
    environment = {
        **{key: value for key, value in os.environ.items() if "proxy" not in key.lower()},
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
        "HOME": str(tmp_path),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }
    with tempfile.TemporaryDirectory() as short_path:  # for Ray's sockets
        script = [sys.executable, Path(__file__).with_name("ray_cluster.py")]
        environment["RAY_TMPDIR"] = short_path
        done = subprocess.run(
            [*ISOLATED, *script], env=environment, capture_output=True, text=True, timeout=240
        )
    assert done.returncode == 0, done.stderr
    report = json.loads(Path("report.json").read_text())
    assert "No Ray head at 127.0.0.1:6379" in report["no_head"]
    assert report["status"] == 0, done.stderr
    assert 2 <= report["at_loss"] < 15
    assert Path("ray/episodes.csv").read_text() == Path("local/episodes.csv").read_text()
