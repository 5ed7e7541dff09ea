"""Tables that other programs have copied, rewritten or zipped."""

import hashlib
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numcodecs
import numpy as np
import pytest
import xarray as xr
import zarr

from radarpd import TableError, open_table
from radarpd.table.export import export
from radarpd.table.storage import library_copy, library_reader
from radarpd.table.storage.store import is_table, open_store

ORIGINAL = Path(__file__).parents[1] / "data" / "format1.zarr"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:numpy.ndarray size"),
]


@pytest.fixture
def in_process(monkeypatch):
    """Saves the start of a process for each table."""

    def run(path, output):
        library_reader.copy_table(path, output, lambda seconds: None)

    monkeypatch.setattr(library_copy, "_run_reader", run)


def dataset():
    return xr.open_zarr(ORIGINAL, chunks=None).load()


def copied(folder):
    return shutil.copytree(ORIGINAL, folder / "t.zarr")


def annotated(folder):
    path = copied(folder)
    group = zarr.open_group(path, mode="r+", use_consolidated=False)
    group.attrs["owner"] = "Zoë"
    group["threshold"].attrs["note"] = [1]
    group.create_array("mine", data=np.arange(3))
    zarr.consolidate_metadata(path)
    (path / ".snakemake_timestamp").touch()
    return path


def as_zarr(folder, data=None, **options):
    (dataset() if data is None else data).to_zarr(folder / "t.zarr", **options)
    (folder / "t.zarr/.snakemake_timestamp").touch()
    return folder / "t.zarr"


def rechunked(folder):
    encoding = {"chunks": (2, 1, 1, 1, 2, 3, 1, 7), "compressors": zarr.codecs.BloscCodec()}
    return as_zarr(folder, dataset().drop_encoding(), encoding={"required_sir_db": encoding})


def as_netcdf(folder, data=None, engine="h5netcdf"):
    (dataset() if data is None else data).drop_encoding().to_netcdf(folder / "t.nc", engine=engine)
    return folder / "t.nc"


def opened_for_writing(folder, **attributes):
    path = Path(shutil.copy(ORIGINAL.with_suffix(".h5"), folder))
    with h5py.File(path, "r+") as file:
        file.attrs.update(attributes)
    return path


def repacked(folder):
    with h5py.File(ORIGINAL.with_suffix(".h5")) as old, h5py.File(folder / "t.h5", "w") as new:
        new["padding"] = np.zeros(200_000)
        for name, array in old.items():
            new.create_dataset(name, data=array[...], dtype=array.dtype.newbyteorder(">"))
        new.attrs.update(old.attrs)
    return folder / "t.h5"


def zipped(path, top=False):
    inside = (path.parent, path.name) if top else (path,)
    return Path(shutil.make_archive(path.parent.with_suffix(".zarr"), "zip", *inside))


JOURNEYS = {
    "annotated": annotated,
    "xarray": as_zarr,
    "rechunked": rechunked,
    "zarr 2": lambda folder: as_zarr(folder, dataset().drop_encoding(), zarr_format=2),
    "float64": lambda folder: as_netcdf(folder, dataset().astype(float, keep_attrs=True)),
    "h5netcdf": as_netcdf,
    "netcdf4": lambda folder: as_netcdf(folder, engine="netcdf4"),
    "r+": opened_for_writing,
    "r+ and an attribute": lambda folder: opened_for_writing(folder, owner="me"),
    "repacked": repacked,
    "zip": lambda folder: zipped(copied(folder)),
    "zip with a folder": lambda folder: zipped(copied(folder), top=True),
}


@pytest.mark.parametrize("journey", JOURNEYS)
def test_unchanged_values_open_as_the_same_table(tmp_path, in_process, monkeypatch, journey):
    monkeypatch.setattr(library_reader, "_SLAB_BYTES", 1 if journey == "rechunked" else 1e9)
    path, original = JOURNEYS[journey](tmp_path), open_store(ORIGINAL)
    store = pickle.loads(pickle.dumps(open_store(path)))
    assert is_table(path)
    assert (store.digest, store.records) == (original.digest, original.records)
    for variable in store.layout.data:
        for index in variable.indices():
            assert (store.read(variable, index) == original.read(variable, index)).all()


def test_a_zipped_table_answers_pickles_and_exports(tmp_path):
    table, sea = open_table(zipped(copied(tmp_path))), dict(pulses=4, cnr_db=5, shape=2)
    expected = open_table(ORIGINAL).pd(9, 1e-5, **sea)
    assert pickle.loads(pickle.dumps(table)).pd(9, 1e-5, **sea) == expected
    export(table, tmp_path / "again.h5", "table")
    assert open_table(tmp_path / "again.h5").pd(9, 1e-5, **sea) == expected


def nudged(name, dtype=None):
    def change(data):
        values = data[name].values.astype(dtype or data[name].dtype)
        values.flat[-1] = np.nextafter(values.flat[-1], 0)
        return data.assign({name: (data[name].dims, values)})

    return change


def with_text(key, old, new, checksum=False):
    def change(data):
        assert old in data.attrs[key]
        data.attrs[key] = data.attrs[key].replace(old, new)
        if checksum:
            texts = (data.attrs[own] for own in ("grid", "config", "records", "content_digest"))
            data.attrs["attributes_sha256"] = hashlib.sha256("\n".join(texts).encode()).hexdigest()
        return data

    return change


@pytest.mark.parametrize("save", [as_zarr, as_netcdf])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (nudged("required_sir_db"), r"block \(1, 0, 0, 0\) of required_sir_db"),
        (nudged("required_sir_db", float), "values of required_sir_db"),
        (nudged("threshold"), "of threshold is not the one"),
        (nudged("threshold_shape"), "coordinate threshold_shape"),
        (lambda data: data.isel(pulses=[0]), "shape"),
        (lambda data: data.drop_vars("threshold"), "missing"),
        (with_text("records", "true", "false"), "attributes"),
        (with_text("config", '"k"', '"pareto"', checksum=True), "content digest"),
        (with_text("grid", '"offset":0.0', '"offset":0.1', checksum=True), "content digest"),
    ],
)
def test_any_change_is_caught(tmp_path, in_process, save, change, words):
    with pytest.raises(TableError, match=f"damaged.*{words}"):
        open_store(save(tmp_path, change(dataset().drop_encoding())))


def test_verify_reads_the_file_and_not_an_earlier_copy(tmp_path, in_process):
    store = open_store(rechunked(tmp_path))
    shutil.rmtree(tmp_path / "t.zarr/required_sir_db/c/0/0/0/0/0/0")
    with pytest.raises(TableError, match="not the one that was built"):
        store.verify()


def test_a_cut_file_is_called_damaged(tmp_path):
    for path in (zipped(copied(tmp_path)), as_netcdf(tmp_path)):
        path.write_bytes(path.read_bytes()[:-30])
        with pytest.raises(TableError, match="damaged"):
            open_store(path)


def test_a_codec_that_runs_code_is_refused(tmp_path, in_process):
    path = JOURNEYS["zarr 2"](tmp_path)
    metadata = json.loads((path / "level/.zarray").read_text())
    metadata["compressor"] = numcodecs.Pickle().get_config()
    (path / "level/.zarray").write_text(json.dumps(metadata))
    with pytest.raises(TableError, match="pickle"):
        open_store(path)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("import os; os.abort()", "crashed"),
        (
            "import faulthandler as f\nf.dump_traceback_later(.01, exit=True)\nwhile 1: 1",
            "progress",
        ),
    ],
)
def test_a_library_that_crashes_or_hangs_gives_an_error(tmp_path, monkeypatch, fault, words):
    path = opened_for_writing(tmp_path)
    (tmp_path / "h5py.py").write_text(fault)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(TableError, match=f"damaged.*{words}"):
        open_store(path)


def test_tables_in_our_own_encoding_need_neither_library(tmp_path):
    program = """
import sys
sys.modules.update(zarr=None, h5py=None)
from radarpd.table.storage import library_copy, store
del library_copy.subprocess
for path in sys.argv[1:]:
    store.open_store(path).verify()
"""
    paths = [ORIGINAL, ORIGINAL.with_suffix(".h5"), annotated(tmp_path)]
    subprocess.run([sys.executable, "-c", program, *paths], check=True)
