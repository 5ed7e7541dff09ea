"""Is the Monte Carlo gate's detectable bias true? How often each bias fails, over many seeds.

Each case is a small table's scenarios. The simulated target is made stronger or weaker by the
bias, which to the gate is the same as a solver whose curves are all shifted by it.

    python benchmarks/gate_power.py [SEEDS]
"""

import sys

import numpy as np

from radarpd import solver
from radarpd.model.scenario import Scenario
from radarpd.pipeline.audit.gate.pooling import BiasTest, Trial
from radarpd.pipeline.audit.gate.solver_pd import SolverCurve
from radarpd.pipeline.audit.gate.verdicts import FAMILY_RATE
from radarpd.simulation.sampling import count_detections

DRAWS = 5000
"""For each scenario: fewer than a build makes, so that many seeds are affordable."""
SEA = dict(pulses=2, rho_clutter=0.5, cnr_db=10, shape=1)
CFAR = dict(cfar="ca", reference_cells=8)
STEP = dict(pulses=1, kappa=np.inf, cnr_db=40, shape=0.1)
CASES = {
    "fixed threshold": [(1e-6, SEA | {"kappa": kappa}) for kappa in (1, 2, np.inf)],
    "CFAR": [(1e-6, SEA | CFAR | {"kappa": kappa}) for kappa in (1, 2)],
    "with a step": [(1e-6, SEA), (1e-6, SEA | {"kappa": 2}), (1e-6, STEP)],
    "Pfa 0.3": [(0.3, SEA | {"kappa": np.inf})],
}
MULTIPLES = np.array([-1, -0.5, 0, 0.5, 1])


def main(seeds: int) -> None:
    print(f"Failures of the pooled test in {seeds} seeds, at {MULTIPLES} times the stated bias")
    rng = np.random.default_rng(0)
    for name, points in CASES.items():
        thresholds = [solver.threshold(pfa, **keywords) for pfa, keywords in points]
        curves = [
            SolverCurve.solve(keywords | {"pfa": pfa}, threshold)
            for (pfa, keywords), threshold in zip(points, thresholds, strict=True)
        ]
        test = BiasTest([Trial(curve, DRAWS) for curve in curves], FAMILY_RATE)
        stated_db = test.detectable_bias_db()
        scenarios = [Scenario.of(**keywords) for _, keywords in points]
        sirs_db = [curve.sir_db + stated_db * MULTIPLES[:, None] for curve in curves]
        failures = np.zeros(MULTIPLES.size, dtype=int)
        for _ in range(seeds):
            detections = [
                count_detections(scenario, threshold, sir_db, DRAWS, rng)
                for scenario, threshold, sir_db in zip(scenarios, thresholds, sirs_db, strict=True)
            ]
            failures += [not test.passes(pd) for pd in np.stack(detections, axis=1) / DRAWS]
        print(f"{name:<16} {stated_db:.3f} dB  {failures}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
