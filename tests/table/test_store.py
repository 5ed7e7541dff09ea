import hashlib
import json
import pickle
import shutil

import h5py
import numpy as np
import pytest
import xarray as xr
from synthetic import describe, make_grid, smooth_sir_db, smooth_threshold, write_store

from radarpd import open_table
from radarpd.errors import BuildError, TableError
from radarpd.table.grid import Grid
from radarpd.table.storage import layout
from radarpd.table.storage.hdf5_writer import export_hdf5
from radarpd.table.storage.store import is_table, open_store
from radarpd.table.storage.store_writer import StoreWriter, create_store, seal_store, set_record

CHUNK = "required_sir_db/c.1.0.2.1.0.0.0.0"
both = pytest.mark.parametrize("suffix", [".zarr", ".h5"])


@pytest.fixture
def zarr(tmp_path):
    path = write_store(tmp_path / "côte {x} 'a' \"b\".zarr")
    set_record(path, "accuracy", {"worst_db": np.float64(0.01), "shape": np.inf})
    export_hdf5(path, path.with_suffix(".h5"))
    return path


def flipped(data, rng, position=None):
    changed = bytearray(data)
    changed[rng.integers(len(data)) if position is None else position] ^= 1 << rng.integers(8)
    return changed


def files_of(path):
    return sorted(file for file in path.rglob("*") if file.is_file())


def test_a_grid_with_infinite_nodes_survives_strict_json():
    grid = make_grid(kappa=[1, np.inf], cnr_db=[-np.inf, 3])
    assert Grid.from_dict(json.loads(json.dumps(grid.to_dict(), allow_nan=False))) == grid


@both
def test_a_read_only_store_gives_back_what_was_written(zarr, suffix):
    for file in files_of(zarr.parent):
        file.chmod(0o444)
    store = pickle.loads(pickle.dumps(open_store(zarr.with_suffix(suffix))))
    sea = [axis.nodes for axis in store.grid.curve_axes[4:]]
    curves = smooth_sir_db(4, 1, 1.0, 0.5, *np.ix_(*sea, store.grid.levels))
    np.testing.assert_allclose(store.read_curves((1, 0, 2, 1)), curves, rtol=1e-7)
    np.testing.assert_allclose(store.read_thresholds((1, 0)), smooth_threshold(4, 0, *np.ix_(*sea)))
    assert (store.grid, store.config) == (make_grid(), describe(make_grid()))
    assert store.records == {"accuracy": {"worst_db": 0.01, "shape": "inf"}}
    assert store.digest == open_store(zarr).digest


def test_both_containers_give_identical_answers(zarr):
    sea = dict(pulses=4, kappa=2, rho_target=0.3, rho_clutter=0.5, cnr_db=3, shape=2)
    a, b = (open_table(zarr.with_suffix(s)).pd([0, 9, 20], 1e-5, **sea) for s in (".zarr", ".h5"))
    np.testing.assert_array_equal(a, b)


@pytest.mark.filterwarnings("error", "ignore:numpy.ndarray size changed")
@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_opens_both_without_warnings(zarr, engine):
    dataset = xr.open_zarr(zarr).load()
    assert dataset.required_sir_db.units == dataset.cnr_db.units == "dB"
    point = dict(pulses=4, kappa=2, rho_target=0.6, rho_clutter=0.5, cnr_db=8, shape=5, pfa=1e-4)
    stored = dataset.required_sir_db.sel(point).sel(level=10).item()
    assert stored == pytest.approx(smooth_sir_db(**point, level=10))
    with xr.open_dataset(zarr.with_suffix(".h5"), engine=engine) as exported:
        xr.testing.assert_identical(exported.load(), dataset)


def test_the_digest_follows_the_specification(zarr):
    dataset = xr.open_zarr(zarr)
    blocks = [
        *dataset.threshold.values.reshape(4, -1),
        *dataset.required_sir_db.values.reshape(24, -1),
    ]
    hashes = b"".join(hashlib.sha256(block.tobytes()).digest() for block in blocks)
    text = f"radarpd 1\n{dataset.attrs['grid']}\n{dataset.attrs['config']}\n"
    assert open_store(zarr).digest == hashlib.sha256(text.encode() + hashes).hexdigest()


def test_bytes_and_digest_depend_only_on_content(zarr, tmp_path):
    again = write_store(tmp_path / "again.zarr")
    differing = [
        first.relative_to(zarr).as_posix()
        for first, second in zip(files_of(zarr), files_of(again), strict=True)
        if first.read_bytes() != second.read_bytes()
    ]
    assert differing == ["zarr.json"]  # which holds the record
    assert open_store(again).digest == open_store(zarr).digest
    assert open_store(write_store(tmp_path / "seed.zarr", seed=1)).digest != open_store(zarr).digest


@pytest.mark.slow
def test_every_bit_flip_in_a_zarr_chunk_or_root_attribute_is_caught(zarr):
    rng, root = np.random.default_rng(1), zarr / "zarr.json"
    attributes_end = root.read_bytes().index(b',"consolidated_metadata"')
    for file in [file for file in files_of(zarr) if file.name != root.name] * 3 + [root] * 100:
        original = file.read_bytes()
        position = rng.integers(attributes_end) if file == root else None
        file.write_bytes(flipped(original, rng, position))
        with pytest.raises(TableError):
            open_store(zarr).verify()
        file.write_bytes(original)
    open_store(zarr).verify()


@pytest.mark.slow
@pytest.mark.parametrize("kept", [None, 0, 0.5])
def test_every_deleted_or_truncated_file_in_zarr_is_caught(zarr, kept):
    for file in files_of(zarr):
        original = file.read_bytes()
        file.unlink()
        if kept is not None:
            file.write_bytes(original[: int(kept * len(original))])
        with pytest.raises(TableError):
            open_store(zarr).verify()
        file.write_bytes(original)


def test_every_bit_flip_and_cut_in_hdf5_is_caught(zarr):
    rng, path = np.random.default_rng(2), zarr.with_suffix(".h5")
    original = path.read_bytes()
    positions = [*rng.integers(len(original), size=150), *range(0, 4000, 80), *range(-50, 0)]
    cuts = [original[:size] for size in (0, 7, 4000, len(original) // 2, len(original) - 1)]
    for damaged in [flipped(original, rng, position) for position in positions] + cuts:
        path.write_bytes(damaged)
        with pytest.raises(TableError):
            open_store(path).verify()


def test_every_blanked_chunk_in_hdf5_is_caught(zarr):
    path, chunks = zarr.with_suffix(".h5"), []
    original = path.read_bytes()
    with h5py.File(path) as file:
        file["required_sir_db"].id.chunk_iter(chunks.append)
    assert len(chunks) == 24
    for chunk in chunks:
        start, end = chunk.byte_offset, chunk.byte_offset + chunk.size
        path.write_bytes(original[:start] + bytes(chunk.size) + original[end:])
        with pytest.raises(TableError, match="damaged"):
            open_store(path).read_curves(chunk.chunk_offset[:4])


def test_a_swapped_chunk_is_caught(zarr):
    shutil.copy(zarr / "required_sir_db/c.0.0.0.0.0.0.0.0", zarr / CHUNK)
    with pytest.raises(TableError, match="not the one that was built"):
        open_store(zarr).read_curves((1, 0, 2, 1))


def test_a_coordinate_rewritten_by_the_libraries_is_caught(zarr):
    import zarr as zarr_library

    zarr_library.open_array(zarr / "cnr_db", mode="r+")[1] = 1.0
    with h5py.File(zarr.with_suffix(".h5"), "r+") as file:
        file["cnr_db"][1] = 1.0
    for suffix in (".zarr", ".h5"):
        with pytest.raises(TableError, match="damaged"):
            open_store(zarr.with_suffix(suffix))


@both
def test_a_replaced_table_is_never_mixed_with_the_open_one(zarr, suffix):
    store = open_store(zarr.with_suffix(suffix))
    before = store.read_curves((0, 0, 0, 0))

    def rebuild(sir_db):
        shutil.rmtree(zarr)
        export_hdf5(write_store(zarr, sir_db=sir_db), zarr.with_suffix(".h5"))

    rebuild(smooth_sir_db)
    np.testing.assert_array_equal(store.read_curves((0, 0, 0, 0)), before)
    rebuild(lambda *nodes: smooth_sir_db(*nodes) + 1)
    with pytest.raises(TableError, match="replaced"):
        store.read_curves((0, 0, 0, 0))


@both
def test_a_newer_format_says_so(tmp_path, monkeypatch, suffix):
    with monkeypatch.context() as patch:
        patch.setattr(layout.Header, "version", 99)
        patch.setattr(layout, "NEWEST_VERSION", 99)
        export_hdf5(write_store(tmp_path / "new.zarr"), tmp_path / "new.h5")
    with pytest.raises(TableError, match=r"format version 99.*upgrade"):
        open_store(tmp_path / f"new{suffix}")


def test_a_newer_hdf5_file_without_our_seal_says_so(zarr):
    with h5py.File(zarr.with_suffix(".h5"), "r+") as file:
        file.attrs["radarpd_format_version"] = 9
    with pytest.raises(TableError, match="format version 9"):
        open_store(zarr.with_suffix(".h5"))


def test_what_is_not_a_table_is_refused_and_never_replaced(zarr, tmp_path):
    with pytest.raises(TableError, match="does not exist"):
        open_store(tmp_path / "absent.zarr")
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = [1]
    (tmp_path / "empty").touch()
    for path in (tmp_path, tmp_path / "other.h5", tmp_path / "empty"):
        assert not is_table(path)
        with pytest.raises(TableError, match="not a radarpd table"):
            open_store(path)
        with pytest.raises(TableError, match="move it away"):
            export_hdf5(zarr, path)


def test_a_failed_export_leaves_the_earlier_file(zarr):
    (zarr / CHUNK).unlink()
    with pytest.raises(TableError, match="missing"):
        export_hdf5(zarr, zarr.with_suffix(".h5"))
    open_store(zarr.with_suffix(".h5")).verify()
    assert len(list(zarr.parent.iterdir())) == 2


def test_an_unfinished_store_lists_its_gaps_and_does_not_open(tmp_path):
    create_store(tmp_path, make_grid(), {})
    writer = StoreWriter(tmp_path)
    for index in [(0, 0), (0, 1), (1, 1)]:
        writer.write_thresholds(index, np.ones((5, 4, 4)))
    (tmp_path / "threshold/c.0.1.0.0.0").write_bytes(b"cut short")
    assert writer.missing_thresholds() == [(0, 1), (1, 0)]
    with pytest.raises(BuildError, match="not finite"):
        writer.write_thresholds((1, 0), np.full((5, 4, 4), np.nan))
    with pytest.raises(TableError):
        seal_store(tmp_path)
    with pytest.raises(TableError, match="unfinished"):
        open_store(tmp_path)
