import os
import subprocess
import sys
from pathlib import Path

import pytest
from isolation import run_isolated

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, folder):
    environment = {**os.environ, "MINARI_DATASETS_PATH": str(folder)}
    line = [sys.executable, EXAMPLES / f"{name}.py"]
    done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_stable_baselines(tmp_path):
    out = run("stable_baselines", tmp_path)
    assert all(
        name in out for name in ("\nPPO ", "\nDQN ", "\nMaskablePPO ", "New best mean reward")
    )


@pytest.mark.slow
def test_both_kinds_of_process_give_the_same_rewards(tmp_path):
    first, second = (line.partition(" ")[2] for line in run("processes", tmp_path).splitlines())
    assert first == second


def test_wrappers(tmp_path):
    assert "return -" in run("wrappers", tmp_path)
    assert next(tmp_path.glob("videos/*.mp4")).stat().st_size > 5_000


@pytest.mark.slow
def test_tensorboard_logs_the_learning_curve(command):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    assert command("train --steps 20000 --episodes 2 --tensorboard --report r.html --out a")[0] == 0
    points = EventAccumulator("a/tensorboard").Reload().Scalars("validation/mean_response")
    curve = Path("a/learning_curve.csv").read_text().splitlines()[1:]
    assert [point.value for point in points] == pytest.approx(
        [float(r.split(",")[1]) for r in curve]
    )
    assert "<h1>The agent " in Path("r.html").read_text()


@pytest.mark.own_venv
def test_minari(tmp_path):
    assert "3 episodes" in run("minari_dataset", tmp_path)


@pytest.mark.own_venv
def test_rllib(tmp_path):
    done = run_isolated(EXAMPLES / "rllib_masks.py", tmp_path)
    assert "Mean return -" in done.stdout, done.stderr
