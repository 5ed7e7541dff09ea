"""Search the corners for CFAR false-alarm estimates whose standard errors are too small.

python benchmarks/cfar_errors.py [--cases 100] [--repeats 8] [--draws 2000] [--first 0]

Each estimate is scored, in its own standard errors, against the mean of its case's other repeats.
"""

import argparse
import time

import numpy as np

from radarpd.model.scenario import Scenario
from radarpd.simulation.importance import FalseAlarms

SHAPES = {"k": [0.05, 0.2, 1, 1e4], "pareto": [1.05, 3], "lognormal": [0.05, 2]}


def corner(rng):
    def pick(*values):
        return values[rng.integers(len(values))]

    cfar, texture = pick("ca", "go", "so", "os", "os"), pick("k", "k", "pareto", "lognormal")
    cells = pick(2, 4, 16, 32, 128, 1024, *[np.inf] * (cfar == "ca"))
    pulses = pick(1, 2, 16, 64, 1024)
    return pick(0.4, 1e-4, 1e-12, 1e-16, 1e-16), dict(
        cfar=cfar,
        reference_cells=cells,
        rank=pick(1, cells // 2, None, None, cells) if cfar == "os" else None,
        reference_texture=pick("independent", "independent", "shared"),
        pulses=pulses,
        rho_clutter=pick(0, 1, *[0.5, 0.98] * int(cells * pulses <= 2048)),
        clutter_correlation=pick("markov", "gaussian"),
        cnr_db=pick(-10, 10, 40, np.inf),
        texture=texture,
        shape=pick(*SHAPES[texture]),
    )


def multiplier_for(pfa, sampler, rng):
    """Roughly, by bisection."""
    low, high = -7.0, 7.2
    for _ in range(24):
        middle = (low + high) / 2
        rate = sampler.estimate(np.exp(np.sinh(middle)), 200, rng).value
        if pfa / 2 < rate < 2 * pfa:
            break
        low, high = (middle, high) if rate > pfa else (low, middle)
    return np.exp(np.sinh(middle))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in dict(cases=100, repeats=8, draws=2000, first=0).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options, scores, shares = parser.parse_args(), [], []
    for case in range(options.first, options.first + options.cases):
        rng = np.random.default_rng(case)
        pfa, keywords = corner(rng)
        sampler = FalseAlarms(Scenario.of(**keywords))
        multiplier, start = multiplier_for(pfa, sampler, rng), time.process_time()
        found = [sampler.estimate(multiplier, options.draws, rng) for _ in range(options.repeats)]
        seconds = (time.process_time() - start) / options.repeats
        rates, errors = np.transpose(found)
        others = (rates.sum() - rates) / (rates.size - 1)
        score = (rates - others) / np.sqrt(errors**2 + np.mean(errors**2) / (rates.size - 1))
        scores.extend(score)
        shares.append(errors.max() / rates.mean())
        print(
            f"{case}: Pfa {rates.mean():.0e} at {float(multiplier)!r}, error {shares[-1]:.3f}, "
            f"score {np.abs(score).max():.1f}, {seconds:.2f} s:",
            *keywords.values(),
            flush=True,
        )
    print(f"{len(scores)} scores: spread {np.std(scores):.2f}, largest {np.abs(scores).max():.1f}")
    print(f"Relative errors: median {np.median(shares):.1%}, largest {max(shares):.1%}")


if __name__ == "__main__":
    main()
