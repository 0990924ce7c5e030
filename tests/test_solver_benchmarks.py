"""The rescue and casualty benchmarks run, on small cases, and print readable tables."""

import importlib.util
from pathlib import Path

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
    benchmark("rescue", **small).main([])
    out = capsys.readouterr().out
    assert_readable(out, tables=1)
    assert "less harm than greedy" in out.splitlines()[0]


def test_the_casualty_benchmark(capsys):
    benchmark("casualty", SCENARIOS={"five-sites": (2, 10)}).main([])
    out = capsys.readouterr().out
    assert_readable(out, tables=1)
    assert "has the fewest deaths" in out.splitlines()[0]
