"""One digest on every processor with AVX2, whatever the settings of the user's own process."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import partial

import known_table
import psutil
import pytest
from commands import radarpd
from filling import RUNNER, config_of

from radarpd.errors import BuildError, TableError
from radarpd.pipeline import arithmetic
from radarpd.pipeline.execute.interruption import Interruption
from radarpd.pipeline.execute.pinned_process import PinnedProcesses
from radarpd.pipeline.run import stages
from radarpd.pipeline.run.job import Job
from radarpd.table.storage.store import open_store

pytestmark = pytest.mark.slow
ANOTHER_PROCESSOR = {
    "NUMBA_CPU_NAME": "generic",
    "NUMBA_OPT": "1",
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
}


def test_the_known_table_has_its_digest(tmp_path, monkeypatch):
    (tmp_path / "known.yaml").write_text(known_table.CONFIG)
    for name, value in ANOTHER_PROCESSOR.items():
        monkeypatch.setenv(name, value)
    built = radarpd("build", "known.yaml", "--cores", 1, cwd=tmp_path)
    assert built.returncode == 0, built.stderr
    store = open_store(tmp_path / "tables/known.zarr")
    record = store.records["provenance"]
    if not arithmetic._has_avx2():
        assert record["machine"] in record["repeats_on"]
        pytest.skip("this is no x86-64 processor with AVX2")
    assert record["repeats_on"] == arithmetic.PORTABLE
    if known_table.VERSIONS.items() - record["packages"].items():
        pytest.skip(f"the digest is known for {known_table.VERSIONS}")
    if record["libc"] != known_table.LIBC and record["arithmetic"] != known_table.ARITHMETIC:
        pytest.skip(f"this C library rounds differently from {known_table.LIBC}")
    assert (store.digest, record["arithmetic"]) == (known_table.DIGEST, known_table.ARITHMETIC)


def test_importing_and_solving_change_no_setting():
    program = (
        "import os; before = dict(os.environ);"
        "import radarpd, radarpd.cli, radarpd.pipeline.run.rules, radarpd.solver;"
        "assert dict(os.environ) == before"
    )
    pinned = arithmetic.pinned_variables()
    plain = {name: value for name, value in os.environ.items() if name not in pinned}
    subprocess.run([sys.executable, "-c", program], env=plain, check=True)


def test_a_build_that_moves_to_a_machine_that_rounds_differently_says_so(
    tmp_path, monkeypatch, capsys
):
    job = Job(config_of(pfa=1e-3), tmp_path)
    stages.plan(job, RUNNER)
    monkeypatch.setattr(arithmetic, "_sample", lambda: "another")
    for stage in (stages.thresholds, stages.curves, stages.check, stages.publish):
        stage(job, RUNNER)
    assert capsys.readouterr().err.count("may round differently") == 1
    assert open_store(job.output("zarr")).records["provenance"]["repeats_on"] is None


@pytest.fixture
def pinned(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    with PinnedProcesses(interruption := Interruption()) as processes:
        yield processes, interruption


def test_a_pinned_process_is_kept_through_errors_and_replaced_when_lost(pinned):
    processes, _ = pinned
    first = processes.call(os.getpid)
    assert first != os.getpid() and processes.call(arithmetic.is_pinned)
    with pytest.raises(TableError, match="absent"):
        processes.call(partial(open_store, "absent.zarr"))
    assert processes.call(os.getpid) == first
    with pytest.raises(BuildError, match="by signal 9"):
        processes.call(partial(os.kill, first, signal.SIGKILL))
    second = processes.call(os.getpid)
    processes.close()
    assert second != first and not psutil.pid_exists(second)


def test_an_interrupt_ends_a_pinned_process_at_work(pinned):
    processes, interruption = pinned
    child = processes.call(os.getpid)
    interruption.set()
    with pytest.raises(BuildError, match="interrupted"):
        processes.call(partial(time.sleep, 600))
    assert not psutil.pid_exists(child)


def test_a_table_records_its_commit_outside_its_digest(built_table):
    described = json.loads(radarpd("info", built_table, "--json").stdout)
    head = subprocess.run(["git", "rev-parse", "HEAD"], capture_output=True, text=True).stdout
    commit = described["provenance"]["commit"]
    assert (commit or "").removesuffix("-modified") == head.strip()
    assert not commit or commit not in json.dumps([described["config"], described["grid"]])
