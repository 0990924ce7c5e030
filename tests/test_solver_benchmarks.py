"""The benchmarks of solvers and learners run, on small cases, and print readable tables."""

import importlib.util
from pathlib import Path

import pytest
from printed import assert_readable


def benchmark(name, **constants):
    path = Path(__file__).parents[1] / f"benchmarks/{name}.py"
    spec = importlib.util.spec_from_file_location(f"{name}_benchmark", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert constants.keys() <= vars(module).keys()
    vars(module).update(constants)
    return module


def test_the_rescue_benchmark(capsys):
    small = {"SIZES": [(2, 4)], "LONG_SEARCH_SIZE": (2, 4), "SECONDS": 0.01, "LONG_SECONDS": 0.02}
    benchmark("rescue", **small, SMALL_SIZES=[(2, 3)], SMALL_INSTANCES=2).main([])
    out = capsys.readouterr().out
    assert_readable(out, tables=2)
    assert "less harm than greedy" in out.splitlines()[0]


def test_the_casualty_benchmark(capsys):
    benchmark("casualty", SCENARIOS={"five-sites": (2, 10)}).main([])
    out = capsys.readouterr().out
    assert_readable(out, tables=1)
    assert "has the fewest deaths" in out.splitlines()[0]


@pytest.mark.slow
def test_the_study_of_stock_algorithms_resumes(capsys, tmp_path):
    study = benchmark("stock_learning")
    env_id = study.PREPAREDNESS_RULE
    runs = [study.Run(method, env_id, {}, 1, 100, 4) for method in ("dqn", "published")]
    study.planned_runs = lambda: runs
    study.main([str(tmp_path), "--workers", "1"])
    first = capsys.readouterr().out
    assert first.count(f"| `{env_id}` | `composite-") == 2
    assert (tmp_path / "curves.png").stat().st_size > 10_000
    study.main([str(tmp_path), "--workers", "1"])
    assert capsys.readouterr().out == first
