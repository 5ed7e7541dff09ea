"""An independent judge of correlated windows: one pulse and Swerling 1, in plain NumPy.

There a cell's power is exponential at a given texture. So `ca` is a mean of products of real
factors, with no inversion, and the others are integrals over W of sums of positive terms.
"""

import numpy as np
from scipy import special, stats


def _texture(name, shape, z):
    law = {
        "k": stats.gamma(shape, scale=1 / shape),
        "pareto": stats.invgamma(shape, scale=shape - 1),
        "lognormal": stats.lognorm(np.sqrt(np.log1p(1 / shape)), scale=(1 + 1 / shape) ** -0.5),
    }[name]
    return np.where(z < 0, law.ppf(special.ndtr(z)), law.isf(special.ndtr(-z)))


def _transition(z, rho):
    weights = np.exp(-0.5 * (z - rho * z[:, None]) ** 2 / (1 - rho**2))
    return weights / weights.sum(axis=1, keepdims=True)


def survival(
    multiplier, sir_db, *, cfar, reference_cells, rho_texture, cnr_db, shape, texture="k",
    guard_cells=2, rank=None, interferers=0, interferer_sir_db=-np.inf, step=0.04,
):  # fmt: skip
    """For `ca` and `os`. The `step` of the scores must resolve the texture and the correlation."""
    z, cells = np.arange(-10, 10, step), reference_cells
    clutter = 1 / (1 + 10 ** (-cnr_db / 10))
    plain = 1 / (1 + 10 ** (cnr_db / 10)) + clutter * _texture(texture, shape, z)
    tested, strong = plain + 10 ** (sir_db / 10), plain + 10 ** (interferer_sir_db / 10)
    between, guard = (
        _transition(z, rho_texture),
        _transition(z, rho_texture ** (guard_cells / 2 + 1)),
    )
    far_to_near = [plain] * (cells - cells // 2 - interferers) + [strong] * interferers
    sides, weights = (far_to_near, [plain] * (cells // 2)), _transition(z, 0)[0]

    if cfar == "ca":
        found = weights.copy()
        for side in sides:
            product = np.ones((len(z), len(z)))  # by the cell's node, and the tested cell's
            for mean in side:
                product = between @ product / (1 + mean[:, None] * multiplier / cells / tested)
            found *= np.einsum("ij,ji->i", guard, product)
        return found.sum()

    # P(Z > T W) = ∫ P(W < w) dP(Z < T w), by the trapezoid rule in ln w.
    w = np.exp(np.arange(np.log(tested.min()) - 30, np.log(tested.max()) + 4, 0.1)) / multiplier
    counts = []
    for side in sides:
        chances = np.zeros((len(side) + 1, len(z), len(w)))  # of each count of cells below w
        chances[0] = 1
        for mean in side:
            chances, ratio = between @ chances, w / mean[:, None]
            chances = chances * np.exp(-ratio) - np.roll(chances, 1, axis=0) * np.expm1(-ratio)
        counts.append(guard @ chances)
    cdf = sum(
        one * other
        for a, one in enumerate(counts[0])
        for b, other in enumerate(counts[1])
        if a + b >= rank
    )
    ratio = multiplier * w / tested[:, None]
    return weights @ (cdf * ratio * np.exp(-ratio)).sum(axis=1) * 0.1
