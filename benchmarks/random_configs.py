"""Seeded configs that are small but hard: infinite ends, every texture, and Pfa up to 0.5."""

import numpy as np

TEXTURES = ("k", "pareto", "lognormal")


def random_config(seed, number, with_pfa_range=False):
    """Two or three ranges. The other axes hold a value or two."""
    rng, texture = np.random.default_rng([seed, number]), TEXTURES[number % len(TEXTURES)]

    def one(*values):
        return values[rng.integers(len(values))]

    def log_uniform(low, high):
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    least_shape = log_uniform(0.1, 2) + (texture == "pareto")
    least_pfa = log_uniform(1e-11, 1e-4)
    ranges = {
        "pulses": (one(1, 1, 4), one(12, 30, 100)),
        "rho_target": (one(0, 0, 0.9), one(1, 1, 0.99)),
        "rho_clutter": (0, one(0.7, 0.95, 1)),
        "cnr_db": (one("-inf", "-inf", -10), one("inf", "inf", 25)),
        "shape": (least_shape, one("inf", "inf", 30)),
        "pfa": (least_pfa, one(1e-3, 1e-2, 0.1, 0.5)),
    }
    axes = {
        "pulses": round(log_uniform(1, 50)),
        "kappa": one(0.5, 1, 1, 2, 7, "inf", [1, "inf"]),
        "rho_target": one(0, 1, 0.8, [0, 1]),
        "rho_clutter": one(0, 0.5, 0.9, 1),
        "cnr_db": one(-5, 10, 25, "inf"),
        "shape": least_shape,
        "pfa": one(least_pfa, 1e-6, 1e-2),
    }
    count, weights = one(2, 2, 3), np.array([1, 1, 1, 3, 2, 1]) / 9
    names = rng.choice(list(ranges), count, replace=False, p=weights)
    if with_pfa_range and "pfa" not in names:
        names[0] = "pfa"
    for name in names:
        axes[name] = dict(zip(("min", "max"), ranges[name], strict=True))
    return {
        "name": f"random{number}",
        "tolerance_db": one(0.02, 0.05, 0.1) * (count - 1),
        "model": one("effective", "effective", "effective", "dmg", "diagonal"),
        "texture": texture,
        "seed": number,
        "axes": axes,
    }
