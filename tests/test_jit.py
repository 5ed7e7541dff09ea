"""Kernels answer whatever the state of numba's cache, and their vector code agrees with NumPy."""

import errno
import runpy

import numba
import numpy as np
import pytest
from commands import ROOT
from numba.core import caching, config, errors

from radarpd import _jit, _lanes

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


@pytest.mark.parametrize("module", ["solver.lane_math", "table.lookup.compiled.general"])
def test_a_change_to_any_file_of_the_vector_code_makes_kernels_stale(module):
    files = (ROOT / "src" / "radarpd" / "_lanes").glob("*.py")
    expected = {f"radarpd._lanes.{file.stem}".removesuffix(".__init__") for file in files}
    assert len(expected) > 1
    assert expected <= set(_jit._dependencies(f"radarpd.{module}"))


def test_lanes_do_the_arithmetic_of_numpy():
    @numba.njit
    def arithmetic(x, singles, out):
        a, b = _lanes.load(x, 0), _lanes.load(singles, np.uint8(1))
        z = (2 - _lanes.combine(a, b) * a) / _lanes.combine(b, np.float32(3))
        _lanes.store(out, 0, _lanes.real(z))
        _lanes.store(out, 8, _lanes.imag(z))
        _lanes.store(out, 16, _lanes.if_less(a, b, _lanes.ramp(), _lanes.absolute(b)))
        _lanes.store(out, 24, _lanes.power_of_two(_lanes.exponent_of(a)) + _lanes.nearest(b))
        _lanes.transpose(x, 0)
        return _lanes.total(a), _lanes.lane(b, 5), _lanes.all_less(0, a), _lanes.all_less(a, b)

    rng = np.random.default_rng(0)
    x, out = rng.uniform(0.1, 9, (8, 8)), np.empty((4, 8))
    singles = rng.uniform(-9, 9, 9).astype(np.float32)
    a, b, transposed = x[0].copy(), singles[1:].astype(float), x.T.copy()
    assert arithmetic(x, singles, out) == (pytest.approx(a.sum(), rel=1e-15), b[5], True, False)
    np.testing.assert_allclose(out[0] + 1j * out[1], (2 - (a + 1j * b) * a) / (b + 3j), rtol=1e-14)
    assert (out[2] == np.where(a < b, np.arange(8), abs(b))).all()
    assert (out[3] == 2 ** np.floor(np.log2(a)) + np.rint(b)).all()
    assert (x == transposed).all()


def test_lanes_refuse_a_complex_number_and_do_not_drop_its_imaginary_part():
    with pytest.raises(errors.TypingError):
        numba.njit(lambda: _lanes.total(_lanes.ramp() * 1j))()


def test_two_kinds_of_processor_share_no_file(fresh, tmp_path, monkeypatch):
    fresh()
    files = {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")}
    codegen = type(numba.core.registry.cpu_target.target_context.codegen())
    monkeypatch.setattr(codegen, "magic_tuple", lambda _: ("x86_64", "another", "+avx512f"))
    # As when both read the index before either has written it.
    monkeypatch.setattr(caching.IndexDataCacheFile, "_load_index", lambda _: {})
    assert fresh() == "compiled"
    assert {path: path.read_bytes() for path in files} == files
    assert len(list(tmp_path.rglob("*.nb?"))) == 2 * len(files)


def test_a_compilation_is_announced_and_a_load_is_not(fresh, caplog):
    with caplog.at_level("INFO", _jit.COMPILING.name):
        assert [fresh(), fresh()] == ["compiled", "loaded"]
    assert [message.split()[0] for message in caplog.messages] == ["compiling"]
