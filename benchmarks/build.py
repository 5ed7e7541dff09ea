"""Whole builds: time in baseline calls, each stage's seconds, size, and peak memory.

python benchmarks/build.py config/maritime.yaml --cores 1 2
python benchmarks/build.py config/steady.yaml config/maritime.yaml

Each build after the first is also given as a ratio to the first.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import contextlib
import itertools
import math
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import paper_baseline
import psutil

import radarpd
from radarpd.pipeline.config.table_config import load_config
from radarpd.pipeline.plan.estimate import estimate

ROLES = {"spawn_main": "worker", "execute.cluster_process": "scheduler", "radarpd build": "driver"}
ROLES["pinned_process"] = "stages"


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def note_use(peaks, seconds):
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error, OSError, IndexError):
            command, status = " ".join(process.cmdline()), Path(f"/proc/{process.pid}/status")
            kilobytes = int(status.read_text().split("VmHWM:")[1].split()[0])
            for role in (role for word, role in ROLES.items() if word in command):
                peaks[role] = max(peaks.get(role, 0), kilobytes * 1024 / 1e6)
                seconds.setdefault(role, {})[process.pid] = sum(process.cpu_times()[:2])


def measure(config, cores, out, baseline):
    peaks, seconds, cpu, start = {}, {}, cpu_seconds(), time.time()
    command = [sys.executable, "-m", "radarpd", "build", config, "--out", out, f"--cores={cores}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as building:
        while building.poll() is None:
            note_use(peaks, seconds)
            time.sleep(0.5)
        assert building.returncode == 0
        path = Path(building.stdout.read().strip())
    wall, cpu = time.time() - start, cpu_seconds() - cpu
    store = radarpd.open_table(path).store
    stamps = sorted((stamp.stat().st_mtime, stamp.stem) for stamp in out.rglob("*.tsv"))
    stages = itertools.pairwise([(start, ""), *stamps])
    stored = sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
    curves, guess = math.prod(store.grid.curve_shape[:-1]), estimate(load_config(config))
    print(f"{config.stem} on {cores}: grid {store.grid.curve_shape}, digest {store.digest[:12]}")
    print("  " + ", ".join(f"{name} {end - begun:.0f} s" for (begun, _), (end, name) in stages))
    print(f"  {wall:.0f} s wall, {cpu:.0f} s CPU, {cpu / baseline:.0f} baseline calls")
    print("  CPU: " + ", ".join(f"{k} {sum(own.values()):.0f} s" for k, own in seconds.items()))
    print(f"  {curves:,} curves in {store.layout.curves.block_count} tasks, {stored / 1e6:.1f} MB")
    print("  peak memory: " + ", ".join(f"{role} {size:.0f} MB" for role, size in peaks.items()))
    print(f"  worst measured error {store.records['accuracy']['required_sir']['worst_db']:.4f} dB")
    print(f"  dry run: {guess['cpu_seconds']:.0f} s CPU, {guess['stored_bytes'] / 1e6:.1f} MB")
    return {"curves": curves, "wall time": wall, "worker memory": peaks["worker"]}


def compile_everything():
    """That is paid once for each installation, not for each build."""
    with tempfile.TemporaryDirectory() as out:
        config = Path(out, "small.yaml")
        seas = "cnr_db: {min: 0, max: 20}, shape: {min: 1, max: 9}, pfa: [0.001, 0.01]"
        config.write_text(f"{{name: small, tolerance_db: 0.05, axes: {{{seas}}}}}")
        command = [sys.executable, "-m", "radarpd", "build", config, "--out", out]
        subprocess.run(command, check=True, capture_output=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("configs", nargs="+", type=Path)
    parser.add_argument("--cores", nargs="+", type=int, default=[2])
    parser.add_argument("--keep", type=Path, help="a folder to copy the tables to")
    arguments, first = parser.parse_args(), None
    compile_everything()
    call = partial(paper_baseline.survival, np.linspace(0.2, 20, 100), 5, 0.75, 5)
    baseline = min(timeit.repeat(call, timer=time.process_time, number=1, repeat=3))
    print(f"a baseline call takes {baseline:.1f} s")
    for config, cores in itertools.product(arguments.configs, arguments.cores):
        with tempfile.TemporaryDirectory() as out:
            found = measure(config, cores, Path(out), baseline)
            if arguments.keep:
                work = shutil.ignore_patterns(".radarpd")
                shutil.copytree(out, arguments.keep, ignore=work, dirs_exist_ok=True)
        if first:
            ratios = (f"{name} {found[name] / first[name]:.3f}" for name in found)
            print("  against the first: " + ", ".join(ratios))
        first = first or found


if __name__ == "__main__":
    main()
