import shutil

import numpy as np
import pytest
from commands import radarpd
from distributed import LocalCluster

from radarpd.errors import TableError
from radarpd.pipeline.audit.verify import verify
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import StoreWriter, create_store, seal_store

pytestmark = pytest.mark.slow


def chunks(table):
    return {path.relative_to(table): path.read_bytes() for path in table.glob("*/c.*")}


@pytest.mark.parametrize("suffix", [".zarr", ".h5"])
def test_a_built_table_verifies(built_table, suffix):
    found = verify(built_table.with_suffix(suffix))
    assert found["digest"] == open_store(built_table).digest
    assert found["threshold_db"] < 1e-6
    assert 0 < found["required_sir_db"] < 0.01


def test_a_deleted_chunk_fails_verification(built_table, tmp_path):
    copy = shutil.copytree(built_table, tmp_path / "copy.zarr")
    next((copy / "required_sir_db").glob("c.*")).unlink()
    with pytest.raises(TableError, match="required_sir_db"):
        verify(copy)


@pytest.mark.parametrize(
    ("factor", "shift_db", "named"), [(1.05, 0, "threshold"), (1, 0.2, "required_sir")]
)
def test_wrong_numbers_under_right_checksums_fail(built_table, tmp_path, factor, shift_db, named):
    good, path = open_store(built_table), tmp_path / "wrong.zarr"
    create_store(path, good.grid, good.config)
    writer = StoreWriter(path)
    for index in writer.missing_thresholds():
        writer.write_thresholds(index, good.read_thresholds(index) * factor)
    for index in writer.missing_curves():
        writer.write_curves(index, good.read_curves(index) + np.float32(shift_db))
    seal_store(path)
    with pytest.raises(TableError, match=f"its {named} is 0.(2|19).* dB .* at pulses=4"):
        verify(path)


@pytest.mark.long
def test_the_export_alone_rebuilds_to_the_same_bytes_on_a_scheduler(
    built_table, tmp_path, monkeypatch
):
    """Neither the driver nor the worker is pinned, as a user's would not be."""
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    export = shutil.copy(built_table.with_suffix(".h5"), tmp_path)
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        result = radarpd("rebuild", export, "--scheduler", cluster.scheduler_address, cwd=tmp_path)
        assert cluster.scheduler.n_tasks > 0
    assert "digest is the same" in result.stderr
    again = tmp_path / "rebuilt" / "small.zarr"
    assert open_store(again).digest == open_store(built_table).digest
    assert chunks(again) == chunks(built_table) != {}
