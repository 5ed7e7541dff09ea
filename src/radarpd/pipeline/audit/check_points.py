"""Where the Monte Carlo gate looks, and what a draw costs there."""

import math
from collections.abc import Mapping

import numpy as np

from radarpd.model.scenario import Scenario
from radarpd.pipeline.config.table_config import Config
from radarpd.pipeline.plan.domain import draw_points
from radarpd.simulation.exact import is_coupled, needs_eigenvalues
from radarpd.table import Table

SLOWEST_NS = 1e7
"""A draw that costs more than this is not made."""
LONG_DWELL, _LONG_DWELLS_KEPT = 512, 4
_DEAREST_WINDOW_NS = 3e5


def choose_points(config: Config, table: Table, count: int) -> list[tuple[str, dict[str, float]]]:
    """Corners and cell centres in turn."""
    axes, rng = list(table.grid.curve_axes), np.random.default_rng([config.seed, 2])
    corners, centres = (draw_points(axes, np.full(count // 2, p), rng, True) for p in (1.0, 0.0))
    # Correlation counts most in a long dwell and strong clutter: always look there, both ways.
    low, high = np.array([(axis.nodes[0], axis.nodes[-1]) for axis in axes]).T
    strong = [config.column(name) for name in ("pulses", "cnr_db")]
    for row in (corners[0], corners[1], centres[0]):
        row[strong] = high[strong]
    both = [config.column(name) for name in ("rho_target", "rho_clutter")]
    for row, first, second in ((0, high, low), (1, low, high)):
        corners[row, both] = first[both[0]], second[both[1]]
    chosen: dict[tuple[float, ...], str] = {}
    for pair in zip(corners.tolist(), centres.tolist(), strict=True):
        for kind, values in zip(("corner", "between nodes"), pair, strict=True):
            point = _affordable(config, table, dict(zip(config.axes, values, strict=True)))
            long_dwells = sum(other[config.column("pulses")] > LONG_DWELL for other in chosen)
            if point["pulses"] <= LONG_DWELL or long_dwells < _LONG_DWELLS_KEPT:
                at_nodes = all(point[axis.name] in axis.nodes for axis in axes)
                label = "at nodes" if at_nodes and kind != "corner" else kind
                chosen.setdefault(tuple(point.values()), label)
    return [(kind, dict(zip(config.axes, values, strict=True))) for values, kind in chosen.items()]


def _affordable(config: Config, table: Table, point: dict[str, float]) -> dict[str, float]:
    """The point, or if its exact sampler is too slow, one with an axis moved to its lowest."""
    names = ("pulses", "rho_target", "rho_clutter")
    candidates = [point, *({**point, name: table.axes[name].nodes[0]} for name in names[::-1])]
    costs = [(draw_ns(s), window_ns(s)) for s in (scenario_at(config, p) for p in candidates)]
    ranks = [(draw > SLOWEST_NS, max(window, _DEAREST_WINDOW_NS)) for draw, window in costs]
    return candidates[ranks.index(min(ranks))]


def scenario_at(config: Config, point: Mapping[str, float]) -> Scenario:
    parameters = {**point, **config.options}
    del parameters["pfa"], parameters["method"]
    return Scenario.of(**parameters)


def draw_ns(scenario: Scenario) -> float:
    """A fixed model of one draw's cost, so that the number of draws is the same on any machine."""
    pulses, kappa = scenario.pulses, scenario.kappa
    if needs_eigenvalues(scenario):
        textured = math.isfinite(scenario.shape)
        return window_ns(scenario) + 200 * pulses + textured * 9 * pulses**2 * (60 + pulses / 4)
    vectors = kappa if is_coupled(scenario) and math.isfinite(kappa) else 0
    return window_ns(scenario) + 100 + pulses * (50 + vectors * (25 + pulses / 10))


def window_ns(scenario: Scenario) -> float:
    """The part of that which a CFAR window takes. Equal modes are drawn together."""
    cells = scenario.reference_cells or 0
    correlated = scenario.clutter_fraction and 0 < scenario.rho_clutter < 1
    return cells * (80 + 9 * (scenario.pulses if correlated else 2)) if cells < math.inf else 0
