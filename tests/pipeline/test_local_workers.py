"""Local workers that die. test_failures.py kills those of a real build."""

import os
import re
import time
from pathlib import Path

import psutil
import pytest
from commands import SMALL_CONFIG, radarpd
from killing import kill_one

from radarpd.errors import BuildError
from radarpd.pipeline.execute.dask_runner import DaskRunner
from radarpd.pipeline.execute.worker_source import WorkerSource

pytestmark = pytest.mark.slow


@pytest.fixture
def as_workers_start(tmp_path, monkeypatch):
    """Has each local worker run some lines before anything else."""

    def install(*lines):
        opening = "import os, sys\nif '--multiprocessing-fork' in sys.orig_argv:"
        (tmp_path / "sitecustomize.py").write_text("\n    ".join([opening, *lines]))
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return install


def test_workers_that_keep_dying_stop_the_build_with_the_last_ones_log(tmp_path, as_workers_start):
    as_workers_start("print('libm.so: cannot open', file=sys.stderr)", "os._exit(3)")
    (tmp_path / "small.yaml").write_text(SMALL_CONFIG)
    result = radarpd("build", "small.yaml", "--cores", 2, cwd=tmp_path)
    assert result.returncode == 1
    heading, *quoted = result.stderr.splitlines()
    assert quoted == ["libm.so: cannot open", "The worker exited with status 3."]
    log = re.fullmatch(r"radarpd: .*keep dying as they start.* log, (.*), ends:", heading)[1]
    assert Path(log).read_text().splitlines() == quoted


DIES_AS_IT_JOINS = """\
    import distributed.comm.tcp as tcp
    write = tcp.TCP.write
    async def write_and_die(self, message, *rest, **options):
        await write(self, message, *rest, **options)
        if isinstance(message, dict) and message.get("op") == "register-worker":
            os._exit(1)
    tcp.TCP.write = write_and_die"""


def test_a_worker_is_replaced_at_each_moment_of_its_start(tmp_path, as_workers_start):
    """The first dies at once, the next as it joins, the third in work and the fourth at once."""
    lives = tmp_path / "lives"
    as_workers_start(
        f"with open({str(lives)!r}, 'a') as file: life = file.tell(); file.write('.')",
        "if life in (0, 3): os._exit(1)",
        "if life == 1:",
        *DIES_AS_IT_JOINS.splitlines(),
    )
    with DaskRunner(1, WorkerSource(), tmp_path) as runner:
        assert list(runner.map(abs, [-1], label="Test")) == [1]
        assert lives.read_text() == "..."
        assert kill_one(psutil.Process(), "worker")
        assert list(runner.map(abs, [-2], label="Test")) == [2]
    assert lives.read_text() == "....."


def test_work_goes_on_while_only_some_cores_lose_their_workers(tmp_path, as_workers_start):
    """As where the memory holds only one worker."""
    deaths = tmp_path / "deaths"
    deaths.touch()
    as_workers_start(
        f"try: os.mkdir({str(tmp_path / 'taken')!r})",
        f"except OSError: os.write(os.open({str(deaths)!r}, os.O_WRONLY | os.O_APPEND), b'.')"
        "; os._exit(1)",
    )
    with DaskRunner(3, WorkerSource(), tmp_path) as runner:
        while len(deaths.read_text()) < 10:  # five on each of the other two cores
            assert list(runner.map(time.sleep, [0.1], label="Test")) == [None]
        assert list(runner.map(time.sleep, [0.3], label="Test")) == [None]


def test_a_task_that_crashes_its_workers_is_reported_with_their_log(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    crash = "import os, resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); os.abort()"
    with (
        DaskRunner(1, WorkerSource(), tmp_path) as runner,
        pytest.raises(BuildError, match=r"(?s)keep dying on one task.*\.log, ends:.*signal 6"),
    ):
        list(runner.map(exec, [crash], label="Test"))
