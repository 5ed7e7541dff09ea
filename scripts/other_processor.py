"""Solves the tests' known table on an emulated processor, and requires the known digest.

python scripts/other_processor.py [CPU]...

It needs Debian's qemu-user-static. By default it tries an Intel Skylake and an AMD Rome. The
emulator does not follow a new process, so the stages run in one that is pinned as a build's are.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import known_table

from radarpd.pipeline.arithmetic import pinned_variables

PROGRAM = """
import sys
from pathlib import Path
from llvmlite import binding
from radarpd.pipeline.config.table_config import load_config
from radarpd.pipeline.run import job, stages

work = job.Job(load_config(sys.argv[1]), Path(sys.argv[1]).parent)
for stage in (stages.plan, stages.thresholds, stages.curves):
    stages.run_alone(stage, work)
print(binding.get_host_cpu_name(), work.read("blocks")["digest"])
"""


def solve(*emulator):
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "known.yaml")).write_text(known_table.CONFIG)
        command = [*emulator, sys.executable, "-c", PROGRAM, config]
        variables = os.environ | pinned_variables()
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    print(done.stdout, end="", flush=True)
    assert done.stdout.split()[1] == known_table.DIGEST, "that is not the known digest"


if __name__ == "__main__":
    solve()  # this also compiles, which is slow under an emulator
    for cpu in sys.argv[1:] or ["Skylake-Client", "EPYC-Rome"]:
        solve("qemu-x86_64-static", "-cpu", cpu)
