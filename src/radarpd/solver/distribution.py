"""What a detector compares with its threshold, joined from the three parts of the reference path.

    P(detection) = E_W[ E_U[ P(Z > threshold · W | U) ] ]

`cell` is the law of the tested cell's power Z at a texture value U, `texture` is the average over
U, and `window` is the average over the reference cells' estimate W, which is 1 for a fixed
threshold. Each can be replaced without touching the others. A window that shares the tested cell's
texture takes over the average over U, which then comes last. See docs/numerics.md.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats, Indices
from radarpd.model.correlation import Correlation
from radarpd.model.detector import check_method, checked_detector
from radarpd.model.parameters import from_db
from radarpd.solver.accelerators import accelerate
from radarpd.solver.accelerators.requests import TailsRequest
from radarpd.solver.cell.law import METHOD_CODES, SDP, CellLaw
from radarpd.solver.cell.speckle import describe, describe_fractional
from radarpd.solver.cfar.correlated.chain import Links
from radarpd.solver.cfar.correlated.window import SEAS_KEPT, CorrelatedWindow
from radarpd.solver.cfar.estimate import Detector, Estimate, ReferenceCell
from radarpd.solver.cfar.faint_target import faint_excess
from radarpd.solver.cfar.window import IndependentWindow, SharedWindow, Window, attainable
from radarpd.solver.grouping import distinct_rows, groups_of
from radarpd.solver.tails import Accuracy, Cases, Tails
from radarpd.solver.texture.average import TextureAverage

_MOST_INTERFERER_DB = 3000.0
"""A stronger one would overflow, and no target that fits in a float can be seen beside it."""


@dataclass(frozen=True)
class Distribution:
    """One radar, target and clutter correlation, at any mean powers and shapes."""

    cell: CellLaw
    texture: TextureAverage
    window: Window | None
    """None for a fixed threshold."""
    accelerated: bool
    """Whether its requests are offered to the accelerators."""
    label: str
    """For error messages."""

    @classmethod
    def of(
        cls,
        pulses: float,
        rho_clutter: float,
        kappa: float = 1.0,
        rho_target: float = 0.0,
        *,
        model: str = "effective",
        method: str = "sdp",
        texture: str = "k",
        target_correlation: Correlation = "markov",
        clutter_correlation: Correlation = "markov",
        cfar: str | None = None,
        reference_texture: str | None = None,
        accelerated: bool = True,
        **window: float | None,
    ) -> "Distribution":
        """From validated values. `window` are the detector's numbers.

        Where the target power will be zero, and the window holds no other, leave the target out.
        """
        checked, reference_texture = checked_detector(
            cfar, reference_texture=reference_texture, **window
        )
        numbers = {name: float(value) for name, value in checked.items()}
        check_method(cfar, method)
        label = (
            f"model={model}, method={method}, texture={texture}, pulses={pulses:.17g}, "
            f"kappa={kappa:.17g}, rho_target={rho_target:.17g}, rho_clutter={rho_clutter:.17g}"
        )
        if cfar:
            label += f", cfar={cfar}"
            label += "" if "rho_texture" in numbers else f", reference_texture={reference_texture}"
            label += "".join(f", {name}={value:.17g}" for name, value in numbers.items())
        if method == "reference":
            method, accelerated = "sdp", False
        clutter = clutter_correlation, float(rho_clutter)

        def with_target(kappa: float, target: tuple[Correlation, float]) -> Distribution:
            if pulses % 1:
                speckle = describe_fractional(float(pulses), kappa, target[1])
            else:
                speckle = describe(int(pulses), kappa, target, clutter, model, method == "pade")
            cell = CellLaw(speckle, METHOD_CODES[method])
            return cls(cell, TextureAverage(texture), None, accelerated, label)

        target = target_correlation, float(rho_target)
        tested = with_target(float(kappa), target)
        if cfar is None:
            return tested
        rho_texture = numbers.get("rho_texture", float(reference_texture == "shared"))
        if np.isinf(numbers["reference_cells"]) and rho_texture == 0:
            return tested
        # With `accelerated` in the key, the reference never meets a law that an accelerator made.
        key = float(pulses), clutter if pulses > 1 else None, model, texture, accelerated
        empty = ReferenceCell(key, with_target(1.0, ("markov", 0.0)))
        occupied = ReferenceCell((*key, float(kappa), target), tested)
        return replace(tested, window=_window(cfar, numbers, rho_texture, empty, occupied))

    @property
    def is_plain_sdp(self) -> bool:
        """Whether the threshold is fixed and the method exact."""
        return self.window is None and self.cell.method == SDP

    def batches(self, cnr_db: Floats, shape: Floats) -> list[Indices]:
        """The rows to iterate on together. A correlated window keeps only a few seas' laws."""
        if not isinstance(self.window, CorrelatedWindow):
            return [np.arange(len(shape))]
        return groups_of([distinct_rows(cnr_db, shape)[1] // SEAS_KEPT])

    def tails(
        self,
        threshold: ArrayLike,
        signal: ArrayLike,
        noise: ArrayLike,
        clutter: ArrayLike,
        shape: ArrayLike,
        accuracy: Accuracy,
        base: ArrayLike = 0.0,
    ) -> Tails:
        """`solve`, for the columns of `Cases`, which broadcast to one dimension."""
        return self.solve(Cases.of(threshold, signal, noise, clutter, shape, base), accuracy)

    def solve(self, cases: Cases, accuracy: Accuracy) -> Tails:
        """The tails: from the accelerators where they serve, and else from the reference path."""
        if self.window is not None:
            cases, accuracy = attainable(cases, accuracy)
        if not self.accelerated:
            return self._general(cases, accuracy)
        request = TailsRequest(self, np.full((cases.size, 2), np.nan), cases, accuracy)
        accelerate(request)
        left = np.flatnonzero(request.open_rows())
        if left.size == cases.size:
            return self._general(cases, accuracy)
        if left.size:
            request.found[left] = self._general(cases.take(left), accuracy).T
        return request.found.T

    def faint_excess(self, cases: Cases, floor: float) -> Floats:
        """What a faint signal adds to CFAR's survival function, to 1e-3 of that or of `floor`."""
        assert self.window is not None
        cases, accuracy = attainable(cases, Accuracy(1e-3, floor, 0.1), least_floor=0.0)
        excess = functools.partial(faint_excess, self._fixed_threshold.solve)
        return self.window.average(excess, cases, accuracy)[0]

    def _general(self, cases: Cases, accuracy: Accuracy) -> Tails:
        if self.window is not None:
            try:
                return self.window.average(self._fixed_threshold.solve, cases, accuracy)
            except ConvergenceError as error:
                if self.label in str(error):
                    raise
                raise ConvergenceError(f"{error} for {self.label}") from None
        found = self.texture.tails(self.cell, cases, accuracy)
        if (failed := np.isnan(found[0])).any():
            threshold, signal, noise, clutter, shape, _ = (float(x[failed][0]) for x in cases)
            raise ConvergenceError(
                f"the survival function did not converge for {self.label}, {shape=}, at "
                f"{threshold=} with the powers {noise=}, {clutter=} and {signal=}"
            )
        return found

    @functools.cached_property
    def with_table_of_modes(self) -> "Distribution":
        """The same, with room for a table that all requests to it share."""
        return replace(self, cell=self.cell.with_table_of_modes())

    @functools.cached_property
    def _fixed_threshold(self) -> "Distribution":
        return replace(self, window=None)


def _window(
    cfar: str,
    numbers: Mapping[str, float],
    rho_texture: float,
    empty: ReferenceCell,
    occupied: ReferenceCell,
) -> Window:
    """From the detector's `numbers`, and a reference cell without an interferer and with one."""
    detector = Detector(cfar, numbers["reference_cells"], numbers.get("rank", 1.0))
    estimate = Estimate(detector, empty)
    power = float(from_db(min(numbers.get("interferer_sir_db", -np.inf), _MOST_INTERFERER_DB)))
    if power and (interferers := numbers["interferers"]):
        estimate = Estimate(detector._replace(interferers=interferers), empty, occupied, power)
    if rho_texture in (0, 1):
        return SharedWindow(estimate) if rho_texture else IndependentWindow(estimate)
    return CorrelatedWindow(estimate, Links(rho_texture, int(numbers["guard_cells"])))
