"""Errors of `sea.fit` on seeded simulated returns, and how often its intervals hold the truth.

python benchmarks/sea_fit.py [--trials 100] [--bursts 40000] [--cases 0 3]
"""

import argparse
import time

import numpy as np

from radarpd import sea
from radarpd.model.correlation import sequence, toeplitz

PULSES = 32
CASES = [
    (0.2, 5, 0.0, "markov"),
    (0.2, 5, 0.95, "markov"),
    (0.2, 40, 0.999, "markov"),
    (1.5, 15, 0.7, "gaussian"),
    (10, 5, 0.0, "markov"),
    (10, 5, 0.95, "markov"),
    (10, 5, 0.95, "gaussian"),
    (10, 40, 0.95, "markov"),
    (10, 5, 0.99, "markov"),
    (10, 5, 1.0, "markov"),
]
TARGETS = np.array([0.2, 7, 0.02])


def returns(rng, bursts, shape, cnr_db, rho, family):
    """K clutter with a Doppler shift, in noise of unit power."""
    values, vectors = np.linalg.eigh(toeplitz(sequence(family, rho, PULSES)))
    root = (vectors * np.sqrt(values.clip(0))).T * np.exp(0.7j * np.arange(PULSES))
    white, noise = rng.standard_normal((2, bursts, 2 * PULSES), np.float32).view(np.complex64)
    power = 10 ** (cnr_db / 10) * rng.gamma(shape, 1 / shape, (bursts, 1))
    return (np.sqrt(power) * (white @ root.astype(np.complex64)) + noise) / np.sqrt(2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--bursts", type=int, default=40_000)
    parser.add_argument("--cases", type=int, nargs="+", default=range(len(CASES)))
    options = parser.parse_args()
    print("| Shape | CNR | ρ | Family | RMS error: dB, %, ρ | On target | Within 1.96 errors |")
    print("| --- " * 7 + "|")
    scores, seconds = [], []
    for case in options.cases:
        shape, cnr_db, rho, family = CASES[case]
        misses, errors = [], []
        for trial in range(options.trials):
            iq = returns(np.random.default_rng([case, trial]), options.bursts, *CASES[case])
            start = time.process_time()
            fit = sea.fit(iq, noise_power=1)
            seconds.append(time.process_time() - start)
            misses.append(
                [fit.cnr_db - cnr_db, 100 * (fit.shape / shape - 1), fit.rho_clutter - rho]
            )
            errors.append([fit.cnr_db_error, 100 * fit.shape_error / shape, fit.rho_clutter_error])
        scores.append(np.abs(misses) / errors)
        rms = ", ".join(f"{x:.2g}" for x in np.sqrt(np.mean(np.square(misses), axis=0)))
        on_target = (np.abs(misses) <= TARGETS).all(axis=1).mean()
        covered = ", ".join(f"{x:.0%}" for x in (scores[-1] < 1.96).mean(axis=0))
        print(f"| {shape} | {cnr_db} | {rho} | {family} | {rms} | {on_target:.0%} | {covered} |")
    for width, claimed in ((1, 0.683), (1.96, 0.95)):
        covered = ", ".join(f"{x:.1%}" for x in (np.vstack(scores) < width).mean(axis=0))
        print(f"Within {width} standard errors, claimed {claimed:.1%}: {covered}")
    print(f"Median CPU time of a fit: {np.median(seconds):.3f} s")


if __name__ == "__main__":
    main()
