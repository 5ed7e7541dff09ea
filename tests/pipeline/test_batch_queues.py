"""The dask-jobqueue route, against a stand-in `qsub`. scripts/slurm.sh uses a real Slurm."""

import os
import re

import dask
import dask_jobqueue  # noqa: F401 (its defaults must be set before a test changes any)
import pytest
from commands import ROOT, assert_refused, radarpd

from radarpd.errors import InputError
from radarpd.pipeline.execute.job_script import JobScripts
from radarpd.pipeline.execute.worker_source import WorkerSource

pytestmark = pytest.mark.slow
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
    options = "--out", "my tables", "--cluster", "cluster.yaml", "--wait", wait
    return radarpd("build", "a.yaml", "b.yaml", *options, cwd=folder)


@pytest.mark.parametrize(("system", "line"), [("pbs", "walltime=1:00:00"), ("sge", "h_rt=1:00:00")])
@pytest.mark.long
def test_two_tables_share_one_job_that_is_then_cancelled(tmp_path, monkeypatch, system, line):
    assert run_with(tmp_path, monkeypatch, system, RUNS_THE_JOB).stdout.count(".zarr") == 2
    assert line in (tmp_path / "qsub.job").read_text()
    assert (tmp_path / "cancelled").read_text() == (tmp_path / "qsub.pid").read_text()


def test_a_refusal_is_reported_in_the_queues_own_words(tmp_path, monkeypatch):
    result = run_with(tmp_path, monkeypatch, "pbs", "echo Unknown queue >&2; exit 1")
    assert_refused(result, "did not start: Unknown queue")


@pytest.mark.long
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
        ("1:00:00", "an hour", "line 5: walltime must be like"),
        ("interface: lo", "queue: true", "line 6: queue must be one word"),
        ("interface: lo", "job_name: my job", "line 6: job_name must be one word"),
        ("interface: lo", "job_script_prologue: false", "line 6: .* a list of texts"),
        ("interface: lo", "resource_spec: a=1", "line 6: resource_spec means nothing to slurm"),
        ("interface: lo", "scheduler_options: {protocol: tcp}", "line 6: .* tls"),
        ("interface: lo", "worker_extra_args: --protocol tcp", "line 6: .* which radarpd sets"),
    ],
)
def test_a_bad_cluster_file_names_its_cause(tmp_path, old, new, words):
    (tmp_path / "c.yaml").write_text(CLUSTER.format("slurm").replace(old, new))
    with pytest.raises(InputError, match=words):
        WorkerSource.of(None, tmp_path / "c.yaml", None)


@pytest.mark.long
def test_a_job_that_ends_is_replaced_until_the_work_is_done(tmp_path, monkeypatch):
    """The first job ends at its start, and the second soon after its worker joins."""
    qsub = RUNS_THE_JOB.replace(
        "bash ",
        """case $(cat "$0.pid" 2>/dev/null | wc -l) in
0) sed -i 's/^export OMP.*/exit 3/' "$0.job" ;;
1) sed -i 's/--nanny/--no-nanny --lifetime 0.3s/' "$0.job" ;;
esac
bash """,
    )
    result = run_with(tmp_path, monkeypatch, "pbs", qsub)
    assert result.stdout.count(".zarr") == 2, result.stderr
    assert len((tmp_path / "qsub.pid").read_text().split()) == 3
    assert "PRIVATE KEY" not in (tmp_path / "qsub.job").read_text()
    assert not list(tmp_path.rglob("*.pem"))


@pytest.mark.long
def test_jobs_that_keep_dying_at_their_start_end_the_build_with_their_log(tmp_path, monkeypatch):
    qsub = RUNS_THE_JOB.replace(
        "bash ", """sed -i 's/^export OMP.*/modul load x || exit/' "$0.job"\nbash """
    )
    result = run_with(tmp_path, monkeypatch, "pbs", qsub)
    assert result.returncode == 1
    assert "keep ending" in result.stderr and "modul: command not found" in result.stderr


def scripts_for(folder, text):
    (folder / "c.yaml").write_text(text)
    return JobScripts(WorkerSource.of(None, folder / "c.yaml", None).queue, folder / "a b")


def test_the_sites_settings_stand_under_the_users(tmp_path):
    site = {
        "job-script-prologue": ["module load site"],
        "worker-extra-args": ["--lifetime", "55m"],
        "job-extra-directives": "--site",
        "interface": "ib0",
        "queue": "short",
        "walltime": "00:05:00",
    }
    user = CLUSTER.format("slurm").replace("interface: lo", "queue: null")
    user += "job_script_prologue: source mine\njob_extra_directives: --qos=x\n"
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}):
        scripts = scripts_for(tmp_path, user + "job_directives_skip: --mem\n")
        script = scripts.example()
    assert scripts.scheduler_options["interface"] == "ib0"
    assert "module load site\nsource mine\n" in script and "--lifetime 55m" in script
    directives = [line[8:] for line in script.splitlines() if line.startswith("#SBATCH")]
    assert directives[3:] == [
        "-p short",
        "-n 1",
        "--cpus-per-task=1",
        "-t 1:00:00",
        "--site",
        "--qos=x",
    ]
    assert "a b" not in "".join(directives)


def test_several_cores_on_sge_need_a_parallel_environment(tmp_path):
    text = CLUSTER.format("sge").replace("cores: 1", "cores: 4")
    with pytest.raises(InputError, match="-pe smp 4"):
        scripts_for(tmp_path, text)
    (tmp_path / "c.yaml").write_text(text + "job_extra_directives: -pe smp 4\n")
    shown = radarpd("build", "--dry-run", "--cluster", "c.yaml", cwd=tmp_path).stdout
    assert "#$ -pe smp 4\n" in shown and "--nworkers 4" in shown
    assert [path.name for path in tmp_path.iterdir()] == ["c.yaml"]


@pytest.mark.parametrize(
    ("ours", "site", "shells"),
    [
        ("", {}, ["/bin/bash"]),
        ("shebang: '#!/usr/bin/zsh -l'", {}, ["/usr/bin/zsh"]),
        ("job_extra_directives: -cwd -S /opt/bash", {}, ["/opt/bash"]),
        ("", {"job-extra-directives": ["-S /site/sh"]}, ["/site/sh"]),
        ("job_extra_directives: []", {"job-extra-directives": ["-S /site/sh"]}, ["/bin/bash"]),
        ("job_directives_skip: -S", {}, []),
    ],
)
def test_sge_is_asked_for_a_shell_unless_someone_has(tmp_path, ours, site, shells):
    with dask.config.set({f"jobqueue.sge.{key}": value for key, value in site.items()}):
        script = scripts_for(tmp_path, CLUSTER.format("sge") + ours).example()
    assert re.findall(r"^#\$.* -S (\S+)", script, re.MULTILINE) == shells
