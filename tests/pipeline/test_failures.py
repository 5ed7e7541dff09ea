"""Real builds that are killed, interrupted or short of room. scripts/soak.py does many more."""

import shutil
import signal
import subprocess
import sys

import pytest
from commands import SMALL_CONFIG, messages
from killing import WORK, Build
from synthetic import write_store

from radarpd.table.storage.store import open_store

pytestmark = [pytest.mark.slow, pytest.mark.long]


def solved_chunks(table):
    return {path.relative_to(table): path.stat().st_ino for path in table.glob("*/c.*")}


def test_one_build_outlives_a_series_of_failures_and_solves_nothing_twice(built_table, tmp_path):
    config, out = tmp_path / "small.yaml", tmp_path / "out"
    config.write_text(SMALL_CONFIG)
    earlier = open_store(write_store(out / "small.zarr"))

    with Build(config, out, cores=1) as run:
        assert run.kill("worker"), "the first, as soon as it exists"
        assert run.wait_for(f"{WORK}/plan.json") and run.kill("worker"), "one that has worked"
        assert run.kill("worker"), "its replacement, as soon as it exists"
        assert run.wait_for(f"{WORK}/thresholds.json") and run.kill("scheduler")
        status, errors = run.finish()
        assert status == 1
        assert "scheduler" in errors and len(messages(errors)) == 1, errors
        assert not run.survivors()
    earlier.verify()

    with Build(config, out) as run:
        assert run.wait_for(f"{WORK}/blocks.json") and run.kill("everything", signal.SIGINT)
        status, errors = run.finish()
        assert status == 130
        assert not messages(errors)
        assert not run.survivors()
    earlier.verify()
    solved = solved_chunks(max(out.glob(f".radarpd/{WORK}/*/round*.zarr")))

    with Build(config, out, cores=1) as run:
        assert run.wait_for("*/publish.tsv") and run.kill("command")
        assert not run.survivors()

    with Build(config, out, cores=1) as run:
        assert run.finish()[0] == 0
    assert solved_chunks(out / "small.zarr") == solved
    for suffix in ("zarr", "h5"):
        assert open_store(out / f"small.{suffix}").digest == open_store(built_table).digest


FULL_DISK = """
mount -t tmpfs -o size=8m tmpfs out
"$@" 2>errors & build=$!
until ls out/.radarpd/*/*/thresholds.json >/dev/null 2>&1; do
    kill -0 $build || exit 9
    sleep 0.02
done
cat /dev/zero >out/ballast 2>/dev/null
wait $build && exit 8
test -e out/small.zarr && exit 7
rm out/ballast
"$@" && cp out/small.h5 .
"""


def test_a_full_disk_gives_one_message_and_the_build_resumes(built_table, tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("a small file system needs a mount namespace")
    (tmp_path / "small.yaml").write_text(SMALL_CONFIG)
    (tmp_path / "out").mkdir()
    build = [sys.executable, "-m", "radarpd", "build", "small.yaml", "--out", "out", "--cores", "1"]
    subprocess.run([*private, "bash", "-c", FULL_DISK, "-", *build], cwd=tmp_path, check=True)
    (message,) = messages((tmp_path / "errors").read_text())
    assert "No space left" in message
    assert open_store(tmp_path / "small.h5").digest == open_store(built_table).digest
