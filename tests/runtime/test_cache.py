import numba
import numpy as np
import pytest

from fastcolor_ooc.runtime import cache
from fastcolor_ooc.runtime.jit import jit, watching
from fastcolor_ooc.runtime.progress import Progress


def first(values):
    return values[0]


@pytest.fixture
def loads(tmp_path, monkeypatch):
    """Calls a function as a new process would, and tells whether its code came from the cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def call():
        progress = Progress(quiet=True)
        with watching(progress.compiling):
            assert jit(first)(np.array([7])) == 7
        return "compile" not in progress.phases

    assert [call(), call()] == [False, True]
    return call


@pytest.mark.parametrize("harm", [lambda data: b"", lambda data: data[:-9] + bytes(9)])
def test_a_damaged_file_is_compiled_again(harm, loads, tmp_path):
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(harm(file.read_bytes()))
    assert [loads(), loads()] == [False, True]


def test_a_change_to_any_source_file_drops_the_old_code(loads, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "code_digest", lambda: "after an upgrade")
    assert [loads(), loads()] == [False, True]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_code_for_another_processor_is_not_loaded(loads, monkeypatch):
    monkeypatch.setattr(cache, "processor", lambda: ("another", "kind", ""))
    assert [loads(), loads()] == [False, True]


def test_code_from_another_numba_is_not_loaded(loads, monkeypatch):
    monkeypatch.setattr(cache.metadata, "version", lambda package: "0.1")
    monkeypatch.setattr(cache, "_versions", cache._versions.__wrapped__)
    assert [loads(), loads()] == [False, True]


def test_code_made_with_other_settings_is_not_loaded(loads, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", str(numba.config.NUMBA_NUM_THREADS))
    assert loads()
    monkeypatch.setenv("NUMBA_LOOP_VECTORIZE", "0")
    assert [loads(), loads()] == [False, True]
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".numba_config.yaml").write_text("slp_vectorize: 0")
    assert [loads(), loads()] == [False, True]
