"""Run by test_ray.py inside a network namespace: a sweep on a cluster that loses a worker node."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

from ray.cluster_utils import Cluster

SWEEP = [sys.executable, "-m", "dispatch_gym", "sweep", "s.toml", "--out", "ray", "--ray"]
NODE = {"node_ip_address": "127.0.0.1", "object_store_memory": 100_000_000}


def finished():
    return len(list(Path("ray/jobs").glob("*.json")))


def main():
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    no_head = subprocess.run([*SWEEP, "127.0.0.1:6379"], capture_output=True, text=True)
    token = [sys.executable, "-m", "ray.scripts.scripts", "get-auth-token", "--generate"]
    subprocess.run(token, check=True, stdout=subprocess.DEVNULL)

    # The head computes nothing, so every job is on the worker node when that is killed.
    cluster = Cluster(shutdown_at_exit=False)
    cluster.add_node(num_cpus=0, include_dashboard=False, **NODE)
    worker = cluster.add_node(num_cpus=1, **NODE)
    sweep = subprocess.Popen([*SWEEP, cluster.address])
    while finished() < 2 and sweep.poll() is None:
        time.sleep(0.02)
    cluster.remove_node(worker, allow_graceful=False)
    time.sleep(2)
    at_loss = finished()
    cluster.add_node(num_cpus=1, **NODE)
    report = {"no_head": no_head.stderr, "at_loss": at_loss, "status": sweep.wait()}
    Path("report.json").write_text(json.dumps(report))


if __name__ == "__main__":
    main()
