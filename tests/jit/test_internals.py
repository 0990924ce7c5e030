"""numba's undocumented features are used in one file, and the package can do without them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from dispatch_gym.core.validation import InputError
from dispatch_gym.jit import internals

TESTS, PACKAGE = Path(__file__).parents[1], Path(internals.__file__).parents[1]
UNDOCUMENTED = re.compile(
    r"_nrt|forceinline|no_c\w+_wrapper|CACHE_DIR\b(?<!NUMBA_CACHE_DIR)|llvmlite|cgutils|intrinsic"
    r"|numba\.core(?! import event)|get_call_template"
)
# Between them these use every vector operation, and both loops.
CASES = ("AmbulanceGridRule-v0 trace", "AmbulancePreparednessRule-v0 changing")


def test_only_one_file_uses_them():
    users = [path for path in PACKAGE.rglob("*.py") if UNDOCUMENTED.search(path.read_text("utf-8"))]
    assert users == [Path(internals.__file__)]


@pytest.mark.slow
def test_the_released_numbers_hold_without_any_of_them():
    test = f"{TESTS}/released/test_released.py::test_seeded_results_keep_their_numbers"
    vectors = f"{TESTS}/jit/test_simd.py::test_vectors_compute_what_numpy_does"
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", vectors, *(f"{test}[{case}]" for case in CASES)],
        env={**os.environ, "DISPATCH_GYM_WITHOUT": "all", "NUMBA_OPT": "1"},
        capture_output=True,
        text=True,
    )
    assert f"{len(CASES) + 2} passed" in done.stdout, done.stdout


def test_a_feature_that_numba_lacks_is_left_out(monkeypatch):
    monkeypatch.delenv("DISPATCH_GYM_WITHOUT", raising=False)
    assert internals._available() == internals._NEEDS.keys()
    monkeypatch.delattr("numba.core.options.DefaultOptions.forceinline")
    assert internals._NEEDS.keys() - internals._available() == {"forceinline"}


def test_a_misspelt_feature_is_refused(monkeypatch):
    monkeypatch.setenv("DISPATCH_GYM_WITHOUT", "simds")
    with pytest.raises(InputError, match="simd"):
        internals._available()


def test_with_the_compiler_switched_off_the_error_names_the_variable():
    line = [sys.executable, "-m", "dispatch_gym", "evaluate", "AmbulanceGrid-v0", "--policy", "nn"]
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert done.returncode != 0
    assert "NUMBA_DISABLE_JIT is set" in done.stderr
    assert "Traceback" not in done.stderr
