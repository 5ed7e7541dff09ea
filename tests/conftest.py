import compileall
import fcntl
import os

# Each core has a test process already. The libraries read this when they are imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import pytest
from commands import ROOT, SMALL_CONFIG, radarpd
from scheduling import ByFile, place_of

from radarpd.pipeline.execute.worker_source import local_variables


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        return
    # Under PYTHONDONTWRITEBYTECODE, each process of each build would compile the package anew.
    compileall.compile_dir(ROOT / "src", quiet=2)
    # Test processes that start as workers do share their compiled code, and need no children.
    if config.getoption("numprocesses"):
        os.environ.update(local_variables())


def pytest_itemcollected(item):
    """What needs a real build is slow. test_released.py is never edited, so it is marked here."""
    if "built_table" in item.fixturenames or item.path.name == "test_released.py":
        item.add_marker(pytest.mark.slow)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=place_of)


def pytest_xdist_make_scheduler(config, log):
    config.option.loadscopereorder = False  # or xdist sorts the files by their number of tests
    return ByFile(config, log)


@pytest.fixture(scope="session")
def built_table(tmp_path_factory):
    """A small table from the real workflow, built once for all test processes. Read only."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if base.name.startswith("popen-") else base) / "built {here}"
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "small.yaml").exists():
            (folder / "small.yaml").write_text(SMALL_CONFIG)
        result = radarpd("build", "small.yaml", "--cores", "2", cwd=folder)
    assert result.returncode == 0, result.stderr
    return folder / "tables" / "small.zarr"
