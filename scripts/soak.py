"""Kills real builds at seeded moments, and checks that each still ends in the right table.

python scripts/soak.py [--kills 50] [--seed 0]

Every build replaces an earlier table, which a reader keeps verifying throughout. Each is begun,
and resumed, by `radarpd build` or by `snakemake`.
"""

import argparse
import random
import shutil
import sys
import tempfile
import threading
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from commands import SMALL_CONFIG
from killing import STORE, VICTIMS, WORK, Build

from radarpd import TableError
from radarpd.table.storage.store import open_store

CONFIG = SMALL_CONFIG.replace("rho_clutter: 0.5", "rho_clutter: {min: 0, max: 0.8}")
# What is awaited in the work folder, and the most seconds to wait after it.
MOMENTS = {
    "starting": ("*/build.lock", 2.0),
    "planning": (".cluster/seen-*", 0.5),
    "thresholds": (f"{STORE}/threshold/c.*", 0.05),
    "curves": (f"{STORE}/required_sir_db/c.*", 0.1),
    "measuring": (f"{STORE}/block_sha256/c.*", 0.5),
    "checking": (f"{WORK}/check.log", 1.0),
    "publishing": ("*/publish.log", 0.06),
    "exporting": ("*/drafts", 0.2),
}


def build(config, out, snakemake=False):
    with Build(config, out, snakemake=snakemake) as run:
        status, errors = run.finish()
    assert status == 0, errors
    return open_store(out / "small.zarr").digest


def keep_reading(path, digests, stop, faults):
    while not stop.wait(0.02):
        try:
            store = open_store(path)
            store.verify()
            if store.digest not in digests:
                faults.append(f"a reader saw the digest {store.digest}")
        except TableError as error:
            if "was replaced" not in str(error):
                faults.append(str(error))


def trial(config, out, victim, moment, delay, digests, routes):
    """Whether the kill landed. Any wrong outcome raises."""
    stop, faults = threading.Event(), []
    reader = threading.Thread(target=keep_reading, args=(out / "small.zarr", digests, stop, faults))
    reader.start()
    try:
        with Build(config, out, snakemake=routes[0]) as run:
            run.wait_for(MOMENTS[moment][0])
            time.sleep(delay)
            landed = run.kill(victim)
            run.finish()
            assert not run.survivors(), "processes were left running"
        assert build(config, out, routes[1]) == digests[-1], "the digest is wrong"
    finally:
        stop.set()
        reader.join()
    assert not faults, faults
    for suffix in ("zarr", "h5"):
        store = open_store(out / f"small.{suffix}")
        store.verify()
        assert store.digest == digests[-1]
    assert {p.name for p in out.iterdir()} == {".radarpd", "small.zarr", "small.h5", "small.html"}
    return landed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, pending, kills = random.Random(arguments.seed), [], 0
    with tempfile.TemporaryDirectory() as name:
        folder, digests = Path(name), []
        for label, text in (("earlier", SMALL_CONFIG), ("wanted", CONFIG)):
            (config := folder / f"{label}.yaml").write_text(text)
            digests.append(build(config, folder / label))
        while kills < arguments.kills:
            if not pending:
                pending = [(victim, moment) for victim in VICTIMS for moment in MOMENTS]
                rng.shuffle(pending)
            victim, moment = pending.pop()
            delay, out = rng.uniform(0, MOMENTS[moment][1]), folder / "trial"
            shutil.copytree(folder / "earlier", out, ignore=shutil.ignore_patterns(".radarpd"))
            routes = rng.choices([False, True], k=2)
            landed = trial(config, out, victim, moment, delay, digests, routes)
            shutil.rmtree(out)
            kills += landed
            outcome = "right" if landed else "too late, and not counted"
            print(f"{kills:3} {victim} during {moment} + {delay:.3f} s: {outcome}", flush=True)


if __name__ == "__main__":
    main()
