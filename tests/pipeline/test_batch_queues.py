"""The dask-jobqueue route, against a stand-in `qsub`. scripts/slurm.sh uses a real Slurm."""

import os

import pytest
from commands import ROOT, assert_refused, radarpd

from radarpd.errors import InputError
from radarpd.pipeline.execute.worker_source import WorkerSource

CLUSTER = "system: {}\njobs: 1\ncores: 1\nmemory: 2GB\nwalltime: 1:00:00\ninterface: lo\n"
RUNS_THE_JOB = """\
for script; do :; done
cp "$script" "$0.job"
bash "$0.job" >/dev/null 2>&1 &
echo $! | tee -a "$0.pid"
"""


def run_with(folder, monkeypatch, system, qsub, wait=60):
    for name, body in (("qsub", qsub), ("qdel", f"echo \"$1\" >'{folder}/cancelled'")):
        (folder / name).write_text(f"#!/bin/sh\n{body}")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    (folder / "cluster.yaml").write_text(CLUSTER.format(system))
    for name in "ab":
        (folder / f"{name}.yaml").write_text(
            f"{{name: {name}, tolerance_db: 1, axes: {{pfa: 0.1}}}}"
        )
    options = "--cluster", "cluster.yaml", "--wait", wait
    return radarpd("build", "a.yaml", "b.yaml", *options, cwd=folder)


@pytest.mark.parametrize(("system", "line"), [("pbs", "walltime=1:00:00"), ("sge", "h_rt=1:00:00")])
def test_two_tables_share_one_job_that_is_then_cancelled(tmp_path, monkeypatch, system, line):
    assert run_with(tmp_path, monkeypatch, system, RUNS_THE_JOB).stdout.count(".zarr") == 2
    assert line in (tmp_path / "qsub.job").read_text()
    assert (tmp_path / "cancelled").read_text() == (tmp_path / "qsub.pid").read_text()


def test_a_refusal_is_reported_in_the_queues_own_words(tmp_path, monkeypatch):
    result = run_with(tmp_path, monkeypatch, "pbs", "echo Unknown queue >&2; exit 1")
    assert_refused(result, "did not start: Unknown queue")


def test_a_job_that_never_starts_gives_a_message_and_is_cancelled(tmp_path, monkeypatch):
    result = run_with(tmp_path, monkeypatch, "pbs", "echo 17.server", wait=2)
    assert_refused(result, "no workers", "2 s; see", "logs")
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
