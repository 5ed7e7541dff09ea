"""Pd against range for an airborne X-band radar that looks for a small boat in sea state 3.

radarpd build config/default.yaml config/cfar.yaml
python examples/maritime_range.py [TABLE [PICTURE [CFAR_TABLE]]]

The sea comes from `radarpd.sea`. The radar is a plausible one, in free space; put in your own.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import radarpd
from radarpd import sea

RANGES_M = np.linspace(10e3, 55e3, 901)
HEIGHT_M, SEA_STATE, POLARIZATION = 1000, 3, "V"
FREQUENCY_HZ, PRF_HZ, BEAMWIDTH_DEG, RESOLUTION_M = 9.4e9, 500, 1.8, 3
PULSE_JOULES, GAIN_DB, NOISE_AND_LOSS_DB = 8e3 * 10e-6, 33, 10
RCS_M2, BOAT_SECONDS = 5, 0.1  # the boat's mean cross-section, and its decorrelation time
SPREAD_M_S = 1.0  # of the clutter's velocity, from the waves and the aircraft's motion
RADAR, WANTED_PD = {"pulses": 16, "pfa": 1e-6, "kappa": 2}, 0.7

WAVELENGTH_M = 3e8 / FREQUENCY_HZ
# The shipped tables' correlation is Markov, so it is given the Gaussian spectrum's 1/e time.
SPECKLE_SECONDS = WAVELENGTH_M / (2 * np.sqrt(2) * np.pi * SPREAD_M_S)
CORRELATED = {
    "rho_clutter": radarpd.rho_from_decorrelation(SPECKLE_SECONDS, PRF_HZ),
    "rho_target": radarpd.rho_from_decorrelation(BOAT_SECONDS, PRF_HZ),
}
CASES = {
    "Full model": CORRELATED,
    "Correlation ignored": {"rho_clutter": 0, "rho_target": 0},
    "Full model, with 32-cell CFAR": CORRELATED | {"reference_cells": 32},
}


def snr_db(rcs_m2, range_m):
    """For one pulse, after compression."""
    echo = PULSE_JOULES * WAVELENGTH_M**2 * rcs_m2 / ((4 * np.pi) ** 3 * range_m**4)
    return 10 * np.log10(echo / (1.380649e-23 * 290)) + 2 * GAIN_DB - NOISE_AND_LOSS_DB


def scene(range_m):
    grazing = sea.grazing_deg(range_m, HEIGHT_M)
    area = sea.cell_area_m2(range_m, grazing, BEAMWIDTH_DEG, RESOLUTION_M)
    reflectivity_db = sea.reflectivity_db(SEA_STATE, grazing, FREQUENCY_HZ, POLARIZATION)
    cnr_db = snr_db(area, range_m) + reflectivity_db
    return {
        "sir_db": radarpd.sir_from_snr(snr_db(RCS_M2, range_m), cnr_db),
        "cnr_db": cnr_db,
        "shape": sea.shape(grazing, area, POLARIZATION),
    }


def main(fixed="tables/default.zarr", picture="maritime_range.png", cfar="tables/cfar.zarr"):
    along, km, full_km = scene(RANGES_M), RANGES_M / 1e3, None
    figure = Figure(figsize=(7.2, 5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    for label, case in CASES.items():
        table = radarpd.open_table(cfar if "reference_cells" in case else fixed)
        pd = table.bind(**RADAR, **case).pd(**along)
        if not pd[0] > WANTED_PD > pd[-1]:
            sys.exit(f"{label}: Pd does not pass {WANTED_PD} within RANGES_M")
        reach_km = km[pd >= WANTED_PD].max()
        label += f": {reach_km:.1f} km" + (f" ({reach_km / full_km - 1:+.0%})" if full_km else "")
        full_km = full_km or reach_km
        print(label)
        (line,) = top.plot(km, pd, label=label)
        top.plot(reach_km, WANTED_PD, "o", color=line.get_color())
    top.set(ylabel="Probability of detection", ylim=(0, 1.02), xlim=km[[0, -1]])
    top.legend(title=f"Range at Pd {WANTED_PD}", loc="lower left")
    bottom.plot(km, along["cnr_db"], "k", label="CNR (dB)")
    bottom.plot(km, along["shape"], "k--", label="K shape")
    bottom.set(xlabel="Range (km)")
    bottom.legend(ncols=2)
    for plot in (top, bottom):
        plot.grid(alpha=0.3)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except radarpd.RadarpdError as error:
        sys.exit(f"{error}\n\n{__doc__}")
