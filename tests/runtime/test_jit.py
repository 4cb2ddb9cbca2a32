import math
import os
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from fastcolor_ooc import InputError
from fastcolor_ooc.runtime import compiler, native
from fastcolor_ooc.runtime.jit import jit
from tests.conftest import ROOT


class Pair(NamedTuple):
    values: np.ndarray
    place: tuple[int, int]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


def echo(flag, small, large, pair, real, negative):
    return not flag, small, large, pair.values[pair.place], real / 2, negative


def last(values):
    return values[-1]


def test_arguments_and_results_keep_their_values():
    grid = np.arange(12, dtype=np.int16).reshape(3, 4)
    compiled, numbers = jit(echo), (np.uint8(255), np.uint64(2**64 - 1))
    for values in (grid, grid.T, grid[::-1, ::2]):
        arguments = True, *numbers, Pair(values, (2, 1)), 0.5, -(2**63)
        assert compiled(*arguments) == echo(*arguments)
    with pytest.raises(OverflowError):
        compiled(*arguments[:-1], 2**63)


def test_each_type_and_layout_gets_its_own_code():
    compiled, values = jit(last), np.arange(-9, 0)
    for view in (values, values[:8:2], values.astype(np.uint8), np.frombuffer(b"ab", np.uint8)):
        assert compiled(view) == view[-1]


def test_another_calling_convention_is_refused(monkeypatch):
    monkeypatch.setattr(compiler, "flatten", lambda arguments, values: values.append(0))
    with pytest.raises(TypeError, match="passes arguments"):
        jit(last)(np.arange(3))


def test_a_wrong_known_answer_stops_all_caching(tmp_path, monkeypatch):
    def strides_first(arguments, values):
        start = len(values)
        native.flatten(arguments, values)
        if len(values) - start > 9:
            values[-5:-1] = values[-3:-1] + values[-5:-3]

    compiler._check_convention.cache_clear()
    monkeypatch.setattr(compiler, "flatten", strides_first)
    monkeypatch.setattr(numba, "__version__", "9.9.9")
    with pytest.raises(InputError, match=r"numba 9\.9\.9 .* numba==0\.\d+"):
        jit(last)(np.arange(3))
    assert not list(tmp_path.rglob("*.nbc"))


def gamma(value):
    return math.gamma(value)


def test_a_function_that_needs_numba_to_run_is_refused(tmp_path):
    with pytest.raises(TypeError, match=r"test_jit\.gamma needs numba_gamma"):
        jit(gamma)(4.0)
    assert not list(tmp_path.rglob("*.nbc"))


def positive(value):
    if value <= 0:
        raise ValueError("not positive")
    return value


def test_an_exception_keeps_its_type_and_message():
    assert jit(positive)(3) == 3
    with pytest.raises(ValueError, match="not positive"):
        jit(positive)(-3)


def python(script, **variables):
    command, environment = [sys.executable, "-c", script], os.environ | variables
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


COUNT = """
import sys, numpy as np
from fastcolor_ooc.stream.degrees import Histogram, _count
print(Histogram.of(np.array([3, 4], np.uint32)).size.entries, "numba" in sys.modules)
"""


def test_cached_code_runs_without_numba():
    assert [python(COUNT).stdout for _ in range(2)] == ["7 True\n", "7 False\n"]


def test_a_bounds_check_raises():
    script = COUNT + "_count(np.array([3], np.uint32), *np.zeros((2, 3), np.int64))"
    assert "IndexError" in python(script, NUMBA_BOUNDSCHECK="1").stderr


def test_disabling_numba_holds_only_for_the_users_functions():
    script = (
        COUNT + "import numba; print(numba.config.DISABLE_JIT, numba.njit(f := lambda: 0) is f)"
    )
    assert python(script, NUMBA_DISABLE_JIT="1").stdout == "7 True\n1 True\n"
