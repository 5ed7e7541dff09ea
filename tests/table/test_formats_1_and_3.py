"""Tables outlive the code that built them. Never regenerate them to make a test pass."""

from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from radarpd import open_table

DATA = Path(__file__).parents[1] / "data"


def survival(v, sir, pulses, cnr_db, shape):
    """With nothing correlated, the average power is gamma given the texture."""
    clutter, texture = 1 / (1 + 10 ** (-cnr_db / 10)), stats.gamma(shape, scale=1 / shape)
    u = np.linspace(1e-9, 7, 2001)  # the square root of the texture
    power = 1 - clutter + clutter * u**2 + sir
    return integrate.simpson(
        special.gammaincc(pulses, pulses * v / power) * texture.pdf(u**2) * 2 * u, x=u
    )


@pytest.mark.parametrize("suffix", [".zarr", ".h5"])
@pytest.mark.parametrize("version", [1, 3])
@pytest.mark.parametrize(
    ("pulses", "cnr_db", "shape", "pfa"),
    [(1, 3.3, 1.7, 3e-5), (4, 8.1, 4.2, 1e-5), (4, 0, 1, 1e-4)],
)
def test_a_frozen_table_still_gives_right_answers(version, suffix, pulses, cnr_db, shape, pfa):
    table = open_table(DATA / f"format{version}{suffix}")
    table.store.verify()
    assert table.store.format_version == version
    assert table.store.records["accuracy"]["passed"]
    sea = dict(pulses=pulses, cnr_db=cnr_db, shape=shape)
    threshold = optimize.brentq(lambda v: survival(v, 0, **sea) - pfa, 1, 200)
    assert 10 * np.log10(table.threshold(pfa, **sea) / threshold) == pytest.approx(0, abs=0.05)
    for sir_db in (11, 14, 17):
        pd = survival(threshold, 10 ** (sir_db / 10), **sea)
        assert table.required_sir(pd, pfa, **sea) == pytest.approx(sir_db, abs=0.05)


@pytest.mark.parametrize("version", [1, 3])
def test_both_containers_hold_the_same_table(version):
    zarr, hdf5 = (open_table(DATA / f"format{version}{suffix}") for suffix in (".zarr", ".h5"))
    assert zarr.store.digest == hdf5.store.digest
