"""The speed and accuracy of `radarpd.doppler`.

python benchmarks/doppler.py speed [TABLE]
    A million random targets through 32 filters, against their lookup in a bound table, which must
    hold every CNR. Each time is the best over some seconds, on one thread.
python benchmarks/doppler.py accuracy [STARTS]
    Searches for the largest error against mpmath, down to 120 dB of cancellation. Each search
    draws STARTS cases, and then climbs from the worst.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import runpy
import sys
import tracemalloc
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from timing import seconds

import radarpd
from radarpd import doppler
from radarpd.doppler import tabulated
from radarpd.doppler.gains import Filters, Gains, Source
from radarpd.doppler.weights import unit_weights

REFERENCE = Path(__file__).parents[1] / "tests/doppler/exact_gains.py"
exact_gain = runpy.run_path(str(REFERENCE))["exact_gain"]
rng = np.random.default_rng(0)
POINTS = 10**6
DEEPEST = 1e-12
CLIMB_STEPS = 150


def speed(path="tables/default.zarr"):
    radar = radarpd.open_table(path).bind(pfa=1e-6, pulses=1, swerling=1, rho_clutter=0, shape=1)

    def each(low, high, points=POINTS):
        return rng.uniform(low, high, points)

    usual = {
        "weights": doppler.bank(32, "hamming"),
        "sir_db": each(-30, 10),
        "cnr_db": each(0, 40),
        "prf_hz": 1000,
        "target_hz": each(-2000, 2000),
        "clutter_hz": 50,
        "rho_clutter": 0.97,
        "clutter_correlation": "gaussian",
    }
    own_clutter = {"clutter_hz": each(-100, 100), "rho_clutter": each(0.9, 0.99)}
    cases = {
        "32 filters (target: at most 50)": {},
        "with rho_target 0.98": {"rho_target": 0.98},
        "with each point's clutter Doppler": {"clutter_hz": own_clutter["clutter_hz"]},
        "and its rho_clutter": own_clutter,
        "and its rho_target": own_clutter | {"rho_target": each(0.9, 1)},
        "each point's clutter, 120 dB sidelobes": own_clutter
        | {"weights": doppler.bank(32, ("chebwin", 120))},
        "1,000 ranges by 1,000 speeds": {k: x[:1000, None] for k, x in own_clutter.items()}
        | {"sir_db": 0, "cnr_db": each(0, 40, (1000, 1)), "target_hz": each(-500, 500, 1000)},
        "a canceller of 3 pulses": {"weights": doppler.canceller(3)},
        "1,024 filters, 10,000 targets": {"weights": doppler.bank(1024, "hamming")}
        | {name: usual[name][:10_000] for name in ("sir_db", "cnr_db", "target_hz")},
    }
    out = doppler.filtered(**usual)
    lookup = seconds(lambda: radar.pd(**out)) / POINTS * 1e9
    print(f"radar.pd(**out) takes {lookup:.1f} ns a point")
    print(f"{'':<40}{'ns a point':>12}{'lookups':>9}{'MB beyond the output':>22}")
    for label, changes in cases.items():
        arguments = usual | changes
        tracemalloc.start()
        points = doppler.filtered(**arguments).sir_db.size
        working_mb = (tracemalloc.get_traced_memory()[1] - 24 * points) / 1e6
        tracemalloc.stop()
        ours = seconds(lambda given=arguments: doppler.filtered(**given)) / points * 1e9
        print(f"{label:<40}{ours:12,.0f}{ours / lookup:9,.1f}{working_mb:22.1f}", flush=True)


def canceller_case(x):
    """From a point of the unit cube: weights, Doppler over PRF, and rho."""
    return doppler.canceller(2 + int(10 * x[0])), 0.3 * 1e-7 ** x[1], 1 - 0.1 * 1e-14 ** x[2]


def window_case(window, most_pulses):
    def case(x):
        pulses = round(8 * (most_pulses / 8) ** x[0])
        return doppler.bank(pulses, window(x[3]))[pulses // 3], x[1] - 0.5, 1 - 0.1 * 1e-8 ** x[2]

    return case


def null_case(x):
    """A nearly steady source beside a null of a rectangular filter."""
    pulses = 4 + int(252 * x[0])
    null = (2 + int(x[3] * (pulses - 2))) / pulses
    return doppler.bank(pulses)[1], null + 1e-3 * 1e-6 ** x[1], 1 - 1e-6 * 1e-11 ** x[2]


CASES = {
    "cancellers": canceller_case,
    "Chebyshev, to 256 pulses": window_case(lambda x: ("chebwin", 60 + 80 * x), 256),
    "Kaiser, to 1,024 pulses": window_case(lambda x: ("kaiser", 4 + 10 * x), 1024),
    "beside a null": null_case,
}


def errors(weights, cycles, rho, family):
    """In dB, the family's error, and that of its lags where they draw no warning. Then the share
    of its bound that the lag sum's error reaches. Each is the worse of summed and tabulated."""
    exact = exact_gain(weights, cycles, family, rho)
    filters = Filters(unit_weights([weights]))
    source, shift = Source(filters, family, np.zeros(1), 1), np.array([cycles])
    table = tabulated.GainTable(source, np.array([rho]))
    summed = Gains(source, shift, table.rho).optimistic.item() - table.rounding
    cell = round(cycles * table.cells)
    series = np.polyval(table.series[cell % table.cells, 0, ::-1], cycles * table.cells - cell)
    share = max(abs(summed - exact), abs(series - exact)) / table.rounding
    if exact < DEEPEST:
        return 0, 0, share

    def error_db(**correlation):
        scene = {"prf_hz": 1, "target_hz": 1 / 3, "clutter_hz": cycles} | correlation
        found = [doppler.filtered(weights, 0, 0, **scene).cnr_db]
        with mock.patch.object(tabulated, "_LEAST_POINTS_A_CELL", 0):
            found.append(doppler.filtered(weights, 0, 0, **scene).cnr_db)
        return abs(found - 10 * np.log10(exact)).max()

    lags = rho ** np.arange(len(weights)) ** (2.0 if family == "gaussian" else 1.0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        lags_db = error_db(clutter_correlation=lags)
    return error_db(clutter_correlation=family, rho_clutter=rho), 0 if caught else lags_db, share


def accuracy(starts=300):
    print(f"{'':<36}{'family, dB':>12}{'own lags, dB':>14}{'share of bound':>16}")
    for label, case in CASES.items():
        for family in ("markov", "gaussian"):
            drawn = rng.random((int(starts), 4))
            found = np.array([errors(*case(x), family) for x in drawn])
            worst = found.max(axis=0)
            for measure, x in enumerate(drawn[found.argmax(axis=0)]):
                for spread in np.geomspace(0.1, 1e-4, CLIMB_STEPS):
                    tried = np.clip(x + rng.normal(0, spread, 4), 0, 1 - 1e-9)
                    if (error := errors(*case(tried), family)[measure]) > worst[measure]:
                        x, worst[measure] = tried, error
            row = f"{worst[0]:12.1e}{worst[1]:14.1e}{worst[2]:16.3f}"
            print(f"{label + ', ' + family:<36}{row}", flush=True)


if __name__ == "__main__":
    command, *rest = sys.argv[1:] or [""]
    {"speed": speed, "accuracy": accuracy}.get(command, lambda *_: sys.exit(__doc__))(*rest)
