"""A table's options, given as keywords of its lookups."""

from pathlib import Path

import numpy as np
import pytest

from radarpd import InputError, open_table

DATA = Path(__file__).parents[1] / "data"
SEA = dict(pfa=1e-5, pulses=4, cnr_db=5.0, shape=2.0)
LOOKUPS = {
    "pd": lambda table, **more: table.pd(12.0, **SEA, **more),
    "arrays": lambda table, **more: table.pd(np.array([12.0]), **SEA, **more)[0],
    "required_sir": lambda table, **more: table.required_sir(0.9, **SEA, **more),
    "threshold": lambda table, **more: table.threshold(**SEA, **more),
    "bind": lambda table, **more: table.bind(**SEA, **more).pd(12.0),
    "curve": lambda table, **more: table.curve(**SEA, **more)(12.0),
    "function": lambda table, **more: table.function(**SEA, **more)(12.0),
    "to_xarray": lambda table, **more: table.to_xarray([12], **SEA, **more).item(),
}


@pytest.mark.parametrize("lookup", LOOKUPS.values(), ids=LOOKUPS)
def test_its_own_are_taken_and_others_refused(lookup):
    table = open_table(DATA / "format1.zarr")
    for _ in range(3):  # later calls take a shortcut
        own = lookup(table, clutter_correlation="markov", texture="k", cfar=None)
        assert own == pytest.approx(lookup(table), abs=1e-5)
        with pytest.raises(InputError, match=r"clutter_correlation is markov, .* for gaussian"):
            lookup(table, clutter_correlation="gaussian", texture="k", cfar=None)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (dict(guard_cells=2), "guard_cells is 4"),
        (dict(cfar="os"), "cfar is ca"),
        (dict(rank=9), "rank is not set"),
        (dict(reference_texture="independent"), "has rho_texture in place"),
        (dict(target_correlation=[1, 0.5]), "for a sequence"),
    ],
)
def test_a_detector_that_is_not_the_tables_is_refused(wrong, words):
    table, sea = open_table(DATA / "format4.zarr"), dict(rho_texture=0.5, cnr_db=0, shape=2)
    assert table.pd(15, 5e-6, **sea, cfar="ca", guard_cells=4) == table.pd(15, 5e-6, **sea)
    with pytest.raises(InputError, match=words):
        table.pd(15, 5e-6, **sea, **wrong)
