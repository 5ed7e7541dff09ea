"""Do importance sampling's error bars cover the solver's Pfa, with a correlated texture?

    python benchmarks/window_errors.py [--cases 60] [--repeats 4] [--draws 2000] [--pfa 1e-8]

Each estimate, at the solver's multiplier, is scored against the Pfa in its own standard errors.
`--first` is the number of the first case. Case 1 is the solver's slowest corner.
"""

import argparse
import time

import numpy as np

import radarpd
from radarpd.model.scenario import Scenario
from radarpd.simulation.importance import FalseAlarms

SHAPES = {"k": [0.05, 0.2, 1, 50], "pareto": [1.05, 3], "lognormal": [0.05, 2]}


def corner(rng):
    def pick(*values):
        return values[rng.integers(len(values))]

    cfar, texture = pick("ca", "go", "so", "os"), pick("k", "k", "k", "pareto", "lognormal")
    cells = pick(4, 8, 32, 32, 64)
    return dict(
        cfar=cfar,
        reference_cells=cells,
        rank=pick(1, cells // 2, None, None, cells) if cfar == "os" else None,
        rho_texture=pick(0.01, 0.5, 0.9, 0.99, 0.9999),
        guard_cells=pick(0, 2, 8),
        pulses=pick(1, 4, 16),
        rho_clutter=pick(0, 0.5, 0.98),
        cnr_db=pick(-10, 10, 30, np.inf),
        texture=texture,
        shape=pick(*SHAPES[texture]),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in dict(cases=60, repeats=4, draws=2000, first=0, pfa=1e-8).items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    options, scores, shares = parser.parse_args(), [], []
    for case in range(options.first, options.first + options.cases):
        rng = np.random.default_rng(case)
        keywords = corner(rng)
        try:
            multiplier = radarpd.threshold(options.pfa, **keywords)
        except radarpd.ConvergenceError as error:
            print(f"{case}: no multiplier: {error}", flush=True)
            continue
        start = time.process_time()
        sampler = FalseAlarms(Scenario.of(**keywords))
        found = [sampler.estimate(multiplier, options.draws, rng) for _ in range(options.repeats)]
        rates, errors = np.transpose(found) / options.pfa
        score = (rates - 1) / errors
        scores.extend(score)
        shares.append(errors.max())
        print(
            f"{case}: {rates.mean():.3f} Pfa, error {errors.max():.3f}, "
            f"score {np.abs(score).max():.1f}, {time.process_time() - start:.1f} s:",
            *keywords.values(),
            flush=True,
        )
    sizes = np.abs(scores)
    print(f"{sizes.size} scores: mean {np.mean(scores):.2f}, spread {np.std(scores):.2f}", end=", ")
    print(f"largest {sizes.max():.1f}, {np.mean(sizes < 1.96):.1%} within 1.96")
    print(f"Relative errors: median {np.median(shares):.1%}, largest {max(shares):.1%}")


if __name__ == "__main__":
    main()
