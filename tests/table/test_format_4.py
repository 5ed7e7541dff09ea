"""A real table with a correlated window. Never regenerate it to make a test pass."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from radarpd import open_table

DATA = Path(__file__).parents[1] / "data"
CELLS, GUARD_CELLS = 12, 4
SIR_DB = np.array([14.0, 19, 26])


def survival(multiplier, sir, rho_texture, cnr_db, shape):
    """One pulse of Swerling 1. Given the textures, each reference cell gives a factor of Pd, and
    the mean of their product is a walk along the Markov chain of normal scores."""
    z, clutter = np.linspace(-7, 7, 141), 1 / (1 + 10 ** (-cnr_db / 10))
    power = 1 - clutter + clutter * stats.gamma.isf(stats.norm.sf(z), shape, scale=1 / shape)
    step = stats.norm.pdf(z, rho_texture * z[:, None], np.sqrt(1 - rho_texture**2))
    step /= step.sum(axis=1, keepdims=True)
    factor = 1 / (1 + multiplier / CELLS * power[:, None] / (power + sir))
    side = np.ones_like(factor)  # by the score of the cell reached, and that of the tested cell
    for _ in range(CELLS // 2):
        side = step @ (factor * side)
    side = np.linalg.matrix_power(step, GUARD_CELLS // 2) @ side
    return np.average(side.diagonal() ** 2, weights=stats.norm.pdf(z))


@pytest.fixture(scope="module", params=["format4.zarr", "format4.h5"])
def table(request):
    return open_table(DATA / request.param)


def test_it_is_intact(table):
    table.store.verify()
    assert table.store.format_version == 4
    assert table.store.records["accuracy"]["passed"]
    assert table.store.digest == open_table(DATA / "format4.h5").store.digest
    assert table.config["guard_cells"] == GUARD_CELLS and "reference_texture" not in table.config


def test_it_gives_a_row_of_window_csv(table):
    case = dict(rho_texture=0.8007, cnr_db=-2.91, shape=2.082, pfa=4.66900463e-06)
    assert 10 * np.log10(table.threshold(**case) / 24.77) == pytest.approx(0, abs=0.05)
    assert table.required_sir(0.31021358, **case) == pytest.approx(12.76, abs=0.05)


@pytest.mark.parametrize(
    ("rho_texture", "cnr_db", "shape"), [(0, 3.3, 1.7), (0.55, 10, 1), (0.93, 8.1, 1.2)]
)
def test_a_version_4_table_still_gives_right_answers(table, rho_texture, cnr_db, shape):
    sea, pfa = dict(rho_texture=rho_texture, cnr_db=cnr_db, shape=shape), 7e-6
    multiplier = optimize.brentq(lambda v: survival(v, 0, **sea) / pfa - 1, 3, 300, rtol=1e-6)
    pd = [survival(multiplier, 10 ** (x / 10), **sea) for x in SIR_DB]
    assert 10 * np.log10(table.threshold(pfa, **sea) / multiplier) == pytest.approx(0, abs=0.05)
    assert_allclose(table.required_sir(pd, pfa, **sea), SIR_DB, atol=0.05, rtol=0)
