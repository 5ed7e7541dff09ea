"""How many draws the gate makes.

The counts come from a fixed model of what a draw costs, never from a clock, so that a table gets
the same record on any machine. The model's coefficients are rough nanoseconds on one core. They
only share out the work: a wrong one costs time or power, and cannot change the false-failure rate.
To fit one again, time `count_detections` with `time.process_time`.
"""

import math
from dataclasses import dataclass

import numpy as np

from radarpd.model.scenario import Scenario
from radarpd.simulation.exact import is_coupled, needs_eigenvalues
from radarpd.simulation.scores import is_correlated

_SIRS_A_DRAW = 12
"""Nine for the tests of the table's Pd, and three for those of the solver's."""

# The limits below were chosen by trial. docs/checks.md, "Power and cost", has what they give.
_FEWEST_SCENARIOS, _MOST_SCENARIOS, _SCENARIO_GROWTH = 8, 32, 0.3
"""Between the limits, a table has as many scenarios as its curves to this power."""
_LARGE_TABLE_CURVES = 2000
"""A table with more takes so long to solve that a longer gate is not noticed."""
_LARGE_TABLE_NS, _SMALL_TABLE_NS = 1.5e8, 6e7
"""The usual time for one scenario's draws of Pd."""
_SMALL_TABLE_UNGATED_NS = 1.5e7
"""A small table's time for one scenario's first-principles draws, which decide nothing."""
_MOST_GATE_NS = 3e9
"""How far all the scenarios' time together may be stretched, to see a small bias in the solver."""
_SLOWEST_DRAW_NS = 1.34e7
"""With a slower exact sampler, even the fewest draws would take over 6 s, so none is made."""
_FEWEST_DRAWS = 500
"""They give any Pd a standard error of at most 0.023."""
_MOST_USUAL_DRAWS, _MOST_UNGATED_DRAWS = 100_000, 50_000
_PFA_NS, _FEWEST_PFA_DRAWS, _MOST_PFA_DRAWS = 3e8, 1000, 8000
"""The time and the draws for one estimate of a false-alarm rate."""
_TILTED_WINDOW_COST = 2.5
"""A window of the importance sampler costs about this many plain ones."""
_TWISTED_SCORE_NS = 1200
"""What the importance sampler adds for each cell whose texture is correlated."""


@dataclass(frozen=True)
class Effort:
    """The work that one table's gate may do."""

    scenarios: int
    usual_ns: float
    ungated_ns: float

    @classmethod
    def for_table(cls, curves: int) -> "Effort":
        scenarios = int(np.clip(curves**_SCENARIO_GROWTH, _FEWEST_SCENARIOS, _MOST_SCENARIOS))
        if curves > _LARGE_TABLE_CURVES:
            return cls(scenarios, _LARGE_TABLE_NS, _LARGE_TABLE_NS)
        return cls(scenarios, _SMALL_TABLE_NS, _SMALL_TABLE_UNGATED_NS)

    def exact_draws(self, scenario: Scenario, wanted: float) -> int:
        """The usual number, or as many more of those `wanted` as the scenario's share affords."""
        cost_ns = exact_draw_ns(scenario)
        usual = np.clip(self.usual_ns / cost_ns, _FEWEST_DRAWS, _MOST_USUAL_DRAWS)
        affordable = _MOST_GATE_NS / self.scenarios / cost_ns
        return int(max(usual, min(wanted, affordable)))

    def first_principles_draws(self, scenario: Scenario) -> int:
        """Where they stand in for the exact sampler's draws, they get its time."""
        budget_ns = self.usual_ns if is_too_slow(scenario) else self.ungated_ns
        cost_ns = 300 * scenario.pulses + window_ns(scenario)
        return int(np.clip(budget_ns / cost_ns, _FEWEST_DRAWS, _MOST_UNGATED_DRAWS))


def false_alarm_draws(scenario: Scenario) -> int:
    cost_ns = 1 + _TILTED_WINDOW_COST * window_ns(scenario)
    if is_correlated(scenario):
        cost_ns += _TWISTED_SCORE_NS * (scenario.reference_cells or 0)
    return int(np.clip(_PFA_NS / cost_ns, _FEWEST_PFA_DRAWS, _MOST_PFA_DRAWS))


def is_too_slow(scenario: Scenario) -> bool:
    """Whether the exact sampler is out of reach, so that Pd cannot be gated."""
    return exact_draw_ns(scenario) > _SLOWEST_DRAW_NS


def exact_draw_ns(scenario: Scenario) -> float:
    """One draw of the exact sampler, with its window. docs/simulation.md lists the cases."""
    pulses = scenario.pulses
    if needs_eigenvalues(scenario):
        cell_ns = 200.0 * pulses
        if math.isfinite(scenario.shape):  # each texture drawn has an eigenproblem at each SIR
            cell_ns += _SIRS_A_DRAW * pulses**2 * (60 + pulses / 4)
    else:
        cell_ns = 100.0 + 50 * pulses
        if is_coupled(scenario) and math.isfinite(scenario.kappa):  # kappa vectors are rotated
            cell_ns += scenario.kappa * pulses * (25 + pulses / 10)
    return cell_ns + window_ns(scenario)


def window_ns(scenario: Scenario) -> float:
    """One draw of a CFAR window, which costs about the same at any `rho_texture`.

    Equal modes are drawn together, so white speckle is cheap.
    """
    cells = scenario.reference_cells
    if cells is None or math.isinf(cells):
        return 0.0
    correlated = scenario.clutter_fraction and 0 < scenario.rho_clutter < 1
    modes = scenario.pulses if correlated else 2
    return cells * (80 + 9 * modes)
