"""Running Ray where it can reach nothing but loopback."""

import os
import shutil
import subprocess
import sys
import tempfile

import pytest

# The process namespace takes every Ray process with it when it ends.
ISOLATED = [
    "unshare",
    "--map-root-user",
    "--net",
    "--pid",
    "--fork",
    "--mount-proc",
    "--kill-child",
]


def run_isolated(script, home):
    tools = shutil.which("unshare") and shutil.which("ip")
    if not tools or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("needs Linux namespaces, unshare and ip")
    # Without this file a head asks cloud metadata services where it is, statistics or not.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    with tempfile.TemporaryDirectory() as short_path:  # for Ray's sockets
        environment = {
            **{key: value for key, value in os.environ.items() if "proxy" not in key.lower()},
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
            "HOME": str(home),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_TMPDIR": short_path,
        }
        line = [
            *ISOLATED,
            "sh",
            "-c",
            'ip link set lo up && exec "$@"',
            "sh",
            sys.executable,
            script,
        ]
        return subprocess.run(
            line, cwd=home, env=environment, capture_output=True, text=True, timeout=240
        )
