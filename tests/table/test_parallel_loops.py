"""A table's function in numba's parallel loops, where an exception would be lost."""

import os
import subprocess
import sys

import pytest
from commands import ROOT

pytestmark = pytest.mark.slow
PROGRAM = """
import warnings
import numba, numpy as np, radarpd

table = radarpd.open_table("tests/data/format1.zarr")
pd_of = table.function("shape", pfa=1e-5, pulses=4, cnr_db=5)

@numba.njit(nogil=True)
def one(shape):
    return pd_of(12.0, shape)

@numba.njit(parallel=True)
def loop(function, shapes):
    out = np.empty(shapes.size)
    for i in numba.prange(shapes.size):
        out[i] = function(12.0, shapes[i]) if i % 2 else one(shapes[i])
    return out

each = numba.vectorize(["f8(f8)"], target="parallel")(lambda shape: one(shape))

for threads in (3, 1):
    numba.set_num_threads(threads)
    for outside in range(12):
        shapes = np.where(np.arange(12) == outside, 1e-3, 2.0)
        expected = np.where(shapes < 1, np.nan, pd_of(12.0, 2.0))
        for run in (lambda: loop(pd_of, shapes), lambda: each(shapes)):
            with warnings.catch_warnings(record=True, action="always") as said:
                np.testing.assert_array_equal(run(), expected)
            assert any("shape is outside" in str(x.message) for x in said)
            with warnings.catch_warnings(action="error"), np.errstate(invalid="ignore"):
                np.testing.assert_array_equal(run(), expected)
    np.testing.assert_raises(radarpd.InputError, one, 1e-3)
"""


@pytest.mark.parametrize("layer", ["omp", "workqueue", "tbb"])
def test_a_point_outside_is_nan_in_a_loop_and_raises_out_of_one(layer):
    try:
        __import__(f"numba.np.ufunc.{layer}{'pool' * (layer != 'workqueue')}")
    except ImportError:
        pytest.skip(f"numba has no {layer} here")
    variables = os.environ | {"NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "3"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=ROOT, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
