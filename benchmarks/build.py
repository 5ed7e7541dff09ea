"""A whole build: its time in baseline calls, each stage's share, its size and its peak memory.

python benchmarks/build.py config/default.yaml [CORES]
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import paper_baseline

import radarpd
from radarpd.pipeline.build import build

radarpd.pd(0, 0.1)  # compiling is paid once for each installation, not for each build
start = time.process_time()
paper_baseline.survival(np.linspace(0.2, 20, 100), 5, 0.75, 5)
baseline = time.process_time() - start

with tempfile.TemporaryDirectory() as out:
    start = last = time.time()
    table = build(Path(sys.argv[1]), Path(out), cores=int(sys.argv[2]) if sys.argv[2:] else 2)
    wall, usage = time.time() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    for ended, stage in sorted((p.stat().st_mtime, p.stem) for p in Path(out).rglob("*.done")):
        print(f"{stage:11}{(ended - last) / wall:5.0%}")
        last = ended
    stored = sum(path.stat().st_size for path in table.rglob("*") if path.is_file())
    worst = radarpd.open_table(table).store.records["accuracy"]["required_sir"]["worst_db"]
cpu = usage.ru_utime + usage.ru_stime
print(f"{wall:.0f} s wall, {cpu:.0f} s CPU, {cpu / baseline:.0f} baseline calls")
print(f"{stored / 1e6:.1f} MB stored, largest process {usage.ru_maxrss / 1e3:.0f} MB")
print(f"worst measured error {worst:.3f} dB")
