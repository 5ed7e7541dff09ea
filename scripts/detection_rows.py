"""Reproduce some rows of tests/data/detection.csv with mpmath, sharing no code with radarpd.

python scripts/detection_rows.py [ROWS]

With kappa = 1, the power at one texture value is a sum of exponentials whose means are the
eigenvalues of the covariance. Its survival function is then a sum of residues.
"""

import csv
import sys
from pathlib import Path

import mpmath as mp

DATA = Path(__file__).parents[1] / "tests" / "data" / "detection.csv"


def rows():
    """Those that the residue sum covers, and covers quickly."""
    for texts in csv.DictReader(DATA.read_text().splitlines()):
        row = {k: v if k in ("model", "texture") else float(v) for k, v in texts.items()}
        simple = (row["model"], row["texture"], row["kappa"]) == ("effective", "k", 1)
        distinct_poles = 0 < row["rho_clutter"] < 1 and abs(row["cnr_db"]) < 100
        if simple and distinct_poles and row["pulses"] <= 8:
            yield row


@mp.workdps(120)  # the residues cancel where the eigenvalues are close
def at_texture(row, signal, u):
    pulses, q = int(row["pulses"]), 1 / (1 + mp.mpf(10) ** (-row["cnr_db"] / 10))
    covariance = mp.eye(pulses) * (1 - q)
    for m in range(pulses):
        for n in range(pulses):
            covariance[m, n] += q * u * mp.mpf(row["rho_clutter"]) ** abs(m - n)
            covariance[m, n] += signal * mp.mpf(row["rho_target"]) ** abs(m - n)
    means = list(mp.eigsy(covariance / pulses, eigvals_only=True))
    return mp.fsum(
        mp.exp(-row["threshold"] / a) / mp.fprod(1 - b / a for b in means if b != a) for a in means
    )


def survival(row, signal):
    """At the row's threshold, averaged over the gamma texture."""
    k = row["shape"]
    if k == mp.inf:
        return float(at_texture(row, signal, 1))

    def weighted(u):
        return k**k * u ** (k - 1) * mp.exp(-k * u) / mp.gamma(k) * at_texture(row, signal, u)

    # The clutter below the first edge changes nothing, but its share of the texture counts.
    edges = [mp.mpf(2) ** n for n in (*range(-48, -4, 2), *range(-4, 14))]
    below = mp.gammainc(k, 0, k * edges[0], regularized=True) * at_texture(row, signal, edges[0])
    return float(below + mp.quad(weighted, edges, method="gauss-legendre", maxdegree=3))


if __name__ == "__main__":
    for row in list(rows())[: int(sys.argv[1]) if sys.argv[1:] else 3]:
        pfa, pd = survival(row, 0), survival(row, 10 ** (row["sir_db"] / 10))
        print(f"Pfa {pfa:.10e} for {row['pfa']:.10e}, Pd {pd:.11f} for {row['pd']:.11f}")
