"""An independent search for a table's worst errors, held against what the table states.

python benchmarks/worst_case.py tables/maritime.zarr --seconds 180
python benchmarks/worst_case.py --random 30 --seconds 10
python benchmarks/worst_case.py tables/maritime.zarr --set-threshold

It shares nothing with the builder's search. It knows only the config's domain, not the nodes, uses
the public calls alone, and breeds from the worst points. The exit status is 1 if it finds an error
above its limit, or above 1.25 times the stated worst. `--set-threshold` searches `table.survival`
instead, for which a table states no worst.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from random_configs import random_config
from scipy.special import expit, logit

import radarpd

NOT_OPTIONS = ("name", "seed", "tolerance_db", "axes")
SEA = ("cnr_db", "shape", "pfa")
# Each range's way to a finite scale, and back.
SCALES = {
    "pulses": (np.log, lambda y: np.round(np.exp(y))),
    "rho_target": (lambda x: (1 - x) ** 0.2, lambda y: 1 - y**5),
    "rho_clutter": (lambda x: (1 - x) ** 0.4, lambda y: 1 - y**2.5),
    "rho_texture": (lambda x: (1 - x) ** 0.2, lambda y: 1 - y**5),
    "cnr_db": (lambda x: np.arctan(x / 30), lambda y: 30 * np.tan(y)),
    "shape": (lambda x: np.arctan(np.log(x) / 4), lambda y: np.exp(np.minimum(4 * np.tan(y), 99))),
    "pfa": (np.log, np.exp),
}
# Each kind of error: its share of the time, and its limit in tolerances.
KINDS = {"required_sir": (0.5, 1), "tails": (0.38, 10), "threshold": (0.12, 1)}
SET_KINDS = {"set_pd": (0.5, 2), "set_tails": (0.35, 20), "set_pfa": (0.15, 1)}
FAMILIES, KEPT, CHILDREN = 4, 4, 12


def command(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "radarpd", *map(str, arguments)], text=True, capture_output=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def scenario_of(axes, genes):
    """A gene from 0 to 1 for each axis, as values."""
    scenario = {}
    for (name, given), u in zip(axes.items(), genes.T, strict=False):
        if isinstance(given, dict):
            (there, back), ends = SCALES[name], np.array([given["min"], given["max"]], dtype=float)
            inside = np.clip(back(np.interp(u, [0, 1], there(ends))), *ends)
            scenario[name] = np.where(u <= 0, ends[0], np.where(u >= 1, ends[1], inside))
        else:
            values = np.array(given, dtype=float)
            scenario[name] = values[np.minimum(u * len(values), len(values) - 1).astype(int)]
    return scenario


def pd_of(kind, u, pfa):
    """The last gene as a Pd. The tails' two halves meet at 0.5."""
    least = (2 if kind in SET_KINDS else 1.01) * pfa
    least = np.minimum(least, 0.9)
    low = np.maximum(0.05, least)
    if kind in ("required_sir", "set_pd"):
        return expit(logit(low) + u * (logit(0.99) - logit(low)))
    below = pfa + (least - pfa) * ((low - pfa) / (least - pfa)) ** np.minimum(2 * u, 1)
    return np.where(u < 0.5, below, 1 - 1e-2 * 1e-4 ** (2 * u - 1))


def errors_db(table, kind, genes):
    scenario = scenario_of(table.config["axes"], genes)
    options = {key: x for key, x in table.config.items() if key not in NOT_OPTIONS}
    if kind == "threshold":
        ratio = table.threshold(**scenario) / radarpd.threshold(**scenario, **options)
        return 10 * np.log10(ratio), scenario
    if kind == "set_pfa":
        v, rest = table.threshold(**scenario), scenario | {"pfa": None}
        rest["pfa"] = table.survival(v, -np.inf, **rest)
        return 10 * np.log10(v / radarpd.threshold(**rest, **options)), scenario
    scenario["pd"] = pd_of(kind, genes[:, -1], scenario["pfa"])
    sir_db, solved = table.required_sir(**scenario), dict(scenario)
    if kind in SET_KINDS:  # the solver is asked for the table's Pd, at the threshold's real Pfa
        rest = {name: x for name, x in scenario.items() if name not in ("pd", "pfa")}
        v = table.threshold(scenario["pfa"], **rest)
        solved["pd"] = table.survival(v, sir_db, **rest)
        solved["pfa"] = radarpd.survival(v, -np.inf, **rest, **options)
    errors = sir_db - radarpd.required_sir(**solved, **options)
    if options["method"] in ("sp", "series"):  # their jump is outside the promise
        errors[(scenario["pd"] > 0.15) & (scenario["pd"] < 0.65)] = 0
    return errors, scenario


def children_of(parent, others, is_sea, rng):
    """Most keep the parent's pulses and correlations, which makes them cheap to solve."""
    shape = CHILDREN, len(parent)
    changed = rng.random(shape) < rng.choice([0.2, 0.5], (CHILDREN, 1))
    changed[CHILDREN // 3 :, ~is_sea] = False
    nudged = parent + rng.normal(size=shape) * 10 ** rng.uniform(-2.3, -0.6, (CHILDREN, 1))
    borrowed = others[rng.integers(len(others), size=CHILDREN)]
    ways = [nudged, rng.random(shape), rng.integers(2, size=shape), borrowed]
    genes = np.choose(rng.choice(4, shape, p=[0.55, 0.2, 0.15, 0.1]), ways)
    return np.where(changed, np.clip(genes, 0, 1), parent)[changed.any(axis=1)]


def hunt(table, kind, seconds, rng):
    """The worst error and its place. Families breed apart, and the weakest starts afresh."""
    is_sea = np.array([name in SEA for name in table.config["axes"]] + [True])
    families, worst, tried = [], (0.0, {}), 0

    def fittest(genes, family=()):
        nonlocal worst, tried
        errors, scenario = errors_db(table, kind, genes)
        sizes, tried = np.nan_to_num(np.abs(errors), nan=np.inf), tried + len(genes)
        if sizes.max() > worst[0]:
            worst = sizes.max(), {name: x[sizes.argmax()] for name, x in scenario.items()}
        scored = {round(size, 9): own for size, own in (*family, *zip(sizes, genes, strict=True))}
        return sorted(scored.items(), key=lambda pair: -pair[0])[:KEPT]

    def founded():
        genes = np.clip(rng.uniform(-0.3, 1.3, (48, len(is_sea))), 0, 1)
        genes[:, ~is_sea] = np.repeat(genes[:6, ~is_sea], 8, axis=0)
        return fittest(genes)

    errors_db(table, kind, rng.random((1, len(is_sea))))  # compiling is not searching
    end, generation = time.process_time() + seconds, 0
    while time.process_time() < end:
        if generation % 8 == 0:
            families = sorted(families, key=lambda family: -family[0][0])[: FAMILIES // 2]
            families += [founded() for _ in range(FAMILIES - len(families))]
        others = np.array([genes for family in families for _, genes in family])
        for i, family in enumerate(families):
            parent = family[int(len(family) * rng.random() ** 3)][1]
            if len(children := children_of(parent, others, is_sea, rng)):
                families[i] = fittest(children, family)
        generation += 1
    return *worst, tried


def holds(path, record, kinds, seconds, seed):
    """Search one table, print what is found, and say whether its `record` is true."""
    table, rng, sound = radarpd.open_table(path), np.random.default_rng(seed), True
    for kind, (share, tolerances) in kinds.items():
        found, where, tried = hunt(table, kind, share * seconds, rng)
        limit = record["tolerance_db"] * tolerances
        verdict = "not promised"
        if kind in SET_KINDS:
            verdict = f"{found / limit:.2f} of the limit" + ("" if found <= limit else ": FAILED")
            sound = sound and found <= limit
        elif kind in record:
            stated = record[kind]["worst_db"]
            good = found <= min(limit, 1.25 * stated)
            verdict = f"{found / stated:.2f} of the stated, {found / limit:.2f} of the limit"
            verdict, sound = verdict + ("" if good else ": FAILED"), sound and good
        place = ", ".join(f"{name}={x:.7g}" for name, x in where.items())
        print(f"  {kind}: {found:.4f} dB in {tried} points; {verdict}\n    at {place}", flush=True)
    return sound


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path)
    parser.add_argument("--random", type=int, default=0, help="build and search this many configs")
    parser.add_argument("--seconds", type=float, default=120, help="of CPU, for each table")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--set-threshold", action="store_true", help="search table.survival")
    arguments, failed = parser.parse_args(), []
    kinds = SET_KINDS if arguments.set_threshold else KINDS
    with tempfile.TemporaryDirectory() as folder:
        tables, configs = list(arguments.tables), []
        for number in range(arguments.random):
            config = random_config(arguments.seed, number, arguments.set_threshold)
            print(json.dumps(config))
            configs.append(Path(folder, f"{config['name']}.json"))
            configs[-1].write_text(json.dumps(config))
            tables.append(configs[-1].with_suffix(".zarr"))
        if configs:
            command("build", *configs, "--out", folder)
        for path in tables:
            print(path.name)
            record = json.loads(command("info", path, "--json"))["accuracy"]
            if not holds(path, record, kinds, arguments.seconds, arguments.seed):
                failed.append(path.name)
    print(f"{len(tables) - len(failed)} of {len(tables)} tables hold", *failed)
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
