import fcntl

import pytest
from commands import SMALL_CONFIG, radarpd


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
