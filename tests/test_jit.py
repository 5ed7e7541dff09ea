"""Kernels answer whatever the state of numba's cache."""

import errno
import runpy

import pytest
from numba.core import caching, config

PROGRAM = """
from radarpd._jit import kernel, subroutine
from radarpd._lanes import splat, total

@subroutine
def eight(x):
    return total(splat(x))

@kernel
def answer(x):
    return eight(x) + 2
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Makes the kernel anew, as another process would, and calls it."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "program.py").write_text(PROGRAM)

    def run():
        answer = runpy.run_path(tmp_path / "program.py", run_name="runpy")["answer"]
        assert answer(5.0) == 42
        return "loaded" if answer.stats.cache_hits else "compiled"

    return run


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_file_that_is_cut_short_is_replaced(fresh, tmp_path, suffix, kept):
    fresh()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert [fresh(), fresh()] == ["compiled", "loaded"]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_cache_that_cannot_be_written_is_done_without(fresh, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "refused")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert [fresh(), fresh()] == ["compiled", "compiled"]


def test_kernels_are_compiled_even_if_the_users_are_not(fresh, monkeypatch):
    monkeypatch.setattr(config, "DISABLE_JIT", 1)
    assert fresh() == "compiled"
    assert config.DISABLE_JIT == 1
