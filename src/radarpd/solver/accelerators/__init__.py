"""Short cuts past the reference path, and the one function that chooses among them.

An accelerator says where it applies. There it reaches the error asked for, or declines, and what it
declines goes to the next, and at last to the reference path. A table's judges use none of them. To
add one, put it in `ACCELERATORS`: the tests then find it. See docs/numerics.md, "Accelerators".
"""

from typing import Any, Protocol

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats
from radarpd.solver.accelerators import tally
from radarpd.solver.accelerators.coherent_prediction import CoherentPrediction
from radarpd.solver.accelerators.quantile_mesh import QuantileMesh
from radarpd.solver.accelerators.ray_integral import RayIntegral
from radarpd.solver.accelerators.requests import CurvesRequest, TailsRequest
from radarpd.solver.accelerators.shared_lattice import SharedLattice
from radarpd.solver.accelerators.tabulated_modes import TabulatedModes
from radarpd.solver.accelerators.window_mesh import WindowMesh


class Accelerator(Protocol):
    name: str
    answers: Any
    """`TailsRequest` or `CurvesRequest`."""

    def applies(self, request: Any) -> np.ndarray | bool:
        """Which of the request's rows it would try."""

    def solve(self, request: Any) -> Floats:
        """A row of values for each of those. It declines by NaN, or by a `ConvergenceError`."""


ACCELERATORS: tuple[Accelerator, ...] = (
    CoherentPrediction(),
    QuantileMesh(),
    WindowMesh(),
    RayIntegral(),
    TabulatedModes(),
    SharedLattice(),
)
"""In the order in which they are tried, cheapest first."""


def accelerate(request: TailsRequest | CurvesRequest) -> None:
    """Fill the NaNs of `request.found` wherever an accelerator can."""
    for accelerator in ACCELERATORS:
        if not isinstance(request, accelerator.answers):
            continue
        if (applies := accelerator.applies(request)) is False:
            continue
        if not (rows := np.flatnonzero(applies & request.open_rows())).size:
            continue
        part = request.take(rows)
        try:
            values = accelerator.solve(part)
        except ConvergenceError:
            values = part.found
        asked = np.isnan(part.found)
        served = asked & np.isfinite(values)
        request.found[rows] = np.where(served, values, part.found)
        tally.count(accelerator.name, int(asked.sum()), int((asked & ~served).sum()))
