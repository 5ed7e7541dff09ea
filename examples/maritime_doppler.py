"""Pd over range and radial speed for maritime_range.py's radar, with and without a filter bank.

radarpd build config/default.yaml
python examples/maritime_doppler.py [TABLE [PICTURE]]

Both detectors get the same pulses, sea, Gaussian clutter spectrum, boat and Pfa for a burst.
"""

import sys

import maritime_range as radar
import numpy as np
from matplotlib.figure import Figure

import radarpd
from radarpd import doppler

RANGES_M = np.linspace(10e3, 70e3, 601)
SPEEDS_M_S = np.linspace(0, 12, 241)  # of the boat, against the clutter's mean
BLIND_M_S = radar.PRF_HZ * radar.WAVELENGTH_M / 2
PULSES, PFA = radar.RADAR["pulses"], radar.RADAR["pfa"]
KAPPA = 1  # a Rayleigh boat, for which one filter's output is exactly one look of the model
CORRELATION = {
    "clutter_correlation": "gaussian",
    "rho_clutter": radarpd.rho_from_decorrelation(radar.SPECKLE_SECONDS, radar.PRF_HZ, "gaussian"),
    "rho_target": radar.CORRELATED["rho_target"],
}


def bank_pd(table, scene, speeds_m_s):
    """Speeds by ranges."""
    out = doppler.filtered(
        doppler.bank(PULSES, window="hamming"),
        scene["sir_db"],
        scene["cnr_db"],
        prf_hz=radar.PRF_HZ,
        target_hz=2 * speeds_m_s[:, None] / radar.WAVELENGTH_M,
        **CORRELATION,
    )
    one_look = {"pulses": 1, "kappa": KAPPA, "rho_target": 1, "rho_clutter": 0}
    return table.pd(pfa=PFA / PULSES, **one_look, shape=scene["shape"], **out)


def reach_km(pd):
    """The longest range with the wanted Pd, or 0 if there is none."""
    return np.where(pd >= radar.WANTED_PD, RANGES_M / 1e3, 0).max(axis=-1)


def main(path="tables/default.zarr", picture="maritime_doppler.png"):
    scene, km = radar.scene(RANGES_M), RANGES_M / 1e3
    coherent = bank_pd(radarpd.open_table(path), scene, SPEEDS_M_S)
    # That table's clutter is Markov, which matters for more than one look, so this side is solved.
    noncoherent = radarpd.pd(pfa=PFA, pulses=PULSES, kappa=KAPPA, **scene, **CORRELATION)

    plain_km, bank_km = reach_km(noncoherent), reach_km(coherent)
    clear_km = bank_km[(SPEEDS_M_S >= 2) & (SPEEDS_M_S <= 6)]
    loses = bank_km[SPEEDS_M_S < BLIND_M_S] < plain_km
    print(f"Range at Pd {radar.WANTED_PD}, noncoherent: {plain_km:.0f} km")
    print(f"With the bank, from 2 to 6 m/s: {clear_km.min():.0f} to {clear_km.max():.0f} km")
    print(f"The bank's is shorter at {loses.mean():.0%} of speeds")
    print(f"Pd at {km[0]:.0f} km, noncoherent: {noncoherent[0]:.2f}")
    print(f"With the bank: {coherent[:, 0].min():.2f} to {coherent[:, 0].max():.2f}")

    figure = Figure(figsize=(8.4, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for plot, pd in ((left, np.broadcast_to(noncoherent, coherent.shape)), (right, coherent)):
        colours = plot.pcolormesh(km, SPEEDS_M_S, pd, vmin=0, vmax=1)
        dashed = plot.axvline(plain_km, color="k", linestyle="--")
        plot.set(xlabel="Range (km)")
    contour = right.contour(km, SPEEDS_M_S, coherent, [radar.WANTED_PD], colors="k")
    left.set(title=f"{PULSES} pulses, noncoherent", ylabel="Radial speed against the clutter (m/s)")
    right.set(title=f"The same pulses in {PULSES} Hamming filters")
    labels = [f"Pd {radar.WANTED_PD}, {detector}" for detector in ("noncoherent", "filter bank")]
    lines = [dashed, *contour.legend_elements()[0]]
    figure.legend(lines, labels, loc="outside lower center", ncols=2)
    figure.colorbar(colours, label="Probability of detection")
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except radarpd.RadarpdError as error:
        sys.exit(f"{error}\n\n{__doc__}")
