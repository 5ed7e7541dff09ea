"""Errors of `sea.fit` and `sea.fit_power` on seeded simulated seas, and how often they warn.

python benchmarks/sea_fit.py [iq | misfits | power | range] [--trials 100] [--cases 0 3]
"""

import argparse
import runpy
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import radarpd
from radarpd import sea
from radarpd.model.correlation import sequence, toeplitz

seas = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "tests/sea/seas.py")))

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

BURSTS = 4096
WAVES = seas.WAVES_NOISE_POWER
# Each makes I/Q from a generator, and has a noise power.
MISFITS = {
    "K, as the model has it": (lambda r: seas.k_iq(r, r.gamma(2, 1 / 2, BURSTS), 30, 0.98), 1),
    "K, with a texture that lasts 50 bursts": (
        lambda r: seas.k_iq(r, seas.gamma_texture(seas.scores(r, BURSTS, [0.98]), 2), 30, 0.9),
        1,
    ),
    "Breaking waves": (seas.breaking_waves, WAVES),
    "Breaking waves, 3% of the power": (lambda r: seas.breaking_waves(r, share=0.03), WAVES),
    "Breaking waves, 40% of the power": (lambda r: seas.breaking_waves(r, share=0.4), WAVES),
    "Breaking waves, on a shape of 0.7": (lambda r: seas.breaking_waves(r, shape=0.7), WAVES),
    "Doppler wandering by 0.05 PRF": (lambda r: seas.wandering_doppler(r, BURSTS, 0.05), 1),
    "Spikes of one pulse": (lambda r: seas.spikes(r, BURSTS, 1), 1),
    "Spikes of one burst": (lambda r: seas.spikes(r, BURSTS, 32), 1),
    "Texture that lasts 10 pulses": (lambda r: seas.changing_texture(r, BURSTS, 0.9), 1),
    "Lognormal texture": (lambda r: seas.k_iq(r, r.lognormal(-0.5, 1, BURSTS), 20, 0.9), 1),
    "Pareto clutter of shape 3": (lambda r: seas.k_iq(r, 2 / r.gamma(3, 1, BURSTS), 20, 0.9), 1),
}

IMAGE = (1000, 500)
# Shape, CNR in dB, looks, and the texture's correlation in azimuth and in range.
IMAGES = [
    (0.2, 5, 1, 0, 0.5),
    (1, 20, 1, 0, 0.9),
    (1, 0, 4.4, 0, 0),
    (2, 15, 4.4, 0.9, 0.9),
    (5, 10, 1, 0, 0.7),
    (10, 10, 1, 0, 0.5),
    (10, 5, 1, 0, 0.5),
    (20, 10, 4.4, 0, 0.8),
]
CUBE = (400, 100)
# Shape, CNR in dB, rho_clutter, and the texture's correlation in time and in range.
CUBES = [
    (0.2, 5, 0.9, 0, 0.5),
    (1, 20, 0.98, 0, 0),
    (1, 20, 0.98, 0.9, 0.9),
    (10, 5, 0.95, 0, 0.7),
]


def returns(rng, bursts, shape, cnr_db, rho, family):
    """K clutter with a Doppler shift, in noise of unit power."""
    values, vectors = np.linalg.eigh(toeplitz(sequence(family, rho, PULSES)))
    root = (vectors * np.sqrt(values.clip(0))).T * np.exp(0.7j * np.arange(PULSES))
    white, noise = rng.standard_normal((2, bursts, 2 * PULSES), np.float32).view(np.complex64)
    power = 10 ** (cnr_db / 10) * rng.gamma(shape, 1 / shape, (bursts, 1))
    return (np.sqrt(power) * (white @ root.astype(np.complex64)) + noise) / np.sqrt(2)


def watched(fit, *arguments):
    """The fit, and whether it warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return fit(*arguments), bool(caught)


def trials(options, cases):
    """Each chosen case, with a generator for each of its trials."""
    for number, case in enumerate(cases):
        if options.cases is None or number in options.cases:
            yield case, (np.random.default_rng([number, n]) for n in range(options.trials))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def rms(misses):
    return ", ".join(f"{x:.2g}" for x in np.sqrt(np.mean(np.square(misses), axis=0)))


def covered(scores, width=1.96):
    return ", ".join(f"{x:.1%}" for x in (scores < width).mean(axis=0))


def iq_accuracy(options):
    errors_of = "RMS error: dB, %, ρ"
    heading("Shape", "CNR", "ρ", "Family", errors_of, "On target", "Within 1.96 errors", "Warned")
    scores, seconds = [], []
    for case, generators in trials(options, CASES):
        shape, cnr_db, rho, _ = case
        misses, errors, warned = [], [], 0
        for rng in generators:
            iq = returns(rng, options.bursts, *case)
            start = time.process_time()
            fit, warns = watched(sea.fit, iq, 1)
            seconds.append(time.process_time() - start)
            misses.append(
                [fit.cnr_db - cnr_db, 100 * (fit.shape / shape - 1), fit.rho_clutter - rho]
            )
            errors.append([fit.cnr_db_error, 100 * fit.shape_error / shape, fit.rho_clutter_error])
            warned += warns
        scores.append(np.abs(misses) / errors)
        on_target = (np.abs(misses) <= TARGETS).all(axis=1).mean()
        row(*case, rms(misses), f"{on_target:.0%}", covered(scores[-1]), warned)
    for width, claimed in ((1, 0.683), (1.96, 0.95)):
        found = covered(np.vstack(scores), width)
        print(f"Within {width} standard errors, claimed {claimed:.1%}: {found}")
    print(f"Median CPU time of a fit: {np.median(seconds):.3f} s")


def misfits(options):
    """The real Pfa over a designed 1e-2, counted in the data at the solver's thresholds."""
    heading("Sea", "One pulse", "A burst", "Warned", "Unwarned, outside 0.75 to 1.33: pulse, burst")
    for name, generators in trials(options, MISFITS):
        make, noise_power = MISFITS[name]
        ratios, warned = [], []
        for rng in generators:
            iq = make(rng)
            fit, warns = watched(sea.fit, iq, noise_power)
            power = abs(iq) ** 2 / np.mean(abs(iq) ** 2)
            pulse, burst = radarpd.threshold(1e-2, pulses=[1, PULSES], **fit.parameters)
            ratios.append([100 * np.mean(power > pulse), 100 * np.mean(power.mean(1) > burst)])
            warned.append(warns)
        spans = (f"{min(each):.2f} to {max(each):.2f}" for each in np.transpose(ratios))
        outside = np.abs(np.log(np.clip(ratios, 1e-9, None))) > np.log(4 / 3)
        unwarned = ", ".join(f"{x:.0%}" for x in (outside & ~np.c_[warned]).mean(axis=0))
        row(name, *spans, f"{np.mean(warned):.0%}", unwarned)


def texture_accuracy(options, cases, cells, third_column, fitted):
    errors_of = "RMS error: shape %, rho_texture"
    heading(
        "Shape", "CNR", third_column, "ρ across", "ρ in range", errors_of, "Within 1.96", "Warned"
    )
    for case, generators in trials(options, cases):
        shape, cnr_db, third, *rhos = case
        misses, errors, warned = [], [], 0
        for rng in generators:
            texture = seas.gamma_texture(seas.scores(rng, cells, rhos), shape)
            fit, warns = fitted(rng, texture, cnr_db, third)
            misses.append([100 * (fit.shape / shape - 1), fit.rho_texture - rhos[1]])
            errors.append([100 * fit.shape_error / shape, fit.rho_texture_error])
            warned += warns
        row(*case, rms(misses), covered(np.abs(misses) / errors), warned)


def power_accuracy(options):
    def fitted(rng, texture, cnr_db, looks):
        return watched(sea.fit_power, seas.k_power(rng, texture, cnr_db, looks), looks, 1)

    texture_accuracy(options, IMAGES, IMAGE, "Looks", fitted)


def range_accuracy(options):
    def fitted(rng, texture, cnr_db, rho):
        return watched(sea.fit, seas.k_iq(rng, texture, cnr_db, rho, pulses=16), 1)

    texture_accuracy(options, CUBES, CUBE, "rho_clutter", fitted)


def main():
    tables = {
        "iq": iq_accuracy,
        "misfits": misfits,
        "power": power_accuracy,
        "range": range_accuracy,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=tables, default="iq")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--bursts", type=int, default=40_000, help="for the table iq")
    parser.add_argument("--cases", type=int, nargs="+")
    options = parser.parse_args()
    tables[options.table](options)


if __name__ == "__main__":
    main()
