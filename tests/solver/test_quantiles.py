"""Curves from the mesh of quantiles, against integrals of SciPy's laws and the reference rows."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special, stats

from radarpd.errors import ConvergenceError
from radarpd.solver.accelerators import quantile_mesh, tally
from radarpd.solver.accelerators.quantile_mesh import building
from radarpd.solver.curves import solve_curves
from radarpd.solver.distribution import Distribution

ERROR_DB = 0.002
COPIES = 16
"""So many curves are worth a mesh."""
LAWS = {
    "k": lambda shape: stats.gamma(shape, scale=1 / shape),
    "pareto": lambda shape: stats.invgamma(shape, scale=shape - 1),
    "lognormal": lambda shape: stats.lognorm(
        np.log1p(1 / shape) ** 0.5, scale=(1 + 1 / shape) ** -0.5
    ),
}


@pytest.fixture
def only_the_mesh(monkeypatch):
    monkeypatch.setattr(Distribution, "tails", lambda *_: pytest.fail("the mesh gave up"))


def meshed(law, threshold, pfa, cnr_db, shape, levels, known_db=None):
    columns = (np.full(COPIES, float(x)) for x in (threshold, pfa, cnr_db, shape))
    known_db = None if known_db is None else np.tile(known_db, (COPIES, 1))
    return solve_curves(law, *columns, levels, ERROR_DB, known_db=known_db)[0]


class White:
    """Uncorrelated speckle, with a Swerling 2 or a steady target."""

    def __init__(self, pulses, kappa, texture, cnr_db, shape, pfa):
        self.pulses, self.kappa, self.pfa = pulses, kappa, pfa
        width = min(0.03, 0.2 / shape**0.5)
        u, share = np.exp(np.arange(-80, 25, width)), special.expit(cnr_db * np.log(10) / 10)
        weights = LAWS[texture](shape).pdf(u) * u * width
        self.weights, self.power = (
            weights[weights > 1e-25],
            (1 - share + share * u)[weights > 1e-25],
        )
        self.threshold = np.exp(
            optimize.brentq(lambda x: self.false_alarms(np.exp(x)) / pfa - 1, -20, 20, xtol=1e-13)
        )

    def false_alarms(self, threshold):
        return self.weights @ special.gammaincc(self.pulses, self.pulses * threshold / self.power)

    def level(self, sir_db):
        m, sir = self.pulses, 10 ** (sir_db / 10)
        law = stats.gamma(m, scale=(self.power + sir) / m)
        if self.kappa > 1:
            law = stats.ncx2(2 * m, 2 * m * sir / self.power, scale=self.power / (2 * m))
        excess = self.weights @ law.sf(self.threshold) - self.pfa
        return np.log(excess) - np.log(self.weights @ law.cdf(self.threshold))

    def assert_met(self, found, levels):
        for sir_db, level in zip(found, levels, strict=True):
            allowed = ERROR_DB * (3 if -3 < level < 5 else 20)
            assert self.level(sir_db - allowed) < level < self.level(sir_db + allowed)


@pytest.mark.slow
@pytest.mark.usefixtures("only_the_mesh")
@pytest.mark.parametrize(
    ("pulses", "kappa", "texture", "cnr_db", "shape", "pfa"),
    [
        (1, 1, "k", np.inf, 0.5, 1e-8),
        (30, 1, "k", -20, 0.3, 1e-12),
        (8, 1, "k", 10, 5000, 1e-4),
        (200, 1, "lognormal", 30, 0.5, 1e-6),
        (4, 1, "pareto", -60, 3, 0.3),
        # A steady target fades only in clutter far from both ends of the sum.
        (64, np.inf, "lognormal", 36, 0.42, 1e-3),
        (64, np.inf, "k", 30, 0.5, 0.1),
        # Here its deepest fades come from clutter that is rarer than Pfa by far.
        (1, np.inf, "pareto", 2, 1.21, 0.2),
    ],
)
def test_whole_curves_in_white_speckle(pulses, kappa, texture, cnr_db, shape, pfa):
    truth = White(pulses, kappa, texture, cnr_db, shape, pfa)
    law, levels = (
        Distribution.of(pulses, 0, kappa, texture=texture),
        np.linspace(np.log(pfa / 100), 13.8, 14),
    )
    truth.assert_met(meshed(law, truth.threshold, pfa, cnr_db, shape, levels), levels)


@pytest.mark.usefixtures("only_the_mesh")
@pytest.mark.parametrize("first_missing", [2, 4, 7])
def test_only_the_missing_levels_are_solved(first_missing):
    truth, levels = White(16, 1, "k", 5, 1, 1e-8), np.linspace(-20, 12, 9)
    known = np.where(np.arange(9) < first_missing, -77.0, np.nan)
    found = meshed(Distribution.of(16, 0, 1), truth.threshold, 1e-8, 5, 1, levels, known)
    np.testing.assert_allclose(found[:first_missing], -77)
    truth.assert_met(found[first_missing:], levels[first_missing:])


@pytest.mark.usefixtures("only_the_mesh")
def test_correlated_reference_rows():
    with (Path(__file__).parents[1] / "data/maritime.csv").open() as file:
        rows = [
            {k: float(v) for k, v in row.items() if v[0] not in "ek"}
            for row in csv.DictReader(file)
        ]
    rows = [row for row in rows if 0.05 < row["pd"] < 0.99][:25]
    assert len(rows) == 25
    for row in rows:
        law = Distribution.of(*(row[k] for k in ("pulses", "rho_clutter", "kappa", "rho_target")))
        level = np.log([(row["pd"] - row["pfa"]) / (1 - row["pd"])])
        found = meshed(law, *(row[k] for k in ("threshold", "pfa", "cnr_db", "shape")), level)
        assert found[0] == pytest.approx(row["sir_db"], abs=2 * ERROR_DB)


@pytest.mark.parametrize("fault", ["no mesh", "a wrong mesh", "a mesh of NaN", "a rough cubic"])
def test_a_mesh_that_fails_declines_and_its_curves_are_solved_from_the_tails(monkeypatch, fault):
    build = quantile_mesh.build_mesh

    def faulty(*arguments):
        if fault == "no mesh":
            raise ConvergenceError("no mesh")
        mesh = build(*arguments)
        if fault == "a mesh of NaN":
            return mesh._replace(log_gain=mesh.log_gain * np.nan)
        return mesh._replace(log_no_target=mesh.log_no_target + 0.02)

    if fault == "a rough cubic":  # its first step is far too wide, and it has no other try
        monkeypatch.setattr(building, "_SIGNAL_STEP", 12.0)
        monkeypatch.setattr(building, "_MOST_RESAMPLINGS", 1)
    else:
        monkeypatch.setattr(quantile_mesh, "build_mesh", faulty)
    kappa = np.inf if fault == "a rough cubic" else 1  # Swerling 2 has a constant gain
    truth, levels = White(4, kappa, "k", 10, 2, 1e-6), np.linspace(-15, 4, 5)
    with tally.counting() as counts:
        found = meshed(Distribution.of(4, 0, kappa), truth.threshold, 1e-6, 10, 2, levels)
    assert counts["quantile_mesh"] == {"asked": 5 * COPIES, "declined": 5 * COPIES}
    truth.assert_met(found, levels)
