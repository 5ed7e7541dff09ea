"""The dask-jobqueue route, against a stand-in `qsub`. scripts/slurm.sh uses a real Slurm."""

import os

import pytest
from commands import ROOT

from radarpd.errors import BuildError, InputError
from radarpd.pipeline.execute.dask_runner import DaskRunner
from radarpd.pipeline.execute.worker_source import WorkerSource

CLUSTER = "system: {}\njobs: 1\ncores: 1\nmemory: 2GB\nwalltime: 1:00:00\ninterface: lo\n"
RUNS_THE_JOB = """\
for script; do :; done
cp "$script" "$0.job"
bash "$0.job" >/dev/null 2>&1 &
echo $! | tee "$0.pid"
"""


def run_with(folder, monkeypatch, system, qsub, wait=60):
    for name, body in (("qsub", qsub), ("qdel", f"echo \"$1\" >'{folder}/cancelled'")):
        (folder / name).write_text(f"#!/bin/sh\n{body}")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    (folder / "cluster.yaml").write_text(CLUSTER.format(system))
    with DaskRunner(1, WorkerSource.of(None, folder / "cluster.yaml", wait), folder) as runner:
        return list(runner.map(abs, [-1, -2], label="Test"))


@pytest.mark.parametrize(("system", "line"), [("pbs", "walltime=1:00:00"), ("sge", "h_rt=1:00:00")])
def test_tasks_run_in_a_submitted_job_that_is_then_cancelled(tmp_path, monkeypatch, system, line):
    assert run_with(tmp_path, monkeypatch, system, RUNS_THE_JOB) == [1, 2]
    assert line in (tmp_path / "qsub.job").read_text()
    assert (tmp_path / "cancelled").read_text() == (tmp_path / "qsub.pid").read_text()


def test_a_refusal_is_reported_in_the_queues_own_words(tmp_path, monkeypatch):
    with pytest.raises(BuildError, match="did not start: Unknown queue"):
        run_with(tmp_path, monkeypatch, "pbs", "echo Unknown queue >&2; exit 1")


def test_a_job_that_never_starts_gives_a_message_and_is_cancelled(tmp_path, monkeypatch):
    with pytest.raises(BuildError, match=r"no workers .* 2 s; see .*logs"):
        run_with(tmp_path, monkeypatch, "pbs", "echo 17.server", wait=2)
    assert (tmp_path / "cancelled").read_text() == "17\n"


def test_the_shipped_cluster_file_keeps_its_walltime_as_text():
    queue = WorkerSource.of(None, ROOT / "workflow/profiles/cluster.yaml", None).queue
    assert (queue["system"], queue["jobs"], queue["walltime"]) == ("slurm", 4, "01:00:00")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("slurm", "lsf", "slurm, pbs, sge"),
        ("jobs: 1", "jobs: 0", "line 2: jobs"),
        ("2GB", "2", "line 4: memory"),
        ("walltime", "wall_time", "line 5: .* did you mean walltime"),
    ],
)
def test_a_bad_cluster_file_names_its_cause(tmp_path, old, new, words):
    (tmp_path / "c.yaml").write_text(CLUSTER.format("slurm").replace(old, new))
    with pytest.raises(InputError, match=words):
        WorkerSource.of(None, tmp_path / "c.yaml", None)
