"""What limits a build on many cores: the driver's serial work, and the cost of handing out tasks.

python benchmarks/scaling.py passes [--curves 1000000] [--release FOLDER]
python benchmarks/scaling.py workers [--workers 250]

`passes` seals, verifies, publishes and copies a synthetic table, with the shared work done
by a cluster and then by the driver itself, and then by the release 45c4eda if its source is in
FOLDER. `workers` runs sleeping tasks on stand-in workers.
"""

import argparse
import asyncio
import collections
import dataclasses
import logging
import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import dask
import numpy as np
import psutil
from distributed import Worker

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from synthetic import make_grid, write_store

from radarpd.pipeline.execute.dask_runner import DaskRunner
from radarpd.pipeline.execute.hosted_cluster import HostedClusters
from radarpd.pipeline.execute.interruption import Interruption
from radarpd.pipeline.execute.keys import security_of
from radarpd.pipeline.execute.worker_source import LOOPBACK, WorkerSource
from radarpd.pipeline.run.publishing import put_in_place
from radarpd.table.storage.block_passes import verify_blocks
from radarpd.table.storage.hdf5_writer import export_hdf5
from radarpd.table.storage.store import open_store
from radarpd.table.storage.store_writer import seal_store


@dataclasses.dataclass
class Idle:
    """Takes off the clock the time spent waiting for workers, but not the CPU used meanwhile."""

    runner: DaskRunner
    waited: float = 0.0

    def __call__(self, function, tasks):
        results = self.runner.map(function, tasks, label="Pass")
        while True:
            wall, cpu = time.perf_counter(), time.process_time()
            result = next(results, self)
            self.waited += time.perf_counter() - wall - (time.process_time() - cpu)
            if result is self:
                return
            yield result


RELEASED_PASSES = """
import sys, time, pathlib
from radarpd.pipeline.publishing import put_in_place
from radarpd.table.hdf5 import export_hdf5
from radarpd.table.store import open_store, seal_store
path, start = pathlib.Path(sys.argv[1]), time.perf_counter()
seal_store(path)
open_store(path).verify()
put_in_place(path, path := path.with_stem("release"), path.with_stem("aside"))
export_hdf5(path, path.with_suffix(".h5"))
print(time.perf_counter() - start)
"""


def passes(folder, curves, release):
    # The maritime table's shape, with more pulses.
    seas = dict(cnr_db=range(7), shape=range(1, 8), pfa=np.geomspace(1e-8, 1e-3, 6))
    rhos = dict(rho_target=np.linspace(0, 1, 12), rho_clutter=np.linspace(0, 0.9, 6))
    pulses = range(1, math.ceil(curves / 294 / 144) + 1)
    grid = make_grid(tuple(np.linspace(-12, 10, 27)), pulses=pulses, **rhos, **seas)
    path, millions = write_store(folder / "a.zarr", grid), math.prod(grid.curve_shape[:-1]) / 1e6
    with DaskRunner(2, WorkerSource(), folder) as runner:
        list(runner.map(abs, range(8), label="Start"))
        seconds = {}
        for name, spread in (("workers", Idle(runner)), ("driver", map)):
            start = time.perf_counter()
            seal_store(path, spread)
            verify_blocks(open_store(path), spread)
            put_in_place(path, path := folder / f"{name}.zarr", folder / "aside")
            export_hdf5(path, folder / f"{name}.h5", spread)
            seconds[name] = (time.perf_counter() - start - getattr(spread, "waited", 0)) / millions
            print(f"shared work on the {name}: {seconds[name]:.2f} serial s a million curves")
    if release:
        command = [sys.executable, "-c", RELEASED_PASSES, path]
        output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": release / "src"})
        seconds["release"] = float(output) / millions
        print(f"the release: {seconds['release']:.2f} serial s a million curves")
    for name in list(seconds)[1:]:
        print(f"{name} over workers: {seconds[name] / seconds['workers']:.1f}")


def stand_ins(address, key, count):
    async def serve():
        quiet = dict(dashboard_address=LOOPBACK, memory_limit=0, silence_logs=50)
        make = partial(Worker, address, nthreads=1, host="127.0.0.1", **quiet)
        workers = [await make(security=security_of(key)) for _ in range(count)]
        await asyncio.gather(*(worker.finished() for worker in workers))

    logging.disable()
    # Hundreds share this process, so they must not each keep watching it.
    seldom = ("admin.tick.interval", "admin.system-monitor.interval")
    dask.config.set({f"distributed.{key}": "1h" for key in seldom})
    dask.config.set({"distributed.worker.profile.enabled": False})
    asyncio.run(serve())


def workers(folder, count, seconds=4.0, rounds=10):
    clusters = HostedClusters(Interruption())
    hosted = clusters.shared(0, None, folder)
    (scheduler,) = psutil.Process().children()
    arguments = hosted.address, hosted.key, count
    spawn = multiprocessing.get_context("spawn")
    (crowd := spawn.Process(target=stand_ins, args=arguments, daemon=True)).start()
    with clusters, DaskRunner(0, WorkerSource(), folder, clusters=clusters) as runner:
        runner._connected().client.wait_for_workers(count)

        runner._connected().check_workers()  # one at a time, as they share their imports

        def clocks():
            return np.array([time.time(), time.process_time(), sum(scheduler.cpu_times()[:2])])

        start = clocks()
        time.sleep(5)
        idle, start = (clocks() - start) / 5, clocks()
        tasks = [seconds] * count * rounds
        collections.deque(runner.map(time.sleep, tasks, label="Tasks"), 0)
        wall, *used = clocks() - start
    crowd.kill()
    print(f"{count} workers were busy for {rounds * seconds / wall:.0%} of {wall:.0f} s")
    for name, busy, resting in zip(("driver", "scheduler"), used, idle[1:], strict=True):
        each = (busy - resting * wall) / len(tasks)
        print(f"{name}: {each * 1e3:.2f} ms a batch, and {resting:.0%} of a core when idle")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["passes", "workers"])
    parser.add_argument("--curves", type=int, default=1_000_000)
    parser.add_argument("--workers", type=int, default=250)
    parser.add_argument("--release", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if given.part == "passes":
            passes(Path(name), given.curves, given.release)
        else:
            workers(Path(name), given.workers)
