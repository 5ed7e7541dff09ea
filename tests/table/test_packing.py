"""Packed tables, which are format version 3."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr
from filling import RUNNER, config_of, fill
from synthetic import make_grid

from radarpd import BuildError, TableError
from radarpd.pipeline.plan import estimate
from radarpd.pipeline.plan.nodes import plan_grid
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import StoreWriter, create_store

DATA = Path(__file__).parents[1] / "data"
pytestmark = pytest.mark.filterwarnings("ignore:.* the Zarr .* 3 specification")


@pytest.mark.slow
def test_packing_changes_no_value_that_we_or_xarray_read(tmp_path, monkeypatch):
    seas = {"cnr_db": [*range(-10, 30, 5)], "shape": [0.05, 1, 9], "pfa": [1e-16, 1e-6, 0.5]}
    config = config_of(0.001, kappa=0.5, **seas)
    grid = plan_grid(config, RUNNER)
    plain = open_store(fill(tmp_path / "plain.zarr", config, grid))
    monkeypatch.setattr(estimate, "_MOST_PLAIN_VALUES", 0)
    packed = open_store(fill(tmp_path / "packed.zarr", config, grid))
    assert (plain.format_version, packed.format_version) == (1, 3)
    assert plain.block_hashes == packed.block_hashes
    read = xarray.open_zarr(packed.path)["required_sir_db"][0, 0, 0, 0]
    np.testing.assert_array_equal(read, plain.read_curves((0, 0, 0, 0)))
    sizes = [next(own.path.glob("required_sir_db/c.*")).stat().st_size for own in (plain, packed)]
    assert sizes[1] < 0.8 * sizes[0]


def test_values_that_packing_would_change_are_refused(tmp_path):
    create_store(tmp_path, grid := make_grid(), {}, packed=True)
    values = np.random.default_rng(0).normal(size=grid.curve_shape[4:])
    with pytest.raises(BuildError, match="too finely rounded"):
        StoreWriter(tmp_path).write_curves((0, 0, 0, 0), values)


@pytest.mark.slow
def test_a_packed_table_opens_after_other_programs(tmp_path):
    path = shutil.copytree(DATA / "format3.zarr", tmp_path / "t.zarr")
    zarr.open_array(path / "required_sir_db").attrs["note"] = "mine"
    zarr.consolidate_metadata(path)
    xarray.open_zarr(path).drop_encoding().to_zarr(tmp_path / "plain.zarr", consolidated=False)
    for copy in (path, tmp_path / "plain.zarr"):
        open_store(copy).verify()
        assert open_store(copy).digest == open_store(DATA / "format3.h5").digest


def test_a_damaged_packed_chunk_is_refused(tmp_path):
    path = shutil.copytree(DATA / "format3.zarr", tmp_path / "t.zarr")
    first, second = sorted(path.glob("required_sir_db/c.*"))[:2]
    for content in (first.read_bytes()[:-9], second.read_bytes()):
        first.write_bytes(content)
        with pytest.raises(TableError, match="damaged"):
            open_store(path).verify()
