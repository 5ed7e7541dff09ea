"""From pulses to decisions on simulated voltages, against `filtered` and the solver."""

import numpy as np
import pytest

import radarpd
from radarpd import doppler

TRIALS, PFA, PRF_HZ, SHAPE, CNR_DB = 20_000, 0.02, 1000, 1.5, 25
SEA = dict(clutter_hz=60, rho_clutter=0.9, clutter_correlation="gaussian")
HAMMING = doppler.bank(8, np.hamming(8))
CASES = {
    "a canceller, a steady target": (doppler.canceller(3), -11, -330, dict(kappa=np.inf)),
    "a bank, Swerling 3 over 3 bursts": (HAMMING, -16, 340, dict(kappa=2, pulses=3)),
    "a decorrelating target, 4 bursts": (HAMMING, -14, 300, dict(pulses=4, rho_target=0)),
    "CFAR, 2 bursts": (HAMMING, -14, -220, dict(pulses=2, cfar="ca", reference_cells=4)),
}


def gaussian(rng, size, lags):
    """Unit complex Gaussian pulses with these correlations."""
    n = np.arange(len(lags))
    powers, modes = np.linalg.eigh(lags[abs(n[:, None] - n)])
    white = rng.normal(0, 0.5**0.5, (*size, 2 * len(n))).view(complex)
    return white @ (modes * np.sqrt(powers.clip(0))).T


@pytest.mark.parametrize("case", CASES)
def test_detections_and_false_alarms(case):
    weights, sir_db, target_hz, radar = CASES[case]
    rng, n, bursts = np.random.default_rng(2), np.arange(weights.shape[-1]), radar.get("pulses", 1)
    # A target that is new in each burst also fades within it; the others hold for all bursts.
    rho_target = 0.85 if radar.get("rho_target") == 0 else 1
    scene = dict(SEA, prf_hz=PRF_HZ, target_hz=target_hz, rho_target=rho_target)
    out = doppler.filtered(weights, sir_db, CNR_DB, **scene)
    used = weights if out.filter is None else weights[out.filter]

    def shifted(hz):
        return np.exp(2j * np.pi * hz * n / PRF_HZ)

    # Cell 0 is tested. Each cell has one texture, and new speckle in each burst. Noise is 1.
    size, cnr = (1 + radar.get("reference_cells", 0), TRIALS, bursts), 10 ** (CNR_DB / 10)
    texture = rng.gamma(SHAPE, 1 / SHAPE, (*size[:2], 1, 1))
    speckle = gaussian(rng, size, SEA["rho_clutter"] ** n**2) * shifted(SEA["clutter_hz"])
    interference = np.sqrt(cnr * texture) * speckle + gaussian(rng, size, 0.0**n)
    if rho_target < 1:
        echo = gaussian(rng, size[1:], rho_target**n)
    else:
        kappa = radar.get("kappa", 1)
        power = rng.gamma(kappa, 1 / kappa, (TRIALS, 1, 1)) if kappa < np.inf else 1
        echo = np.sqrt(power) * np.exp(2j * np.pi * rng.random((TRIALS, bursts, 1)))
    echo = echo * shifted(target_hz) * np.sqrt(10 ** (sir_db / 10) * (1 + cnr))

    def detected_power(pulses):
        return (abs(pulses @ used.conj()) ** 2).mean(axis=-1)

    model = dict(radar, shape=SHAPE, rho_clutter=0)
    cells = detected_power(interference)
    level = np.vdot(used, used).real * (1 + 10 ** (out.cnr_db / 10))
    level = cells[1:].mean(axis=0) if "cfar" in radar else level
    threshold = level * radarpd.threshold(PFA, cnr_db=out.cnr_db, **model)

    def standard_errors(decisions, probability):
        return abs(decisions.mean() - probability) / np.sqrt(
            probability * (1 - probability) / TRIALS
        )

    detections = detected_power(interference[0] + echo) > threshold
    assert standard_errors(cells[0] > threshold, PFA) < 3.5
    assert standard_errors(detections, radarpd.pd(pfa=PFA, **model, **out)) < 3.5

    # The same decisions reject an error of 0.5 dB, the other family, and clutter at rest.
    for wrong in (
        dict(out, sir_db=out.sir_db + 0.5),
        dict(out, sir_db=out.sir_db - 0.5),
        doppler.filtered(used, sir_db, CNR_DB, **scene | {"clutter_correlation": "markov"}),
        doppler.filtered(used, sir_db, CNR_DB, **scene | {"clutter_hz": 0}),
    ):
        assert standard_errors(detections, radarpd.pd(pfa=PFA, **model, **wrong)) > 5
